import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model

import rnbpg


@pytest.mark.parametrize("rows", [8, 400])
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
def test_a_ridge_path_is_scikit_learns_ridge_at_each_strength(diabetes, rows, storage):
    X, y = (part[:rows] for part in diabetes)
    fits = rnbpg.path(storage(X), y, penalty="l2", alphas=np.geomspace(1e-5, 1, 40), tol=1e-12)
    assert set(fits.statuses) == {"converged"} and (np.diff(fits.alphas) < 0).all()
    for k, alpha in enumerate(fits.alphas):
        theirs = linear_model.Ridge(alpha * rows).fit(X, y)
        assert_allclose(fits.coefs[:, k], theirs.coef_, atol=1e-5 * abs(theirs.coef_).max())
        assert_allclose(fits.intercepts[k], theirs.intercept_, rtol=1e-5)


def test_a_logistic_path_starts_at_zero_and_meets_the_optimality_conditions(diabetes):
    X, y = diabetes[0], diabetes[1] > 140
    weights, factors = 1 + np.arange(len(y)) % 3, np.linspace(0.5, 2, X.shape[1])
    model = {"loss": "logistic", "sample_weight": weights, "penalty_factors": factors}
    fits = rnbpg.path(X, y, alphas=30, eps=0.01, tol=1e-13, **model)
    assert not fits.coefs[:, 0].any() and fits.coefs[:, 1].any()
    assert fits.alphas[-1] == pytest.approx(0.01 * fits.alphas[0])
    residuals = y[:, None] - 1 / (1 + np.exp(-X @ fits.coefs - fits.intercepts))
    pulls = X.T * weights @ residuals / weights.sum() / np.outer(factors, fits.alphas)
    assert_allclose(weights @ residuals, 0, atol=1e-6)
    # A gap bounds only the square of the error in a gradient.
    assert abs(pulls).max() < 1 + 1e-5
    assert_allclose(pulls[fits.coefs != 0], np.sign(fits.coefs[fits.coefs != 0]), atol=1e-5)


@pytest.mark.parametrize("name", ["alpha", "start", "threads", "colour"])
def test_a_path_refuses_an_argument_that_it_lacks_by_name(diabetes, name):
    with pytest.raises(TypeError, match=name):
        rnbpg.path(*diabetes, **{name: 1})


@pytest.mark.parametrize("labels", [[0.5, 1.5], ["a", "b", "c"]], ids=str)
def test_a_path_fits_each_class_against_the_rest(wine, labels):
    X, y = wine[0], np.take(labels, np.unique(wine[1], return_inverse=True)[1], mode="clip")
    fits = rnbpg.path(X, y, loss="logistic", penalty="l2", alphas=[0.1], tol=1e-12)
    theirs = linear_model.LogisticRegression(C=10 / len(y), solver="newton-cg", tol=1e-10)
    expected = [theirs.fit(X, y == own).coef_[0] for own in labels[len(labels) == 2 :]]
    assert fits.classes.tolist() == labels
    assert_allclose(fits.coefs[..., 0], np.squeeze(expected), atol=1e-5)
