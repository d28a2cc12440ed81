import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear
from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning

import rnbpg

GROUPS = np.array(list("aabbbccccd"))

# Each with its parameters, and its value at the scores z.
LOSSES = {
    "squared": ({}, lambda z, y: (z - y) ** 2 / 2),
    "logistic": ({}, lambda z, y: np.logaddexp(0, -(2 * y - 1) * z)),
    "huber": (
        {"delta": 0.2},
        lambda z, y: (c := np.minimum(abs(z - y), 0.2)) * (abs(z - y) - c / 2),
    ),
    "poisson": ({}, lambda z, y: np.exp(z) - y * z),
    "squared_hinge": ({}, lambda z, y: np.maximum(0, 1 - (2 * y - 1) * z) ** 2),
    "smoothed_hinge": (
        {"smoothing": 0.5},
        lambda z, y: (c := np.clip(s := 1 - (2 * y - 1) * z, 0, 0.5)) * (s - c / 2) / 0.5,
    ),
    "cauchy": ({"delta": 2.0}, lambda z, y: 2 * np.log1p((z - y) ** 2 / 4)),
}


def group_norms(t):
    return sum(np.sqrt(np.sum(GROUPS == g) * np.sum(t[GROUPS == g] ** 2)) for g in "abcd")


# Each with its parameters, and its value at the sizes t and the strength a.
PENALTIES = {
    "l1": ({}, lambda t, a: a * t.sum()),
    "l2": ({}, lambda t, a: a * t @ t / 2),
    "elastic_net": ({"l1_ratio": 0.2}, lambda t, a: a * (0.2 * t.sum() + 0.4 * t @ t)),
    "group": ({"groups": GROUPS}, lambda t, a: a * group_norms(t)),
    "sparse_group": (
        {"groups": GROUPS, "l1_ratio": 0.2},
        lambda t, a: a * (0.2 * t.sum() + 0.8 * group_norms(t)),
    ),
    "mcp": ({"gamma": 5}, lambda t, a: np.sum((c := np.minimum(t, 5 * a)) * (a - c / 10))),
    "scad": (
        {"gamma": 5},
        lambda t, a: np.sum(a * (c := np.minimum(t, 5 * a)) - np.maximum(c - a, 0) ** 2 / 8),
    ),
    "l0": ({}, lambda t, a: a * np.count_nonzero(t)),
}


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("loss", LOSSES)
def test_no_small_step_improves_on_any_loss_with_any_penalty(cancer, loss, penalty):
    X, y = cancer[0][:, 10:20], cancer[1]
    (of_loss, losses), (of_penalty, price) = LOSSES[loss], PENALTIES[penalty]
    model = {"loss": loss, "penalty": penalty, "alpha": 0.001, **of_loss, **of_penalty}
    result = rnbpg.solve(X, y, fit_intercept=False, tol=1e-8, **model)

    def objective(coef):
        return losses(X @ coef, y).mean() + price(abs(coef), 0.001)

    assert result.status == "converged" and result.coef.any()
    assert result.objective == pytest.approx(objective(result.coef), rel=1e-10)
    steps = 1e-3 * np.vstack([np.eye(10), -np.eye(10)])
    assert min(objective(result.coef + step) for step in steps) > result.objective


@pytest.mark.parametrize(
    "options",
    [
        {"method": "auto", "gram_limit": 0},
        {"method": "rnbpg", "block_size": 3, "memory": 2, "growth": 2, "sufficient_decrease": 1e-3},
        {"method": "rnbpg", "first_curvature": "previous_step", "curvature_clip": (1e-3, 1e3)},
        {"method": "rbcd", "blocks": GROUPS, "sampling": [1, 2, 3, 4]},
        {"method": "rbcd-ls", "sampling": "permutation"},
    ],
    ids=lambda options: "-".join(options),
)
def test_each_method_finds_the_lasso_and_traces_its_way(diabetes, options):
    result = rnbpg.solve(*diabetes, alpha=0.1, tol=1e-10, trace_every=5, **options)
    theirs = linear_model.Lasso(0.1, tol=1e-12).fit(*diabetes)
    assert_allclose(result.coef, theirs.coef_, atol=1e-2)
    assert result.block_size == options.get("block_size", result.block_size)
    assert result.trace["iterations"][-1] == result.iterations
    assert result.trace["objective"][0] > result.trace["objective"][-1]
    assert result.trace["objective"][-1] == pytest.approx(result.objective)
    assert result.trace["gap"][-1] == result.gap


