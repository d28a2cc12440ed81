import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import datasets, linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GroupKFold, ShuffleSplit

import rnbpg

TIGHT = {"tol": 1e-12, "max_iter": 1_000_000}
WEIGHTS = np.arange(442) % 4 * 0.5


def fit_both(name, X, y, sample_weight=None, **options):
    kinds = getattr(rnbpg, name), getattr(linear_model, name)
    return [kind(**options, **TIGHT).fit(X, y, sample_weight=sample_weight) for kind in kinds]


def assert_same(ours, theirs):
    assert np.shape(ours) == np.shape(theirs)
    assert_allclose(ours, theirs, rtol=0, atol=1e-5 * np.abs(theirs).max())


@pytest.mark.parametrize("name", ["Lasso", "ElasticNet"])
@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
@pytest.mark.parametrize("options", [{}, {"positive": True}, {"fit_intercept": False}], ids=str)
def test_agrees_with_scikit_learn(diabetes, name, layout, weights, options):
    X, y = layout(diabetes[0]), diabetes[1]
    ours, theirs = fit_both(name, X, y, weights, alpha=0.05, **options)
    assert_same(ours.coef_, theirs.coef_)
    assert_same(ours.intercept_, theirs.intercept_)
    assert_same(ours.predict(X), theirs.predict(X))
    assert np.array_equal(ours.coef_ == 0, theirs.coef_ == 0)


@pytest.mark.parametrize("columns", [0, [0], [0, 1, 2]], ids=str)
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_several_targets_have_the_shapes_of_scikit_learn(columns, fit_intercept):
    X, Y = datasets.load_linnerud(return_X_y=True)
    ours, theirs = fit_both("Lasso", X, Y[:, columns], fit_intercept=fit_intercept)
    assert_same(ours.coef_, theirs.coef_)
    assert_same(ours.intercept_, theirs.intercept_)
    assert_same(ours.predict(X), theirs.predict(X))
    assert_same(ours.sparse_coef_.toarray(), theirs.sparse_coef_.toarray())
    assert np.shape(ours.dual_gap_) == np.shape(theirs.dual_gap_)
    assert type(ours.n_iter_) is type(theirs.n_iter_)


def test_stopping_early_warns_and_the_gap_bounds_the_excess(cancer):
    X, y = cancer

    def objective(model):
        return np.mean((model.predict(X) - y) ** 2) / 2 + 1e-3 * np.abs(model.coef_).sum()

    with pytest.warns(ConvergenceWarning, match="max_iter") as caught:
        early = rnbpg.Lasso(alpha=1e-3, max_iter=1).fit(X, y)
    best = linear_model.Lasso(alpha=1e-3, **TIGHT).fit(X, y)
    assert caught[0].filename == __file__
    assert early.n_iter_ == 1
    assert 0 < objective(early) - objective(best) <= early.dual_gap_


def test_a_warm_start_at_the_solution_needs_no_second_epoch(cancer):
    X, y = cancer
    model = rnbpg.Lasso(alpha=1e-3, warm_start=True).fit(X, y)
    assert model.n_iter_ > 1
    assert model.fit(X, y).n_iter_ == 1
    assert model.fit(X[:, :5], y).coef_.shape == (5,)


@pytest.mark.parametrize("options", [{}, {"positive": True}, {"alphas": [0.1, 1, 0.01]}], ids=str)
@pytest.mark.parametrize("name", ["lasso_path", "enet_path"])
def test_paths_agree_with_scikit_learn(diabetes, name, options):
    ours = getattr(rnbpg, name)(*diabetes, return_n_iter=True, **options, **TIGHT)
    theirs = getattr(linear_model, name)(*diabetes, return_n_iter=True, **options, **TIGHT)
    assert_allclose(ours[0], theirs[0])
    assert_same(ours[1], theirs[1])
    assert [np.shape(part) for part in ours] == [np.shape(part) for part in theirs]


@pytest.mark.parametrize("targets", [1, 3])
def test_a_path_of_several_targets_is_the_multi_task_lasso(targets):
    X, Y = datasets.load_linnerud(return_X_y=True)
    ours = rnbpg.lasso_path(X, Y[:, :targets], alphas=10, **TIGHT)
    theirs = linear_model.lasso_path(X, Y[:, :targets], alphas=10, **TIGHT)
    assert_allclose(ours[0], theirs[0])
    assert_same(ours[1], theirs[1])


