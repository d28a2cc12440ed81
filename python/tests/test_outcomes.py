"""`solve` and `path` for several targets, classes, amounts, quantiles and censored times."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse, special
from sklearn import linear_model, svm

import rnbpg

ROWS = 60
RANDOM = np.random.default_rng(0)
X = RANDOM.normal(0.3, 1, (ROWS, 5)) * (RANDOM.random((ROWS, 5)) < 0.7)
TARGETS = X[:, :2] @ [[1, -0.5, 0.2], [0.5, 1, -1]] + RANDOM.normal([1, 5, -2], 0.5, (ROWS, 3))
Y = TARGETS[:, 0]
CLASSES = np.array([7, -1, 3])[(TARGETS - TARGETS.mean(axis=0)).argmax(axis=1)]
WEIGHTS = 1.0 + np.arange(ROWS) % 3
# Rounding makes ties.
TIMES = np.ceil(3 * RANDOM.exponential(np.exp(1 - Y)))
EVENTS = RANDOM.random(ROWS) < 0.75
STRATA = np.array(["west", "east"])[np.arange(ROWS) % 2]


@pytest.fixture(params=[np.asarray, sparse.csr_array], ids=["dense", "sparse"])
def stored(request):
    return request.param(X)


def assert_same_fit(result, theirs, atol=1e-5):
    assert result.status == "converged"
    assert_allclose(result.coef, theirs.coef_, atol=atol)
    assert_allclose(result.intercept, theirs.intercept_, atol=atol)


def test_a_group_for_each_feature_is_the_multi_task_lasso(stored):
    result = rnbpg.solve(stored, TARGETS, penalty="group", alpha=0.2, tol=1e-12)
    assert_same_fit(result, linear_model.MultiTaskLasso(0.2, tol=1e-12).fit(X, TARGETS))
    assert result.coef.any(axis=0).tolist() == [True, True, False, False, False]


def test_the_group_elastic_net_is_the_multi_task_elastic_net(stored):
    model = {"penalty": "group_elastic_net", "alpha": 0.2, "l1_ratio": 0.3}
    theirs = linear_model.MultiTaskElasticNet(0.2, l1_ratio=0.3, tol=1e-12)
    assert_same_fit(rnbpg.solve(stored, TARGETS, tol=1e-12, **model), theirs.fit(X, TARGETS))


def test_under_l1_each_target_has_its_own_lasso(stored):
    result = rnbpg.solve(stored, TARGETS, alpha=0.1, sample_weight=WEIGHTS, tol=1e-12)
    assert_same_fit(result, linear_model.Lasso(0.1, tol=1e-12).fit(X, TARGETS, WEIGHTS))


def test_a_path_of_several_targets_is_the_multi_task_lasso_throughout(stored):
    fits = rnbpg.path(stored, TARGETS, penalty="group", alphas=4, eps=0.01, tol=1e-12)
    assert not fits.coefs[..., 0].any() and fits.coefs[..., 1].any()
    for k, alpha in enumerate(fits.alphas):
        theirs = linear_model.MultiTaskLasso(alpha, tol=1e-12).fit(X, TARGETS)
        assert_allclose(fits.coefs[..., k], theirs.coef_, atol=1e-5)
        assert_allclose(fits.intercepts[:, k], theirs.intercept_, atol=1e-5)


def logistic_regression(lam):
    theirs = linear_model.LogisticRegression(C=1 / lam, solver="newton-cg", tol=1e-10)
    return theirs.fit(X, CLASSES, WEIGHTS)


def test_the_multinomial_ridge_is_logistic_regression(stored):
    model = {"loss": "multinomial", "penalty": "l2", "sample_weight": WEIGHTS, "tol": 1e-12}
    result = rnbpg.solve(stored, CLASSES, lam=2, **model)
    assert result.classes == (-1, 3, 7)
    assert_same_fit(result, logistic_regression(2))
    fits = rnbpg.path(stored, CLASSES, alphas=[0.1, 0.01], **model)
    for k, alpha in enumerate(fits.alphas):
        theirs = logistic_regression(alpha * WEIGHTS.sum())
        assert_allclose(fits.coefs[..., k], theirs.coef_, atol=1e-5)
        assert_allclose(fits.intercepts[:, k], theirs.intercept_, atol=1e-5)


def assert_l1_optimal(coef, pulls):
    """`pulls` is the loss's negative gradient over the strength."""
    assert abs(pulls).max() < 1 + 1e-4
    assert_allclose(pulls[coef != 0], np.sign(coef[coef != 0]), atol=1e-4)


