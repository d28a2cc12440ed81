import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model
from sklearn.model_selection import ShuffleSplit

import rnbpg

LAYOUTS = [np.ascontiguousarray, np.asfortranarray, sparse.csr_array]
ALPHAS = [10, 1e-3, 0.3]


def problem(rows, features):
    random = np.random.default_rng(0)
    X = random.normal(1, 1, (rows, features)) * (random.random((rows, features)) < 0.7)
    X[:, 0] = 3
    Y = X[:, 1:3] @ random.normal(size=(2, 3)) + random.normal(5, [0.1, 1, 9], (rows, 3))
    return X, Y, np.arange(rows) % 4 * 0.5


def by_least_squares(X, y, weights, alpha, has_intercept):
    """Coefficients and then the intercept, from an SVD of the columns at unit length."""
    ones = np.full((len(X), 1), float(has_intercept))
    roots = np.sqrt(weights)[:, None]
    ridge = np.sqrt(alpha) * np.eye(X.shape[1], X.shape[1] + 1)
    matrix = np.vstack([roots * np.hstack([X, ones]), ridge])
    lengths = np.linalg.norm(matrix, axis=0).clip(1e-300)
    right = np.vstack([roots * y, np.zeros((X.shape[1], y.shape[1]))])
    return np.linalg.lstsq(matrix / lengths, right)[0] / lengths[:, None]


def refitted_errors(X, Y, weights, has_intercept):
    errors = np.empty((*Y.shape, len(ALPHAS)))
    for row, place in np.ndindex(len(X), len(ALPHAS)):
        others = weights * (np.arange(len(X)) != row)
        solution = by_least_squares(X, Y, others, ALPHAS[place], has_intercept)
        errors[row, :, place] = np.append(X[row], 1) @ solution - Y[row]
    return errors


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("shape", [(40, 20), (12, 9), (12, 8), (12, 30)], ids=str)
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_leave_one_out_is_a_refit_without_each_row(layout, shape, fit_intercept):
    X, Y, weights = problem(*shape)
    options = {"scoring": "r2", "store_cv_results": True, "fit_intercept": fit_intercept}
    model = rnbpg.RidgeCV(ALPHAS, **options).fit(layout(X), Y, weights)
    expected = refitted_errors(X, Y, weights, fit_intercept)
    assert_allclose(model.cv_results_ - Y[..., None], expected, rtol=1e-7, atol=1e-7)


def test_leave_one_out_keeps_its_digits_in_raw_units():
    X, Y, _ = problem(40, 6)
    X *= [1, 1e-3, 1, 1e9, 1e5, 1]
    model = rnbpg.RidgeCV(ALPHAS, store_cv_results=True).fit(X, Y)
    assert_allclose(model.cv_results_, refitted_errors(X, Y, np.ones(40), True) ** 2, rtol=1e-6)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("columns", [0, [0], [0, 1, 2]], ids=str)
@pytest.mark.parametrize(
    "options",
    [
        {"store_cv_results": True},
        {"alpha_per_target": True},
        {"scoring": "neg_mean_absolute_error", "store_cv_results": True},
        {"cv": 3},
        {"cv": ShuffleSplit(2, random_state=0), "scoring": "neg_mean_squared_error"},
    ],
    ids=str,
)
def test_cross_validation_agrees_with_scikit_learn(layout, columns, options):
    X, Y, weights = problem(1100, 20)
    ours = rnbpg.RidgeCV([1e4, 1e-3, 30], **options).fit(layout(X), Y[:, columns], weights + 1)
    theirs = linear_model.RidgeCV([1e4, 1e-3, 30], **options).fit(X, Y[:, columns], weights + 1)
    for name in {"alpha_", "best_score_", "coef_", "intercept_", "cv_results_"} & set(vars(theirs)):
        assert np.shape(getattr(ours, name)) == np.shape(getattr(theirs, name))
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("shape", [(40, 5), (12, 30), (500, 300)], ids=str)
@pytest.mark.parametrize("alpha", [2.0, np.array(ALPHAS)], ids=["shared", "own"])
def test_ridge_agrees_with_scikit_learn(layout, shape, alpha):
    X, Y, weights = problem(*shape)
    ours = rnbpg.Ridge(alpha, tol=1e-12).fit(layout(X), Y, weights)
    theirs = linear_model.Ridge(alpha).fit(X, Y, weights)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-5, strict=True)
    assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-4, strict=True)


@pytest.mark.parametrize("shape", [(40, 5), (12, 30)], ids=str)
def test_without_a_penalty_the_answer_has_the_least_norm(shape):
    X, Y, _ = problem(*shape)
    X = np.hstack([X, 2 * X[:, 1:3]])
    ours = rnbpg.Ridge(0, fit_intercept=False).fit(X, Y[:, 0])
    assert_allclose(ours.coef_, np.linalg.pinv(X) @ Y[:, 0], atol=1e-9)


def test_a_positive_ridge_meets_its_optimality_conditions(diabetes):
    X, y = diabetes
    model = rnbpg.Ridge(0.1, positive=True).fit(X, y)
    pulls = X.T @ (y - model.predict(X)) - 0.1 * model.coef_
    assert model.coef_.min() == 0 and pulls.max() < 1e-3
    assert_allclose(pulls[model.coef_ > 0], 0, atol=1e-3)
