"""How each solver is called.

A call first puts the data in the layout that its solver prefers, untimed, and returns the timed
part: a function from a tolerance to an answer. Packages are imported late, so that a solver's
process holds no other solver.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from problem import HUBER_DELTA, Array, Matrix, Problem

# Only the tolerance may stop a solver.
UNLIMITED = 1_000_000
# adelie and glmnet reach one lambda down a short path, as their authors advise.
APPROACH_LENGTH = 10


@dataclass(frozen=True)
class Answer:
    coefficients: Array
    inner_seconds: float | None = None
    """The time below the Python binding, if the solver reports it."""


Fit: TypeAlias = Callable[[float], Answer]


def _answer(problem: Problem, x: Array, intercepts: Any, seconds: float | None = None) -> Answer:
    if problem.has_intercept:
        x = np.vstack([x.reshape(-1, len(problem.lambdas)), np.ravel(intercepts)])
    return Answer(x, seconds)


def _estimator(problem: Problem, kind: Any, matrix: Matrix, **options: Any) -> Fit:
    options |= {"fit_intercept": problem.has_intercept, "max_iter": UNLIMITED}

    def fit(tol: float) -> Answer:
        fitted = kind(tol=tol, **options).fit(matrix, problem.y)
        return _answer(problem, fitted.coef_, fitted.intercept_ if problem.has_intercept else 0)

    return fit


def _validated(problem: Problem, kind: Any, matrix: Matrix, **options: Any) -> Fit:
    search = partial(kind, alphas=problem.alphas, cv=problem.folds, **options)
    return lambda tol: Answer(search(tol=tol).fit(matrix, problem.y).mse_path_.mean(axis=1))


def rnbpg(problem: Problem, row_major: bool = False, **options: Any) -> Fit:
    """It alone takes the data as it comes."""
    import rnbpg

    matrix = problem.by_rows if row_major else problem.matrix
    if problem.folds:
        return _validated(problem, rnbpg.LassoCV, matrix, **options)
    options |= {"loss": problem.loss, "fit_intercept": problem.has_intercept}
    options |= {"delta": HUBER_DELTA} if problem.loss == "huber" else {}
    if problem.group_size > 1:
        options |= {"penalty": "group", "groups": np.arange(matrix.shape[1]) // problem.group_size}
    elif 0 < problem.l1_ratio < 1:
        options |= {"penalty": "elastic_net", "l1_ratio": problem.l1_ratio}
    else:
        options |= {"penalty": "l1" if problem.l1_ratio else "l2"}

    def fit(tol: float) -> Answer:
        if problem.is_path:
            fits = rnbpg.path(matrix, problem.y, alphas=problem.alphas, tol=tol, **options)
            return _answer(problem, fits.coefs, fits.intercepts)
        result = rnbpg.solve(matrix, problem.y, lam=problem.lambdas[0], tol=tol, **options)
        return _answer(problem, result.coef, result.intercept, result.seconds)

    return fit


def scikit_learn(problem: Problem, gram: bool = False, n_jobs: int = 1) -> Fit:
    """Its coordinate descent."""
    from sklearn.linear_model import ElasticNet, LassoCV, LogisticRegression, lasso_path
    from sklearn.svm import LinearSVC

    cost = 1 / problem.lambdas[0]
    if problem.is_svm:
        return _estimator(problem, LinearSVC, problem.by_rows, C=cost, loss=problem.loss, dual=True)
    if problem.loss == "logistic":
        kind = partial(LogisticRegression, C=cost, l1_ratio=1, solver="liblinear")
        return _estimator(problem, kind, problem.by_rows)
    matrix, y = problem.by_columns, problem.y
    if problem.folds:
        return _validated(problem, LassoCV, matrix, n_jobs=n_jobs, max_iter=UNLIMITED)
    if not problem.is_path:
        kind = partial(ElasticNet, alpha=problem.alphas[0], l1_ratio=problem.l1_ratio)
        # Without a copy, it would centre the data of the next fit.
        return _estimator(problem, kind, matrix, precompute=gram, copy_X=problem.has_intercept)
    path = partial(
        lasso_path, alphas=problem.alphas, precompute=gram, copy_X=False, max_iter=UNLIMITED
    )

    def fit(tol: float) -> Answer:
        if not problem.has_intercept:
            return Answer(path(matrix, y, tol=tol)[1])
        means = matrix.mean(axis=0)
        x = path(matrix - means, y - y.mean(), tol=tol)[1]
        return _answer(problem, x, y.mean() - means @ x)

    return fit


def scikit_learn_smooth(problem: Problem, solvers: tuple[str, str]) -> Fit:
    """Its solver for the ridge, or the one for logistic regression with l2."""
    from sklearn.linear_model import LogisticRegression, Ridge

    lam = problem.lambdas[0]
    if problem.loss == "squared":
        return _estimator(problem, Ridge, problem.by_rows, alpha=lam, solver=solvers[0])
    return _estimator(problem, LogisticRegression, problem.by_rows, C=1 / lam, solver=solvers[1])


def celer(problem: Problem) -> Fit:
    from celer import ElasticNet, GroupLasso, LogisticRegression, celer_path

    matrix, alpha, size = problem.by_columns, problem.alphas[0], problem.group_size
    if problem.loss == "logistic":
        return _estimator(problem, LogisticRegression, matrix, C=1 / problem.lambdas[0])
    if size > 1:
        return _estimator(problem, GroupLasso, matrix, groups=size, alpha=alpha * size**0.5)
    if not problem.is_path:
        return _estimator(problem, ElasticNet, matrix, alpha=alpha, l1_ratio=problem.l1_ratio)
    path = partial(celer_path, matrix, problem.y, "lasso", alphas=problem.alphas, prune=True)
    return lambda tol: Answer(path(tol=tol, max_iter=1000)[1])


def skglm(problem: Problem) -> Fit:
    import skglm
    from skglm import datafits, solvers

    alpha, size = problem.alphas[0], problem.group_size
    if problem.is_svm:
        return _estimator(problem, skglm.LinearSVC, problem.matrix, C=1 / problem.lambdas[0])
    matrix = problem.by_columns
    if size > 1:
        return _estimator(problem, skglm.GroupLasso, matrix, groups=size, alpha=alpha * size**0.5)
    if problem.is_path:
        lasso = partial(skglm.Lasso, fit_intercept=False, max_iter=UNLIMITED)
        return lambda tol: Answer(lasso(tol=tol).path(matrix, problem.y, problem.alphas)[1])
    datafit, solver = {
        "squared": (datafits.Quadratic, solvers.AndersonCD),
        "huber": (partial(datafits.Huber, HUBER_DELTA), solvers.AndersonCD),
        "logistic": (datafits.Logistic, solvers.ProxNewton),
        "poisson": (datafits.Poisson, solvers.ProxNewton),
    }[problem.loss]

    def kind(**options: Any) -> Any:
        penalty = skglm.penalties.L1_plus_L2(alpha, problem.l1_ratio)
        penalty = skglm.penalties.L1(alpha) if problem.l1_ratio == 1 else penalty
        return skglm.GeneralizedLinearEstimator(datafit(), penalty, solver(**options))

    return _estimator(problem, kind, matrix)


def approach(problem: Problem) -> Array:
    if problem.is_path:
        return problem.alphas
    return np.geomspace(problem.lambda_max / len(problem.y), problem.alphas[0], APPROACH_LENGTH)


def adelie(problem: Problem, threads: int) -> Fit:
    import adelie

    wrap = adelie.matrix.dense if problem.is_dense else adelie.matrix.sparse
    matrix, kept = wrap(problem.by_columns, n_threads=threads), slice(-len(problem.lambdas), None)
    family = {"squared": "gaussian", "logistic": "binomial", "poisson": "poisson"}[problem.loss]
    y = ((problem.y + 1) / 2 if family == "binomial" else problem.y).astype(problem.matrix.dtype)

    def fit(tol: float) -> Answer:
        state = adelie.grpnet(
            matrix,
            getattr(adelie.glm, family)(y),
            alpha=problem.l1_ratio,
            groups=np.arange(0, problem.matrix.shape[1], problem.group_size),
            lmda_path=approach(problem),
            tol=tol,
            irls_tol=tol,
            max_iters=UNLIMITED,
            intercept=problem.has_intercept,
            early_exit=False,
            progress_bar=False,
            n_threads=threads,
        )
        return _answer(problem, state.betas[kept].toarray().T, state.intercepts[kept])

    return fit


def glmnet(problem: Problem) -> Fit:
    from glmnet import ElasticNet, LogitNet

    kind = LogitNet if problem.loss == "logistic" else ElasticNet
    # Its input check turns any other sparse layout into CSR.
    matrix = problem.by_columns if problem.is_dense else problem.by_rows
    options = {"standardize": False, "n_splits": 0, "max_iter": UNLIMITED}
    options |= {"fit_intercept": problem.has_intercept}
    kept = slice(-len(problem.lambdas), None)

    def fit(tol: float) -> Answer:
        model = kind(lambda_path=approach(problem), tol=tol, **options).fit(matrix, problem.y)
        return _answer(problem, model.coef_path_[..., kept], model.intercept_path_[..., kept])

    return fit


def liblinear(problem: Problem, threads: int, primal: bool = False) -> Fit:
    from liblinear import liblinearutil

    bias = 1 if problem.has_intercept else -1
    data = liblinearutil.problem(problem.y, sparse.csr_matrix(problem.matrix), bias=bias)
    if problem.l1_ratio:
        solver = {"squared_hinge": 5, "logistic": 6}[problem.loss]
    else:
        solver = {"logistic": 0, "squared_hinge": 2 if primal else 1, "hinge": 3}[problem.loss]
    options = f"-q -s {solver} -c {1 / problem.lambdas[0]:.17g} -m {threads} -B {bias}"
    options += " -R" if problem.has_intercept and not problem.is_svm else ""

    def fit(tol: float) -> Answer:
        model = liblinearutil.train(data, f"{options} -e {tol}")
        # The weights score the first label, and live in memory that the model owns.
        weights = np.ctypeslib.as_array(model.w, (model.nr_feature + problem.has_intercept,))
        return Answer(weights * model.get_labels()[0])

    return fit