def test_the_multinomial_lasso_meets_the_optimality_conditions(stored):
    result = rnbpg.solve(stored, CLASSES, loss="multinomial", lam=2, tol=1e-12)
    shares = special.softmax(X @ result.coef.T + result.intercept, axis=1)
    residuals = np.equal.outer(CLASSES, result.classes) - shares
    assert result.coef.any() and not result.coef.all()
    assert_l1_optimal(result.coef, residuals.T @ X / 2)
    assert_allclose(residuals.sum(axis=0), 0, atol=1e-5)


@pytest.mark.parametrize(
    "y, model",
    [
        (TARGETS, {"penalty": "group"}),
        (CLASSES, {"loss": "multinomial"}),
        (TIMES, {"loss": "cox", "event": EVENTS}),
    ],
    ids=["targets", "multinomial", "cox"],
)
def test_a_start_from_the_answer_has_nothing_to_do(y, model):
    cold = rnbpg.solve(X, y, tol=1e-10, **model)
    assert rnbpg.solve(X, y, start=cold, **model).iterations == 0 < cold.iterations


@pytest.mark.parametrize("power", [None, 1, 1.5, 3], ids=["gamma", "1", "1.5", "3"])
def test_amounts_are_fitted_as_by_the_gamma_and_tweedie_regressors(stored, power):
    y = np.exp(Y / 2) * (EVENTS if power in (1, 1.5) else 1)
    options = {"alpha": 0.1, "tol": 1e-12}
    if power is None:
        loss, theirs = "gamma", linear_model.GammaRegressor(**options)
    else:
        loss, theirs = "tweedie", linear_model.TweedieRegressor(power=power, link="log", **options)
    result = rnbpg.solve(
        stored, y, loss=loss, power=power, penalty="l2", sample_weight=WEIGHTS, **options
    )
    assert_same_fit(result, theirs.fit(X, y, WEIGHTS))


@pytest.mark.parametrize("quantile", [0.2, 0.5])
def test_a_quantile_fit_has_the_objective_of_the_linear_program(stored, quantile):
    def objective(coef, intercept):
        residuals = Y - X @ coef - intercept
        return np.mean(residuals * (quantile - (residuals < 0))) + 0.02 * abs(coef).sum()

    result = rnbpg.solve(stored, Y, loss="quantile", quantile=quantile, alpha=0.02, tol=1e-8)
    theirs = linear_model.QuantileRegressor(quantile=quantile, alpha=0.02).fit(X, Y)
    assert result.status == "converged"
    assert result.objective == pytest.approx(objective(result.coef, result.intercept), rel=1e-10)
    assert result.objective == pytest.approx(objective(theirs.coef_, theirs.intercept_), rel=2e-8)


@pytest.mark.parametrize("loss", ["epsilon_insensitive", "squared_epsilon_insensitive"])
def test_an_insensitive_loss_with_l2_is_linear_svr(stored, loss):
    # LinearSVR penalises its intercept.
    options = {"loss": loss, "epsilon": 0.3, "fit_intercept": False, "tol": 1e-10}
    theirs = svm.LinearSVR(C=0.5, max_iter=10**6, random_state=0, **options).fit(X, Y)
    assert_same_fit(rnbpg.solve(stored, Y, penalty="l2", lam=2, **options), theirs, atol=1e-4)


def test_the_hinge_with_l1_has_the_objective_of_the_linear_program(stored):
    signs = np.where(Y > 1, 1, -1)
    result = rnbpg.solve(stored, signs, loss="hinge", penalty="l1", lam=2, tol=1e-8)
    # Over the coefficients' two parts, the intercept's two parts and each row's slack.
    columns = signs[:, None] * np.c_[X, -X, np.ones(ROWS), -np.ones(ROWS)]
    costs = np.r_[np.full(10, 2), 0, 0, np.ones(ROWS)]
    theirs = optimize.linprog(costs, -np.c_[columns, np.eye(ROWS)], -np.ones(ROWS))
    losses = np.maximum(0, 1 - signs * (X @ result.coef + result.intercept))
    assert result.status == "converged"
    assert losses.sum() + 2 * abs(result.coef).sum() == pytest.approx(theirs.fun, rel=2e-8)


