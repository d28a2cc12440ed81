"""The types that f32 data gives, against scikit-learn's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import linear_model, svm
from sklearn.base import clone

import rnbpg

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(40, 3)).astype(np.float32)
Y = np.exp(X[:, :2] / 2 + RANDOM.normal(size=(40, 2)) / 4)
CLASSES = np.digitize(Y[:, 0], [0.8, 1.2])
CASES = [
    (rnbpg.Ridge(), Y),
    (rnbpg.RidgeCV(store_cv_results=True), Y[:, 0]),
    (rnbpg.RidgeCV(cv=2), Y[:, 0]),
    (rnbpg.MultiTaskLasso(0.1), Y),
    (rnbpg.MultiTaskElasticNet(0.1), Y),
    (rnbpg.MultiTaskLassoCV(alphas=2), Y),
    (rnbpg.MultiTaskElasticNetCV(alphas=2), Y),
    (rnbpg.PoissonRegressor(), Y[:, 0]),
    (rnbpg.GammaRegressor(), Y[:, 0]),
    (rnbpg.TweedieRegressor(), Y[:, 0]),
    (rnbpg.QuantileRegressor(alpha=0.01), Y[:, 0]),
    (rnbpg.LinearSVR(), Y[:, 0]),
    (rnbpg.LogisticRegression(), CLASSES),
    (rnbpg.LogisticRegression(), CLASSES > 0),
    (rnbpg.LogisticRegression(solver="liblinear"), CLASSES > 0),
    (rnbpg.LogisticRegressionCV(Cs=2), CLASSES),
]
each_case = pytest.mark.parametrize("model, y", CASES, ids=[repr(own) for own, _ in CASES])


def outputs(model, data):
    return getattr(model, "predict_proba", model.predict)(data)


def types(model):
    kept = [getattr(model, name, 0.0) for name in ("coef_", "intercept_", "cv_results_")]
    found = [outputs(model, X.astype(dtype)) for dtype in (np.float32, np.float64)]
    return [np.asarray(own).dtype for own in kept + found]


@pytest.mark.filterwarnings("ignore::FutureWarning")
@each_case
def test_the_types_are_those_of_scikit_learn(model, y):
    name, defaults = type(model).__name__, type(model)().get_params()
    given = {key: own for key, own in model.get_params().items() if own != defaults[key]}
    theirs = (getattr(linear_model, name, None) or getattr(svm, name))(**given)
    ours = clone(model)
    for data in (X, X.astype(np.float64)):
        assert types(ours.fit(data, y)) == types(theirs.fit(data, y))


@each_case
def test_a_saved_model_agrees_to_single_precision(model, y, tmp_path):
    model = clone(model).fit(X, y)
    model.save(tmp_path / "model.json")
    assert_allclose(outputs(rnbpg.load(tmp_path / "model.json"), X), outputs(model, X), atol=1e-6)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
def test_only_the_solution_is_rounded(layout):
    wide = X.astype(np.float64)
    centred = wide - wide.mean(axis=0)
    exact = np.linalg.solve(centred.T @ centred + np.eye(3), centred.T @ Y[:, 0])
    model = rnbpg.Ridge().fit(layout(X), Y[:, 0])
    assert_array_equal(model.coef_, exact.astype(np.float32), strict=True)
    expected = wide @ model.coef_ + model.intercept_
    assert_array_equal(model.predict(layout(X)), expected.astype(np.float32), strict=True)


def test_a_warm_start_takes_rounded_coefficients():
    model = rnbpg.LogisticRegression(warm_start=True, tol=1e-12).fit(X, CLASSES)
    first = model.coef_
    assert_allclose(model.fit(X, CLASSES).coef_, first, atol=1e-5, strict=True)


def test_what_is_too_large_for_single_precision_stays_double():
    large, plain = (rnbpg.Ridge().fit(X, Y * scale) for scale in (1e50, 1))
    assert_allclose(large.predict(X) / 1e50, plain.predict(X), atol=1e-6)


@pytest.mark.parametrize(
    "kind",
    [
        "Lasso",
        "ElasticNetCV",
        "GroupLasso",
        "MCPRegression",
        "LinearSVC",
        "SparseLogisticRegression",
    ],
)
def test_the_other_estimators_stay_double(kind):
    model = getattr(rnbpg, kind)().fit(X, CLASSES)
    scores = getattr(model, "decision_function", model.predict)(X)
    assert model.coef_.dtype == scores.dtype == np.float64