def test_a_path_starts_from_the_given_coefficients(cancer):
    _, coefs, _, cold = rnbpg.lasso_path(*cancer, alphas=[1e-3], return_n_iter=True)
    warm = rnbpg.lasso_path(*cancer, alphas=[1e-3], return_n_iter=True, coef_init=coefs[:, 0])[3]
    assert cold > warm == [1]


REPEATS = [(np.arange(600) % 300, np.arange(442) >= 300)] * 2


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_matrix])
@pytest.mark.parametrize(
    "name, weights, options",
    [
        ("LassoCV", None, {}),
        ("LassoCV", WEIGHTS, {"alphas": 20, "cv": ShuffleSplit(3, random_state=0)}),
        ("LassoCV", None, {"alphas": 20, "cv": REPEATS, "positive": True}),
        ("ElasticNetCV", None, {"alphas": 20, "l1_ratio": [0.5, 1, 0.9]}),
        ("ElasticNetCV", None, {"alphas": [0.01, 1], "l1_ratio": [0.5, 1], "fit_intercept": False}),
    ],
)
def test_cross_validation_agrees_with_scikit_learn(diabetes, layout, name, weights, options):
    ours, theirs = fit_both(name, layout(diabetes[0]), diabetes[1], weights, **options)
    for attribute in ("alpha_", "alphas_", "mse_path_", "coef_", "intercept_"):
        assert_same(getattr(ours, attribute), getattr(theirs, attribute))
    assert getattr(ours, "l1_ratio_", None) == getattr(theirs, "l1_ratio_", None)


def test_cross_validation_hands_groups_to_the_splitter(diabetes):
    groups = np.arange(442) // 40
    ours = rnbpg.LassoCV(alphas=5, cv=GroupKFold(3), **TIGHT).fit(*diabetes, groups=groups)
    folds = list(GroupKFold(3).split(*diabetes, groups))
    theirs = linear_model.LassoCV(alphas=5, cv=folds, **TIGHT).fit(*diabetes)
    assert_same(ours.mse_path_, theirs.mse_path_)


@pytest.mark.parametrize(
    "groups, members, weights",
    [
        (4, [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9]], None),
        ([2, 5, 3], [[0, 1], [2, 3, 4, 5, 6], [7, 8, 9]], [2.0, 0.0, 1.0]),
        ([[9, 0], [1], [2, 8, 3], [4, 5, 6, 7]], None, [1.0, 3.0, 1.0, 2.0]),
    ],
)
def test_the_group_lasso_meets_its_optimality_conditions(diabetes, groups, members, weights):
    X, y = diabetes
    model = rnbpg.GroupLasso(groups, 0.5, weights, tol=1e-12).fit(X, y)
    pull = X.T @ (y - model.predict(X)) / len(y)
    assert model.coef_.any()
    for place, group in enumerate(members or groups):
        strength, norm = (
            0.5 * (weights[place] if weights else 1),
            np.hypot.reduce(model.coef_[group]),
        )
        if norm == 0:
            assert np.linalg.norm(pull[group]) <= strength
        else:
            assert_allclose(pull[group], strength * model.coef_[group] / abs(norm), atol=1e-5)


@pytest.mark.parametrize("groups", [0, [], [5, 4], [10, 0], [[0, 1], list(range(1, 9))], "ab", 2.5])
def test_groups_must_be_a_partition(diabetes, groups):
    with pytest.raises(ValueError, match="each of the 10 features in exactly one group"):
        rnbpg.GroupLasso(groups).fit(*diabetes)


def test_mcp_on_orthogonal_features_is_firm_thresholding():
    X, truth = 2 * np.eye(4), np.array([0.5, 2.0, -5.0, 0.5])
    model = rnbpg.MCPRegression(1.0, 3, [1, 1, 1, 0], fit_intercept=False, tol=1e-12)
    assert_allclose(model.fit(X, X @ truth).coef_, [0, 1.5, -5, 0.5])
    assert np.isnan(model.dual_gap_)