def partial_likelihood(coef, ties, strata):
    """Its negative logarithm, and the gradient of that."""
    risks, value, gradient = np.exp(X @ coef), 0, 0
    for stratum, time in set(zip(strata[EVENTS], TIMES[EVENTS], strict=True)):
        at_risk = (strata == stratum) & (TIMES >= time)
        ended = at_risk & (TIMES == time) & EVENTS
        for k, row in enumerate(X[ended]):
            shares = risks * (at_risk - ended * (k / ended.sum() if ties == "efron" else 0))
            value += np.log(shares.sum()) - row @ coef
            gradient += shares @ X / shares.sum() - row
    return value, gradient


@pytest.mark.parametrize("strata", [None, STRATA], ids=["whole", "strata"])
@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_a_cox_fit_minimises_the_partial_likelihood(stored, ties, strata):
    model = {"loss": "cox", "event": EVENTS, "ties": ties, "strata": strata}
    result = rnbpg.solve(stored, TIMES, lam=3, tol=1e-12, **model)
    value, gradient = partial_likelihood(result.coef, ties, 0 * Y if strata is None else strata)
    assert (result.status, result.intercept) == ("converged", 0) and result.coef.any()
    assert result.objective == pytest.approx(value + 3 * abs(result.coef).sum(), rel=1e-10)
    assert_l1_optimal(result.coef, -gradient / 3)


def test_a_cox_path_starts_at_zero_and_is_optimal_throughout(stored):
    model = {"loss": "cox", "event": EVENTS, "strata": STRATA}
    fits = rnbpg.path(stored, TIMES, alphas=4, eps=0.05, tol=1e-12, **model)
    steepest = abs(partial_likelihood(np.zeros(5), "efron", STRATA)[1]).max()
    assert fits.alphas[0] == pytest.approx(steepest / ROWS) and not fits.coefs[:, 0].any()
    for coef, alpha in zip(fits.coefs.T, fits.alphas, strict=True):
        assert_l1_optimal(coef, -partial_likelihood(coef, "efron", STRATA)[1] / (ROWS * alpha))


def test_survival_curves_are_breslows_in_each_stratum(stored):
    result = rnbpg.solve(stored, TIMES, loss="cox", ties="breslow", event=EVENTS, strata=STRATA)
    scores, times = X @ result.coef, np.array([0.5, 1, 2.5, 1000])
    assert result.baselines.keys() == {"east", "west"}
    for stratum, baseline in result.baselines.items():
        own = STRATA == stratum
        ends = TIMES[own & EVENTS]
        steps = np.array([1 / np.exp(scores[own & (TIMES >= end)]).sum() for end in ends])
        hazards = np.greater_equal.outer(times, ends) @ steps
        expected = np.exp(-np.outer(np.exp(scores), hazards))
        assert_allclose(baseline.survival(scores, times), expected, atol=1e-10)


@pytest.mark.parametrize(
    "y, arguments, cause",
    [
        (TIMES, {"loss": "cox", "event": 2 * EVENTS}, "0 or 1"),
        (TIMES, {"loss": "cox", "event": 0 * EVENTS}, "event"),
        (TIMES, {"loss": "cox", "event": EVENTS[1:]}, "event must have the shape"),
        (TIMES, {"loss": "cox", "strata": STRATA[1:]}, "strata"),
        (TIMES, {"loss": "cox", "ties": "exact"}, "ties"),
        (-TIMES, {"loss": "cox"}, "times of 0 or more"),
        (TIMES, {"event": EVENTS}, "event"),
        (TIMES, {"strata": STRATA}, "strata"),
        (TIMES, {"ties": "efron"}, "ties"),
        (TIMES * EVENTS, {"loss": "gamma"}, "above 0"),
        (TIMES, {"loss": "gamma", "power": 2}, "power"),
        (TIMES, {"loss": "tweedie", "power": 0.5}, "power"),
        (Y, {"loss": "quantile", "quantile": 1}, "quantile"),
        (Y, {"loss": "epsilon_insensitive", "epsilon": -1}, "epsilon"),
        (TARGETS, {"loss": "huber"}, "targets"),
    ],
)
def test_bad_outcomes_and_parameters_are_named(y, arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        rnbpg.solve(X, y, **arguments)
