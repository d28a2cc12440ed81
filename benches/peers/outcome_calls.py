"""How each solver is called in the models race, in the manner of `calls`."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from calls import UNLIMITED, Answer, Fit, approach
from outcomes import EPSILON, QUANTILE, TWEEDIE_POWER, OutcomeProblem
from problem import Array, Matrix

# glum reserves memory for each iteration that it may take.
GLUM_ITERATIONS = 1000


def _answer(coef: Array, intercepts: Any = 0, seconds: float | None = None) -> Answer:
    """From a row of coefficients for each score."""
    x = np.atleast_2d(coef).T
    return Answer(np.vstack([x, np.zeros(x.shape[1]) + intercepts]), seconds)


def _estimator(kind: Any, matrix: Matrix, y: Array, **columns: Any) -> Fit:
    def fit(tol: float) -> Answer:
        fitted = kind(tol=tol, max_iter=UNLIMITED).fit(matrix, y, **columns)
        return _answer(fitted.coef_, fitted.intercept_)

    return fit


def _approach(problem: OutcomeProblem) -> Array:
    # The ridge has no lambda_max to start from.
    if problem.l1_ratio == 0:
        return problem.alphas[0] * np.geomspace(1000, 1, 4)
    return approach(problem)


def rnbpg_arguments(problem: OutcomeProblem) -> dict[str, Any]:
    """Those of `rnbpg.solve`, but for the matrix, `y` and the tolerance."""
    parameters: dict[str, dict[str, Any]] = {
        "cox": {"event": problem.events, "ties": problem.ties},
        "tweedie": {"power": TWEEDIE_POWER},
        "quantile": {"quantile": QUANTILE},
        "epsilon_insensitive": {"epsilon": EPSILON},
    }
    options = parameters.get(problem.loss, {}) | {
        "loss": problem.loss,
        "lam": problem.lambdas[0],
        "fit_intercept": problem.has_intercept,
        "sample_weight": problem.weights,
        "offset": problem.offset,
    }
    if problem.has_targets:
        return options | {"penalty": "group"}
    if 0 < problem.l1_ratio < 1:
        return options | {"penalty": "elastic_net", "l1_ratio": problem.l1_ratio}
    return options | {"penalty": "l1" if problem.l1_ratio else "l2"}


def rnbpg(problem: OutcomeProblem, n_jobs: int | None = None) -> Fit:
    import rnbpg

    options = rnbpg_arguments(problem)

    def fit(tol: float) -> Answer:
        result = rnbpg.solve(problem.matrix, problem.y, tol=tol, n_jobs=n_jobs, **options)
        return _answer(result.coef, result.intercept, result.seconds)

    return fit


def scikit_learn_smooth(problem: OutcomeProblem, solver: str) -> Fit:
    from sklearn.linear_model import GammaRegressor, LogisticRegression

    if problem.loss == "gamma":
        kind = partial(GammaRegressor, alpha=problem.alphas[0], solver=solver)
    else:
        kind = partial(LogisticRegression, C=1 / problem.lambdas[0], solver=solver)
    return _estimator(kind, problem.by_rows, problem.y, sample_weight=problem.weights)


def scikit_learn_programme(problem: OutcomeProblem, solver: str) -> Fit:
    """Quantile regression as a linear programme, which HiGHS solves exactly at any tolerance."""
    from sklearn.linear_model import QuantileRegressor

    kind = partial(QuantileRegressor, quantile=QUANTILE, alpha=problem.alphas[0], solver=solver)

    def fit(tol: float) -> Answer:
        fitted = kind().fit(problem.matrix, problem.y)
        return _answer(fitted.coef_, fitted.intercept_)

    return fit


def scikit_learn(problem: OutcomeProblem) -> Fit:
    from sklearn.linear_model import LogisticRegression, MultiTaskLasso
    from sklearn.svm import LinearSVR

    if problem.has_targets:
        kind = partial(MultiTaskLasso, alpha=problem.alphas[0])
        return _estimator(kind, problem.by_columns, problem.y)
    if problem.loss == "multinomial":
        kind = partial(LogisticRegression, penalty="elasticnet", l1_ratio=1, solver="saga")
    else:
        kind = partial(LinearSVR, epsilon=EPSILON, fit_intercept=False, dual=True)
    return _estimator(partial(kind, C=1 / problem.lambdas[0]), problem.by_rows, problem.y)


def celer(problem: OutcomeProblem) -> Fit:
    """What its MultiTaskLasso does, which itself fails from scikit-learn 1.7 on."""
    from celer.homotopy import mtl_path

    matrix, y = problem.by_columns, np.asfortranarray(problem.y)
    path = partial(mtl_path, alphas=problem.alphas, max_iter=1000)

    def fit(tol: float) -> Answer:
        means, levels = matrix.mean(axis=0), y.mean(axis=0)
        coef = path(matrix - means, y - levels, tol=tol)[1][..., 0]
        return _answer(coef, levels - coef @ means)

    return fit


def skglm(problem: OutcomeProblem) -> Fit:
    from skglm import CoxEstimator, MultiTaskLasso

    if problem.has_targets:
        kind = partial(MultiTaskLasso, alpha=problem.alphas[0])
        return _estimator(kind, problem.by_columns, np.asfortranarray(problem.y))
    assert problem.events is not None
    matrix, y = problem.by_columns, np.column_stack([problem.y, problem.events])
    cox = partial(CoxEstimator, problem.alphas[0], float(problem.l1_ratio), problem.ties)
    return lambda tol: _answer(cox(tol=tol, max_iter=UNLIMITED).fit(matrix, y).coef_)


def _adelie_family(problem: OutcomeProblem) -> Any:
    from adelie import glm

    y = problem.y
    if problem.loss == "cox":
        return glm.cox(np.zeros(len(y)), y, problem.events, tie_method=problem.ties)
    if problem.has_targets:
        return glm.multigaussian(y)
    return glm.multinomial((y[:, None] == np.unique(y)).astype(float))


def adelie(problem: OutcomeProblem, threads: int) -> Fit:
    import adelie

    wrap = adelie.matrix.dense if problem.is_dense else adelie.matrix.sparse
    matrix, features = wrap(problem.by_columns, n_threads=threads), problem.matrix.shape[1]

    def fit(tol: float) -> Answer:
        family = _adelie_family(problem)
        # It divides the loss by the number of scores.
        scores = family.y.shape[1] if family.is_multi else 1
        state = adelie.grpnet(
            matrix,
            family,
            alpha=problem.l1_ratio,
            penalty=np.ones(features),
            lmda_path=_approach(problem) / scores,
            tol=tol,
            irls_tol=tol,
            max_iters=UNLIMITED,
            intercept=problem.has_intercept,
            early_exit=False,
            progress_bar=False,
            n_threads=threads,
        )
        return _answer(state.betas[-1].toarray().reshape(features, -1).T, state.intercepts[-1])

    return fit


def glmnet(problem: OutcomeProblem) -> Fit:
    from glmnet import LogitNet

    # Its input check turns any other sparse layout into CSR.
    matrix = problem.by_columns if problem.is_dense else problem.by_rows
    kind = partial(LogitNet, problem.l1_ratio, standardize=False, n_splits=0, max_iter=UNLIMITED)

    def fit(tol: float) -> Answer:
        model = kind(lambda_path=_approach(problem), tol=tol).fit(matrix, problem.y)
        return _answer(model.coef_path_[..., -1], model.intercept_path_[..., -1])

    return fit


def scikit_survival(problem: OutcomeProblem) -> Fit:
    from sksurv.linear_model import CoxnetSurvivalAnalysis
    from sksurv.util import Surv

    matrix, y = problem.by_columns, Surv.from_arrays(problem.events, problem.y)
    kind = partial(CoxnetSurvivalAnalysis, l1_ratio=float(problem.l1_ratio), max_iter=UNLIMITED)
    return lambda tol: _answer(kind(alphas=_approach(problem), tol=tol).fit(matrix, y).coef_[:, -1])


def glum(problem: OutcomeProblem) -> Fit:
    """One-hot columns reach it as categories, for which it has products of its own."""
    import glum
    import tabmat

    matrix = problem.by_columns
    if fields := problem.fields:
        levels = matrix.shape[1] // fields
        codes = problem.by_rows.indices.reshape(-1, fields).T % levels
        field = partial(tabmat.CategoricalMatrix, categories=np.arange(levels))
        matrix = tabmat.SplitMatrix([field(np.ascontiguousarray(column)) for column in codes])
    kind = partial(
        glum.GeneralizedLinearRegressor,
        family="gamma" if problem.loss == "gamma" else glum.TweedieDistribution(TWEEDIE_POWER),
        link="log",
        alpha=problem.alphas[0],
        l1_ratio=problem.l1_ratio,
        max_iter=GLUM_ITERATIONS,
    )

    def fit(tol: float) -> Answer:
        model = kind(gradient_tol=tol)
        model.fit(matrix, problem.y, sample_weight=problem.weights, offset=problem.offset)
        return _answer(model.coef_, model.intercept_)

    return fit


def liblinear(problem: OutcomeProblem) -> Fit:
    from liblinear import liblinearutil

    data = liblinearutil.problem(problem.y, sparse.csr_matrix(problem.matrix))
    options = f"-q -s 13 -c {1 / problem.lambdas[0]:.17g} -p {EPSILON}"

    def fit(tol: float) -> Answer:
        model = liblinearutil.train(data, f"{options} -e {tol}")
        return _answer(np.ctypeslib.as_array(model.w, (model.nr_feature,)))

    return fit


def rehline(problem: OutcomeProblem) -> Fit:
    from rehline import plqERM_Ridge

    matrix, loss = problem.by_rows, {"name": "svr", "epsilon": EPSILON}
    kind = partial(plqERM_Ridge, loss, C=1 / problem.lambdas[0], max_iter=UNLIMITED)

    def fit(tol: float) -> Answer:
        model = kind(tol=tol)
        model.fit(matrix, problem.y)
        return _answer(model.coef_)

    return fit
