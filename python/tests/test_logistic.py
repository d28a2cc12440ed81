import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning

import rnbpg

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
TIGHT = {"tol": 1e-10, "max_iter": 100_000, "random_state": 0}


def assert_same(ours, theirs):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        ours, theirs = list(ours.values()), list(theirs.values())
    assert np.shape(ours) == np.shape(theirs)
    assert_allclose(ours, theirs, atol=1e-4)


@pytest.mark.parametrize("data", ["cancer", "wine"])
@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "options",
    [
        {"solver": "newton-cg"},
        {"solver": "newton-cg", "class_weight": "balanced", "fit_intercept": False},
        {"solver": "saga", "l1_ratio": 0.5, "C": 0.02},
    ],
    ids=str,
)
def test_agrees_with_scikit_learn(request, data, layout, options):
    X, y = request.getfixturevalue(data)
    weights = 0.5 + np.arange(len(y)) % 3
    ours = rnbpg.LogisticRegression(tol=1e-12, **options).fit(layout(X), y, weights)
    theirs = linear_model.LogisticRegression(**TIGHT, **options).fit(X, y, weights)
    for name in ("coef_", "intercept_"):
        assert_same(getattr(ours, name), getattr(theirs, name))
    for name in ("decision_function", "predict_proba"):
        assert_same(getattr(ours, name)(X), getattr(theirs, name)(X))
    assert ours.n_iter_.shape == theirs.n_iter_.shape


@pytest.mark.parametrize("options", [{"intercept_scaling": 0.2}, {"l1_ratio": 1}], ids=str)
def test_liblinear_penalises_the_intercept(cancer, options):
    options = {"solver": "liblinear", "C": 0.1, **options}
    ours = rnbpg.LogisticRegression(tol=1e-12, **options).fit(*cancer)
    theirs = linear_model.LogisticRegression(**TIGHT, **options).fit(*cancer)
    assert_same(ours.coef_, theirs.coef_)
    assert_same(ours.intercept_, theirs.intercept_)


@pytest.mark.parametrize(
    "older, newer",
    [({"penalty": "l1"}, {"l1_ratio": 1}), ({"penalty": None}, {"C": np.inf})],
    ids=str,
)
def test_penalty_is_the_older_spelling(cancer, older, newer):
    X, y = cancer[0][:, 1:3], cancer[1]
    theirs = linear_model.LogisticRegression(solver="saga", **TIGHT, **newer).fit(X, y)
    assert_same(rnbpg.LogisticRegression(tol=1e-12, **older).fit(X, y).coef_, theirs.coef_)
    with pytest.warns(UserWarning, match="overrules"):
        rnbpg.LogisticRegression(l1_ratio=0.5, **older).fit(X, y)


def test_separable_classes_without_a_penalty_warn_and_are_separated(wine):
    with pytest.warns(ConvergenceWarning, match="separable"):
        assert rnbpg.LogisticRegression(C=np.inf).fit(*wine).score(*wine) == 1


@pytest.mark.parametrize("legacy", [True, False])
@pytest.mark.parametrize(
    "data, options",
    [
        ("cancer", {"scoring": None, "class_weight": "balanced"}),
        ("wine", {"scoring": None, "class_weight": "balanced"}),
        ("cancer", {"scoring": "neg_log_loss", "refit": False}),
        ("wine", {"scoring": "neg_log_loss", "refit": False}),
        ("wine", {"scoring": "f1_macro", "fit_intercept": False}),
        ("cancer", {"scoring": "neg_log_loss", "l1_ratios": [0.2, 0.7], "solver": "saga"}),
        ("wine", {"scoring": "neg_log_loss", "l1_ratios": [0]}),
    ],
    ids=str,
)
def test_cross_validation_agrees_with_scikit_learn(request, data, legacy, options):
    X, y = request.getfixturevalue(data)
    X, weights = X[:, :6], 0.5 + np.arange(len(y)) % 3
    shared = {"Cs": [0.3, 0.07, 0.15], "cv": 3, "solver": "newton-cg"}
    options = shared | options | {"use_legacy_attributes": legacy}
    ours = rnbpg.LogisticRegressionCV(tol=1e-12, **options).fit(X, y, weights)
    theirs = linear_model.LogisticRegressionCV(**TIGHT, **options).fit(X, y, weights)
    for name in ("Cs_", "C_", "scores_", "coefs_paths_", "coef_", "intercept_"):
        assert_same(getattr(ours, name), getattr(theirs, name))
    assert ours.n_iter_.shape == theirs.n_iter_.shape
    assert_same(ours.score(X, y), theirs.score(X, y))


@pytest.mark.parametrize("scoring", ["neg_log_loss", "neg_brier_score"])
def test_a_fold_that_lacks_a_class_is_scored_as_by_scikit_learn(wine, scoring):
    options = {"Cs": [0.1], "cv": [(np.arange(20, 178), np.arange(20))], "scoring": scoring}
    ours = rnbpg.LogisticRegressionCV(tol=1e-12, **options).fit(*wine)
    theirs = linear_model.LogisticRegressionCV(solver="newton-cg", **TIGHT, **options).fit(*wine)
    assert_same(ours.scores_, theirs.scores_)
