"""How each solver is called.

An entrant first puts the data in the layout it prefers, untimed, and returns the timed part: a
function from a tolerance to an answer. Packages are imported late, so that a solver's process
holds no other solver.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from typing import Any, TypeAlias

import numpy as np

from problem import Array, Matrix, Problem

# Only the tolerance may stop a solver.
UNLIMITED = 1_000_000
# adelie and glmnet reach one lambda down a short path, as their authors advise.
APPROACH_LENGTH = 10
# Above this many columns a whole Gram matrix takes a gigabyte or more.
MAX_GRAM_COLUMNS = 10_000


@dataclass(frozen=True)
class Answer:
    coefficients: Array
    inner_seconds: float | None = None
    """The time below the Python binding, if the solver reports it."""


Fit: TypeAlias = Callable[[float], Answer]


@dataclass(frozen=True)
class Entrant:
    name: str
    package: str
    prepare: Callable[[Problem], Fit]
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
        return None


def _rnbpg(problem: Problem, row_major: bool = False, **options: Any) -> Fit:
    import rnbpg

    matrix = np.ascontiguousarray(problem.matrix) if row_major else problem.matrix
    if problem.is_path:
        return lambda tol: Answer(
            rnbpg.lasso_path(matrix, problem.y, alphas=problem.alphas, tol=tol, **options)[1]
        )
    model: dict[str, Any] = {
        "loss": problem.loss,
        "penalty": "l2" if problem.is_svm else "l1",
        "lam": float(problem.lambdas[0]),
        "fit_intercept": False,
    }

    def fit(tol: float) -> Answer:
        result = rnbpg.solve(matrix, problem.y, tol=tol, **model, **options)
        return Answer(result.coef, result.seconds)

    return fit


def _estimator(kind: Any, matrix: Matrix, y: Array, **options: Any) -> Fit:
    options |= {"fit_intercept": False, "max_iter": UNLIMITED}
    return lambda tol: Answer(kind(tol=tol, **options).fit(matrix, y).coef_)


def _scikit_learn(problem: Problem, gram: bool = False) -> Fit:
    from sklearn.linear_model import Lasso, LogisticRegression, lasso_path
    from sklearn.svm import LinearSVC

    matrix, y, cost = problem.matrix, problem.y, 1 / problem.lambdas[0]
    if problem.is_svm:
        return _estimator(LinearSVC, matrix, y, C=cost, loss=problem.loss, dual=True)
    if problem.loss == "logistic":
        by_rows = matrix.tocsr()
        return _estimator(LogisticRegression, by_rows, y, C=cost, l1_ratio=1, solver="liblinear")
    options = {"precompute": gram, "copy_X": False}
    if not problem.is_path:
        return _estimator(Lasso, matrix, y, alpha=problem.alphas[0], **options)
    path = partial(lasso_path, matrix, y, alphas=problem.alphas, max_iter=UNLIMITED, **options)
    return lambda tol: Answer(path(tol=tol)[1])


def _celer(problem: Problem) -> Fit:
    from celer import Lasso, LogisticRegression, celer_path

    matrix, y = problem.matrix, problem.y
    if problem.loss == "logistic":
        return _estimator(LogisticRegression, matrix, y, C=1 / problem.lambdas[0])
    if not problem.is_path:
        return _estimator(Lasso, matrix, y, alpha=problem.alphas[0])
    path = partial(celer_path, matrix, y, "lasso", alphas=problem.alphas, max_iter=1000, prune=True)
    return lambda tol: Answer(path(tol=tol)[1])


def _skglm(problem: Problem) -> Fit:
    from skglm import Lasso, LinearSVC, SparseLogisticRegression

    matrix, y = problem.matrix, problem.y
    if problem.is_svm:
        return _estimator(LinearSVC, matrix, y, C=1 / problem.lambdas[0])
    if not problem.is_path:
        kind = SparseLogisticRegression if problem.loss == "logistic" else Lasso
        return _estimator(kind, matrix, y, alpha=problem.alphas[0])
    lasso = partial(Lasso, fit_intercept=False, max_iter=UNLIMITED)
    return lambda tol: Answer(lasso(tol=tol).path(matrix, y, problem.alphas)[1])


def _approach(problem: Problem) -> Array:
    if problem.is_path:
        return problem.alphas
    return np.geomspace(problem.lambda_max / len(problem.y), problem.alphas[0], APPROACH_LENGTH)


def _adelie(problem: Problem, threads: int) -> Fit:
    import adelie

    wrap = adelie.matrix.dense if problem.is_dense else adelie.matrix.sparse
    matrix = wrap(problem.matrix, n_threads=threads)
    logistic = problem.loss == "logistic"

    def fit(tol: float) -> Answer:
        state = adelie.grpnet(
            matrix,
            adelie.glm.binomial((problem.y + 1) / 2)
            if logistic
            else adelie.glm.gaussian(problem.y),
            lmda_path=_approach(problem),
            tol=tol,
            irls_tol=tol,
            max_iters=UNLIMITED,
            intercept=False,
            early_exit=False,
            progress_bar=False,
            n_threads=threads,
        )
        return Answer(state.betas[-len(problem.lambdas) :].toarray().T)

    return fit


def _glmnet(problem: Problem) -> Fit:
    from glmnet import ElasticNet, LogitNet

    kind = LogitNet if problem.loss == "logistic" else ElasticNet
    # Its input check turns any other sparse layout into CSR.
    matrix = problem.matrix if problem.is_dense else problem.matrix.tocsr()
    options = {"standardize": False, "fit_intercept": False, "n_splits": 0, "max_iter": UNLIMITED}

    def fit(tol: float) -> Answer:
        model = kind(lambda_path=_approach(problem), tol=tol, **options).fit(matrix, problem.y)
        return Answer(model.coef_path_[..., -len(problem.lambdas) :])

    return fit


def _liblinear(problem: Problem, threads: int, primal: bool = False) -> Fit:
    from liblinear import liblinearutil

    data = liblinearutil.problem(problem.y, problem.matrix.tocsr())
    solver = 2 if primal else {"squared_hinge": 1, "hinge": 3, "logistic": 6}[problem.loss]
    options = f"-q -s {solver} -c {1 / problem.lambdas[0]:.17g} -m {threads}"

    def fit(tol: float) -> Answer:
        model = liblinearutil.train(data, f"{options} -e {tol}")
        # The weights score the first label, and live in memory that the model owns.
        weights = np.ctypeslib.as_array(model.w, (model.nr_feature,))
        return Answer(weights * model.get_labels()[0])

    return fit


def _l1(problem: Problem) -> bool:
    return not problem.is_svm


def _classes(problem: Problem) -> bool:
    return problem.loss != "squared"


def _squared_hinge(problem: Problem) -> bool:
    return problem.loss == "squared_hinge"


def _tall(problem: Problem) -> bool:
    return problem.is_tall


def _gram_fits(problem: Problem) -> bool:
    return problem.is_dense and problem.matrix.shape[1] <= MAX_GRAM_COLUMNS


LIBLINEAR = "liblinear-multicore"
_ours = partial(Entrant, package="rnbpg", first_tolerance=1e-4)
_gram = partial(_scikit_learn, gram=True)
_primal = partial(_liblinear, primal=True)

# A suffix is a number of threads. The usually faster peers come first, since the best time so
# far limits how long the others may take.
ENTRANTS = {
    entrant.name: entrant
    for entrant in (
        _ours("rnbpg", prepare=_rnbpg),
        _ours("rnbpg-1", prepare=partial(_rnbpg, n_jobs=1)),
        _ours("rnbpg-2", prepare=partial(_rnbpg, n_jobs=2)),
        _ours("rnbpg-rows", prepare=partial(_rnbpg, row_major=True), enters=lambda p: p.is_dense),
        Entrant("liblinear-2", LIBLINEAR, partial(_liblinear, threads=2), _classes, 1e-1),
        Entrant("liblinear-1", LIBLINEAR, partial(_liblinear, threads=1), _classes, 1e-1),
        Entrant("liblinear-primal-2", LIBLINEAR, partial(_primal, threads=2), _squared_hinge),
        Entrant("liblinear-primal-1", LIBLINEAR, partial(_primal, threads=1), _squared_hinge),
        Entrant("glmnet", "python-glmnet", _glmnet, _l1, 1e-7),
        Entrant("adelie-1", "adelie", partial(_adelie, threads=1), _l1, 1e-7),
        Entrant("adelie-2", "adelie", partial(_adelie, threads=2), _l1, 1e-7),
        Entrant("scikit-learn", "scikit-learn", _scikit_learn),
        Entrant("scikit-learn-gram", "scikit-learn", _gram, _gram_fits, favourite=_tall),
        Entrant("celer", "celer", _celer, _l1),
        Entrant("skglm", "skglm", _skglm, lambda problem: not _squared_hinge(problem)),
    )
}
