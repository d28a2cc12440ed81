"""How each package fits a `Model`, tightly, and returns its coefficients and intercept."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from calls import UNLIMITED
from models import Model
from problem import Array, Matrix

TOLERANCE = 1e-8
# adelie bounds a squared step, where the others bound a gradient or a gap.
ADELIE_TOLERANCE = 1e-14

Solution: TypeAlias = tuple[Array, float]


def _rnbpg(model: Model, matrix: Matrix, y: Array) -> Solution:
    import rnbpg

    return _solution(rnbpg.solve(matrix, y, tol=TOLERANCE, **model.arguments), "coef", "intercept")


def _scikit_learn(model: Model, matrix: Matrix, y: Array) -> Solution:
    from sklearn import linear_model, svm

    alpha, share, cost = model.alpha, model.l1_share, 1 / (model.alpha * len(y))
    match model.loss, model.penalty:
        case "squared", "l2":
            estimator = linear_model.Ridge(1 / cost)
        case "squared", _:
            estimator = linear_model.ElasticNet(alpha, l1_ratio=share, positive=model.positive)
        case "logistic", _:
            # Its other solver for l1 would penalise the intercept.
            solver = "saga" if share else "lbfgs"
            estimator = linear_model.LogisticRegression(C=cost, l1_ratio=share, solver=solver)
        case "poisson", _:
            estimator = linear_model.PoissonRegressor(alpha=alpha)
        case _:
            estimator = svm.LinearSVC(model.penalty, model.loss, C=cost, random_state=0)
    estimator.set_params(fit_intercept=model.fit_intercept, tol=TOLERANCE, max_iter=UNLIMITED)
    return _solution(estimator.fit(matrix, y, sample_weight=model.sample_weight))


def _skglm(model: Model, matrix: Matrix, y: Array) -> Solution:
    from skglm import GeneralizedLinearEstimator, LinearSVC, datafits, solvers

    options = {"fit_intercept": model.fit_intercept, "tol": TOLERANCE, "max_iter": 1000}
    if model.loss == "hinge":
        return _solution(LinearSVC(1 / (model.alpha * len(y)), **options).fit(matrix, y))
    if model.penalty == "sparse_group" and model.fit_intercept:
        # This penalty of skglm fails with an intercept; centring is the same for squared loss.
        means = matrix.mean(axis=0)
        x, _ = _skglm(replace(model, fit_intercept=False), matrix - means, y - y.mean())
        return x, float(y.mean() - means @ x)
    penalty = _skglm_penalty(model)
    match model.loss:
        case "squared" if model.groups is not None:
            datafit = datafits.QuadraticGroup(penalty.grp_ptr, penalty.grp_indices)
            solver = solvers.GroupBCD(ws_strategy="fixpoint", **options)
        case "squared":
            datafit, solver = datafits.Quadratic(), solvers.AndersonCD(**options)
        case "huber":
            datafit, solver = datafits.Huber(model.delta), solvers.AndersonCD(**options)
        case "logistic":
            datafit, solver = datafits.Logistic(), solvers.ProxNewton(**options)
        case _:
            datafit, solver = datafits.Poisson(), solvers.ProxNewton(**options)
    return _solution(GeneralizedLinearEstimator(datafit, penalty, solver).fit(matrix, y))


def _skglm_penalty(model: Model) -> Any:
    from skglm import penalties

    alpha, share = model.alpha, model.l1_share
    if model.groups is not None:
        starts = np.append(0, model.group_sizes.cumsum()).astype(np.int32)
        members = np.arange(len(model.groups), dtype=np.int32)
        weights = (1 - share) * np.sqrt(model.group_sizes)
        if model.penalty == "group":
            return penalties.WeightedGroupL2(alpha, weights, starts, members)
        shares = np.full(len(members), share)
        return penalties.WeightedL1GroupL2(alpha, weights, shares, starts, members)
    if model.penalty_factors is not None:
        return penalties.WeightedL1(alpha, model.penalty_factors)
    match model.penalty:
        case "mcp":
            return penalties.MCPenalty(alpha, model.gamma)
        case "scad":
            return penalties.SCAD(alpha, model.gamma)
        case "l1":
            return penalties.L1(alpha, positive=model.positive)
    return penalties.L1_plus_L2(alpha, share)


def _adelie(model: Model, matrix: Matrix, y: Array) -> Solution:
    import adelie

    family = {"squared": "gaussian", "logistic": "binomial", "poisson": "poisson"}[model.loss]
    response = (y + 1) / 2 if model.loss == "logistic" else y
    grouped = model.groups is not None
    state = adelie.grpnet(
        adelie.matrix.sparse(matrix) if sparse.issparse(matrix) else matrix,
        getattr(adelie.glm, family)(response, weights=model.sample_weight),
        groups=model.group_sizes.cumsum() - model.group_sizes if grouped else None,
        alpha=1 if grouped else model.l1_share,
        penalty=model.penalty_factors,
        lmda_path=model.alpha * np.geomspace(10, 1, 10),
        intercept=model.fit_intercept,
        tol=ADELIE_TOLERANCE,
        irls_tol=ADELIE_TOLERANCE,
        max_iters=UNLIMITED,
        early_exit=False,
        progress_bar=False,
    )
    return state.betas[-1].toarray().ravel(), float(state.intercepts[-1])


def _solution(fitted: Any, coef: str = "coef_", intercept: str = "intercept_") -> Solution:
    return np.ravel(getattr(fitted, coef)), float(np.ravel(getattr(fitted, intercept))[0])


FITTERS: dict[str, Callable[[Model, Matrix, Array], Solution]] = {
    "rnbpg": _rnbpg,
    "scikit-learn": _scikit_learn,
    "skglm": _skglm,
    "adelie": _adelie,
}
