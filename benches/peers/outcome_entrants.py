"""The solvers of the models race, and the problems that each of them enters."""

from collections.abc import Callable
from functools import partial
from typing import Any

import outcome_calls as calls
from entrants import LIBLINEAR, SKLEARN, Entrant
from outcomes import OutcomeProblem


def _has(*losses: str) -> Callable[[OutcomeProblem], bool]:
    return lambda p: p.loss in losses


def _for_smooth(p: OutcomeProblem) -> bool:
    return p.loss in ("multinomial", "gamma") and p.l1_ratio == 0


def _for_newton_cg(p: OutcomeProblem) -> bool:
    return p.loss == "multinomial" and p.l1_ratio == 0


def _for_dense_targets(p: OutcomeProblem) -> bool:
    return p.has_targets and p.is_dense


def _for_scikit_learn(p: OutcomeProblem) -> bool:
    is_for_saga = p.loss == "multinomial" and p.l1_ratio == 1
    return is_for_saga or p.loss == "epsilon_insensitive" or _for_dense_targets(p)


def _for_adelie(p: OutcomeProblem) -> bool:
    # It always groups a feature's classes, which only the ridge does not notice.
    return p.loss in ("squared", "cox") or _for_newton_cg(p)


def _for_coxnet(p: OutcomeProblem) -> bool:
    return p.loss == "cox" and p.is_dense and p.ties == "breslow"


def _entrant(
    name: str,
    package: str,
    call: Callable[..., Any],
    enters: Callable[[Any], bool] = lambda p: True,
    first_tolerance: float = 1e-3,
    **how: Any,
) -> Entrant:
    return Entrant(name, package, partial(call, **how), enters, first_tolerance)


def _smooth(name: str, enters: Callable[[OutcomeProblem], bool], solver: str) -> Entrant:
    return _entrant(name, SKLEARN, calls.scikit_learn_smooth, enters, 1e-4, solver=solver)


def _programme(name: str, solver: str) -> Entrant:
    # The loosest tolerance, since it has none to search for.
    call = calls.scikit_learn_programme
    return _entrant(name, SKLEARN, call, _has("quantile"), 10, solver=solver)


# The usually faster peers come first.
OUTCOME_ENTRANTS = {
    entrant.name: entrant
    for entrant in (
        _entrant("rnbpg", "rnbpg", calls.rnbpg),
        _entrant("rnbpg-1", "rnbpg", calls.rnbpg, n_jobs=1),
        _entrant("rnbpg-2", "rnbpg", calls.rnbpg, n_jobs=2),
        _smooth("scikit-learn-cg", _for_newton_cg, "newton-cg"),
        _smooth("scikit-learn-lbfgs", _for_smooth, "lbfgs"),
        _smooth("scikit-learn-cholesky", _for_smooth, "newton-cholesky"),
        _programme("scikit-learn-interior", "highs-ipm"),
        _programme("scikit-learn-simplex", "highs"),
        _entrant("glum", "glum", calls.glum, _has("gamma", "tweedie")),
        _entrant("glmnet", "python-glmnet", calls.glmnet, _has("multinomial"), 1e-7),
        _entrant("scikit-survival", "scikit-survival", calls.scikit_survival, _for_coxnet, 1e-7),
        _entrant("adelie-1", "adelie", calls.adelie, _for_adelie, 1e-7, threads=1),
        _entrant("adelie-2", "adelie", calls.adelie, _for_adelie, 1e-7, threads=2),
        _entrant("liblinear-1", LIBLINEAR, calls.liblinear, _has("epsilon_insensitive"), 1e-2),
        _entrant("celer", "celer", calls.celer, _for_dense_targets),
        _entrant("scikit-learn", SKLEARN, calls.scikit_learn, _for_scikit_learn, 1e-2),
        _entrant("rehline", "rehline", calls.rehline, _has("epsilon_insensitive"), 1e-1),
        _entrant("skglm", "skglm", calls.skglm, _has("squared", "cox")),
    )
}