def test_the_three_spellings_of_the_strength_agree(diabetes):
    X, y = diabetes
    lam = 0.1 * np.abs(X.T @ (y - y.mean())).max()
    by_ratio, by_lam = rnbpg.solve(X, y, lam_ratio=0.1), rnbpg.solve(X, y, lam=lam)
    by_alpha = rnbpg.solve(X, y, alpha=lam / len(y))
    assert by_ratio.lam == pytest.approx(lam) and by_alpha.lam is None
    assert by_ratio.objective == pytest.approx(by_lam.objective)
    assert by_alpha.objective == pytest.approx(by_lam.objective / len(y))


def test_bounds_and_an_offset_give_bounded_least_squares(diabetes):
    X, y = diabetes
    upper = np.linspace(100, 400, 10)
    result = rnbpg.solve(
        X, y, lam=0, bounds=(-50, upper), offset=150, fit_intercept=False, tol=1e-9
    )
    assert_allclose(result.coef, lsq_linear(X, y - 150, (-50, upper), "bvls").x, atol=1e-3)


def test_standardizing_is_a_penalty_factor_of_each_deviation():
    X = np.random.default_rng(0).normal(size=(50, 4)) * [1, 10, 100, 0.1]
    y = X @ [1, 0.1, 0.01, 10]
    standardized = rnbpg.solve(X, y, alpha=0.3, standardize=True, tol=1e-12)
    by_factors = rnbpg.solve(X, y, alpha=0.3, penalty_factors=X.std(axis=0), tol=1e-12)
    assert_allclose(standardized.coef, by_factors.coef, rtol=1e-5)


def test_an_svm_reports_its_dual_and_restarts_from_it(cancer):
    X, y = cancer
    result = rnbpg.solve(X, 3 + y, loss="hinge", lam=2)
    assert result.classes == (3, 4)
    assert_allclose(result.coef, X.T @ (result.dual * (2 * y - 1)) / 2, atol=1e-9)
    assert rnbpg.solve(X, y, loss="hinge", lam=2, start=result).iterations == 0 < result.iterations


def test_limits_warn_and_a_target_does_not(cancer):
    for limit, status in [("max_iter", "max_epochs"), ("time_limit", "time_limit")]:
        with pytest.warns(ConvergenceWarning, match=limit):
            assert rnbpg.solve(*cancer, **{limit: 0}).status == status
    result = rnbpg.solve(*cancer, method="rnbpg", target_objective=30)
    assert result.status == "target_reached" and result.objective <= 30


@pytest.mark.parametrize("seed", [int, np.random.RandomState, np.random.default_rng])
def test_a_seed_decides_the_steps(cancer, seed):
    one, same, other = (
        rnbpg.solve(*cancer, method="rnbpg", block_size=2, tol=0.01, random_state=seed(n)).coef
        for n in (1, 1, 2)
    )
    assert np.array_equal(one, same) and not np.array_equal(one, other)


@pytest.mark.parametrize("backend", ["auto", "native", "faer"])
def test_each_back_end_gives_the_soft_threshold_of_orthogonal_columns(backend):
    X = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    result = rnbpg.solve(X, [15, 11, 7, 7], alpha=0.5, backend=backend)
    assert (result.backend, result.coef.tolist()) == (backend, pytest.approx([2.5, 0.5]))
