"""The solvers, and the problems that each of them enters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module, metadata, util
from typing import Any

import calls
from problem import Problem

# Above this many columns a whole Gram matrix takes a gigabyte or more.
MAX_GRAM_COLUMNS = 10_000
LIBLINEAR = "liblinear-multicore"
SKLEARN = "scikit-learn"


@dataclass(frozen=True)
class Entrant:
    name: str
    package: str
    prepare: Callable[[Problem], calls.Fit]
    enters: Callable[[Problem], bool] = lambda problem: True
    first_tolerance: float = 1e-2
    """Where the search for its tolerance starts. It moves either way from here."""
    favourite: Callable[[Problem], bool] = lambda problem: False
    """Where it goes first in a first race, so that slower peers are given up early."""

    @property
    def is_peer(self) -> bool:
        return self.package != "rnbpg"


def installed_version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        # A build of rnbpg on PYTHONPATH has no metadata.
        is_on_path = package == "rnbpg" and util.find_spec(package)
        return getattr(import_module(package), "__version__", None) if is_on_path else None


def _selects(p: Problem, *losses: str) -> bool:
    """Whether it has one of these losses and a penalty that makes zeros, without folds."""
    return p.loss in losses and p.l1_ratio > 0 and not p.folds


def _is_plain(p: Problem) -> bool:
    """Whether even a path function without an intercept can pose it."""
    return not (p.is_path and p.has_intercept)


def _for_liblinear(p: Problem) -> bool:
    return p.loss in ("logistic", "hinge", "squared_hinge") and not p.is_path


def _for_primal_svm(p: Problem) -> bool:
    return p.is_svm and p.loss == "squared_hinge"


def _for_glmnet(p: Problem) -> bool:
    return _selects(p, "squared", "logistic") and p.l1_ratio == 1 and p.group_size == 1


def _for_adelie(p: Problem) -> bool:
    return _selects(p, "squared", "logistic", "poisson")


def _for_scikit_learn(p: Problem) -> bool:
    # Its l1 logistic regression by coordinate descent would penalise the intercept.
    is_classifier = p.is_svm or p.loss == "logistic" and not p.has_intercept
    return is_classifier or p.loss == "squared" and p.l1_ratio > 0 and p.group_size == 1


def _for_gram(p: Problem) -> bool:
    fits = p.is_dense and p.matrix.shape[1] <= MAX_GRAM_COLUMNS
    return fits and _selects(p, "squared") and p.group_size == 1


def _for_smooth(p: Problem) -> bool:
    return p.l1_ratio == 0 and not p.is_svm


def _for_factors(p: Problem) -> bool:
    return _for_smooth(p) and p.is_dense


def _for_celer(p: Problem) -> bool:
    is_logistic = _selects(p, "logistic") and not p.has_intercept
    return (is_logistic or _selects(p, "squared")) and _is_plain(p)


def _for_skglm(p: Problem) -> bool:
    is_hinge = p.loss == "hinge" and not p.has_intercept
    return (is_hinge or _selects(p, "squared", "huber", "logistic", "poisson")) and _is_plain(p)


def _has_columns(p: Problem) -> bool:
    return p.is_dense and p.matrix.flags.f_contiguous


def _ours(name: str, enters: Callable[[Problem], bool] = lambda p: True, **how: Any) -> Entrant:
    return Entrant(name, "rnbpg", partial(calls.rnbpg, **how), enters, 1e-4)


def _liblinear(name: str, threads: int, primal: bool = False) -> Entrant:
    call = partial(calls.liblinear, threads=threads, primal=primal)
    return Entrant(name, LIBLINEAR, call, _for_primal_svm if primal else _for_liblinear, 1e-1)


def _smooth(name: str, enters: Callable[[Problem], bool], ridge: str, logistic: str) -> Entrant:
    call = partial(calls.scikit_learn_smooth, solvers=(ridge, logistic))
    return Entrant(name, SKLEARN, call, enters)


_gram = partial(calls.scikit_learn, gram=True)
_two_folds_at_once = partial(calls.scikit_learn, n_jobs=2)

# A suffix is a number of threads. The usually faster peers come first, since the best time so
# far limits how long the others may take.
ENTRANTS = {
    entrant.name: entrant
    for entrant in (
        _ours("rnbpg"),
        _ours("rnbpg-1", n_jobs=1),
        _ours("rnbpg-2", n_jobs=2),
        _ours("rnbpg-rows", _has_columns, row_major=True),
        _smooth("scikit-learn-cholesky", _for_factors, "cholesky", "newton-cholesky"),
        _smooth("scikit-learn-cg", _for_smooth, "sparse_cg", "newton-cg"),
        _smooth("scikit-learn-lsqr-lbfgs", _for_smooth, "lsqr", "lbfgs"),
        _liblinear("liblinear-2", 2),
        _liblinear("liblinear-1", 1),
        _liblinear("liblinear-primal-2", 2, primal=True),
        _liblinear("liblinear-primal-1", 1, primal=True),
        Entrant("glmnet", "python-glmnet", calls.glmnet, _for_glmnet, 1e-7),
        Entrant("adelie-1", "adelie", partial(calls.adelie, threads=1), _for_adelie, 1e-7),
        Entrant("adelie-2", "adelie", partial(calls.adelie, threads=2), _for_adelie, 1e-7),
        Entrant("scikit-learn", SKLEARN, calls.scikit_learn, _for_scikit_learn),
        Entrant("scikit-learn-2", SKLEARN, _two_folds_at_once, lambda p: p.folds > 0),
        Entrant("scikit-learn-gram", SKLEARN, _gram, _for_gram, favourite=lambda p: p.is_tall),
        Entrant("celer", "celer", calls.celer, _for_celer),
        Entrant("skglm", "skglm", calls.skglm, _for_skglm),
    )
}
