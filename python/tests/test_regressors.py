import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import config_context, datasets, linear_model, svm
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
@pytest.mark.parametrize("name", ["lasso_path", "enet_path"])
def test_a_path_of_several_targets_is_the_multi_task_model(name, targets):
    X, Y = datasets.load_linnerud(return_X_y=True)
    ours = getattr(rnbpg, name)(X, Y[:, :targets], alphas=10, **TIGHT)
    theirs = getattr(linear_model, name)(X, Y[:, :targets], alphas=10, **TIGHT)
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


def test_mcp_with_an_infinite_gamma_is_the_lasso(diabetes):
    ours = rnbpg.MCPRegression(0.1, np.inf, **TIGHT).fit(*diabetes)
    assert_same(ours.coef_, linear_model.Lasso(0.1, **TIGHT).fit(*diabetes).coef_)


def test_least_squares_without_a_penalty_has_a_gap(diabetes):
    X, y = diabetes
    model = rnbpg.Lasso(0).fit(X, y)
    best = linear_model.LinearRegression().fit(X, y)
    losses = [np.mean((each.predict(X) - y) ** 2) / 2 for each in (model, best)]
    assert losses[0] - losses[1] - 1e-9 <= model.dual_gap_ <= 1e-6 * losses[0]


@pytest.mark.parametrize("interface", ["spmatrix", "sparray"])
def test_sparse_coefficients_have_the_type_of_scikit_learn(diabetes, interface):
    with config_context(sparse_interface=interface):
        ours, theirs = fit_both("Lasso", *diabetes)
        assert type(ours.sparse_coef_) is type(theirs.sparse_coef_)


@pytest.fixture
def gram_solves(monkeypatch):
    """Whether each call to the engine's `fit` and `path` had a Gram matrix."""
    seen = []

    def watched(call):
        return lambda samples, *rest: seen.append(bool(samples.gram)) or call(samples, *rest)

    for name in ("fit", "path"):
        monkeypatch.setattr(rnbpg._engine, name, watched(getattr(rnbpg._engine, name)))
    return seen


@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_a_given_gram_matrix_is_used(diabetes, gram_solves, weights, fit_intercept):
    X, y = diabetes[0] + 0.1, diabetes[1]
    shares = np.ones(442) if weights is None else weights / weights.mean()
    centred = X - fit_intercept * np.average(X, 0, shares)
    options = {"alpha": 0.1, "fit_intercept": fit_intercept}
    ours = rnbpg.Lasso(precompute=centred.T * shares @ centred, tol=1e-10, **options)
    theirs = linear_model.Lasso(**options, **TIGHT).fit(X, y, weights)
    assert_same(ours.fit(X, y, weights).predict(X), theirs.predict(X))
    assert gram_solves == [True]


def test_a_path_uses_a_given_gram_matrix(diabetes, gram_solves):
    X, y = diabetes
    ours = rnbpg.lasso_path(X, y, precompute=X.T @ X, Xy=X.T @ y, tol=1e-11)
    theirs = linear_model.lasso_path(X, y, **TIGHT)
    assert_allclose(ours[0], theirs[0])
    assert_same(ours[1], theirs[1])
    assert gram_solves == [True]


def test_the_gram_matrix_of_columns_that_are_not_centred_is_set_aside(diabetes):
    X, y = diabetes[0] + 1, diabetes[1]
    with pytest.warns(UserWarning, match="centred columns"):
        ours = rnbpg.Lasso(0.1, precompute=X.T @ X, **TIGHT).fit(X, y)
    assert_same(ours.coef_, linear_model.Lasso(0.1, **TIGHT).fit(X, y).coef_)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("targets", [1, 3])
@pytest.mark.parametrize(
    "name, options",
    [
        ("MultiTaskLasso", {"alpha": 20}),
        ("MultiTaskElasticNet", {"fit_intercept": False}),
        ("MultiTaskLassoCV", {"alphas": 5, "cv": ShuffleSplit(2, test_size=5, random_state=0)}),
        ("MultiTaskElasticNetCV", {"alphas": 5, "l1_ratio": [0.2, 0.9], "cv": 3}),
    ],
)
def test_multi_task_models_agree_with_scikit_learn(layout, targets, name, options):
    X, Y = datasets.load_linnerud(return_X_y=True)
    ours, theirs = fit_both(name, layout(X), Y[:, :targets], 1 + WEIGHTS[:20], **options)
    assert_same(ours.predict(X), theirs.predict(X))
    for attribute in {"coef_", "intercept_", "alphas_", "mse_path_"} & vars(theirs).keys():
        assert_same(getattr(ours, attribute), getattr(theirs, attribute))


@pytest.mark.parametrize(
    "name, options",
    [
        ("PoissonRegressor", {}),
        ("GammaRegressor", {"alpha": 1e-3}),
        ("TweedieRegressor", {"alpha": 0.01}),
        ("TweedieRegressor", {"power": 1.5, "alpha": 0.01}),
        ("TweedieRegressor", {"power": 3, "alpha": 1e-5}),
    ],
)
def test_deviance_regressors_agree_with_scikit_learn(diabetes, name, options):
    ours, theirs = fit_both(name, *diabetes, WEIGHTS, solver="newton-cholesky", **options)
    assert_same(ours.coef_, theirs.coef_)
    assert_same(ours.intercept_, theirs.intercept_)
    assert_same(ours.predict(diabetes[0]), theirs.predict(diabetes[0]))
    assert_same(ours.score(*diabetes, WEIGHTS), theirs.score(*diabetes, WEIGHTS))


def test_quantile_regression_has_the_objective_of_scikit_learn(diabetes):
    X, y = diabetes

    def objective(kind):
        model = kind(quantile=0.8, alpha=1e-3).fit(X, y, WEIGHTS)
        residuals = y - model.predict(X)
        losses = residuals * (0.8 - (residuals < 0))
        return np.average(losses, weights=WEIGHTS) + 1e-3 * abs(model.coef_).sum()

    best = objective(linear_model.QuantileRegressor)
    assert objective(rnbpg.QuantileRegressor) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("loss", ["epsilon_insensitive", "squared_epsilon_insensitive"])
def test_svr_penalises_its_intercept_as_scikit_learn_does(diabetes, layout, loss):
    X, y = layout(10 * diabetes[0]), diabetes[1] / 100
    options = {"loss": loss, "epsilon": 0.1, "C": 0.5, "intercept_scaling": 0.2}
    ours = rnbpg.LinearSVR(tol=1e-12, **options).fit(X, y)
    theirs = svm.LinearSVR(tol=1e-10, max_iter=10**6, random_state=0, **options).fit(X, y)
    assert_same(ours.coef_, theirs.coef_)
    assert_same(ours.intercept_, theirs.intercept_)
