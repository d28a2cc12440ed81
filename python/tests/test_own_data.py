"""`solve` on an operator and on a Gram matrix, against scikit-learn on the rows."""

import doctest
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning

from rnbpg import Gram, solve


def operator(X, matvec=None, rmatvec=None):
    return LinearOperator(X.shape, matvec or X.dot, rmatvec or X.T.dot, dtype=float)


def test_an_operator_gives_the_weighted_elastic_net_of_scikit_learn(diabetes):
    X, y = diabetes
    weights, offset = np.arange(len(y)) % 3, np.sin(np.arange(len(y)))
    theirs = linear_model.ElasticNet(0.01, l1_ratio=0.9, tol=1e-14).fit(X, y - offset, weights)
    model = {"penalty": "elastic_net", "alpha": 0.01, "l1_ratio": 0.9, "tol": 1e-12}
    ours = solve(operator(X), y, sample_weight=weights, offset=offset, **model)
    assert (ours.status, ours.criterion) == ("converged", "gap")
    assert ours.coef == pytest.approx(theirs.coef_, abs=1e-3)
    assert ours.intercept == pytest.approx(theirs.intercept_)
    again = solve(operator(X), y, sample_weight=weights, offset=offset, start=ours, **model)
    assert again.iterations == 0


def test_an_operator_gives_logistic_regression_and_nonnegative_least_squares(cancer):
    X, y = cancer
    theirs = linear_model.LogisticRegression(solver="newton-cholesky", tol=1e-12).fit(X, y)
    ours = solve(aslinearoperator(X), y, loss="logistic", penalty="l2", tol=1e-12)
    assert ours.coef == pytest.approx(theirs.coef_[0], abs=1e-4)
    ours = solve(aslinearoperator(X), y, lam=0, positive=True, fit_intercept=False)
    assert ours.coef == pytest.approx(optimize.nnls(X, y)[0], abs=1e-9)


def test_an_operator_needs_only_the_names_and_may_spoil_its_argument(diabetes):
    X, y = diabetes

    class Untidy:
        shape = X.shape

        def matvec(self, x):
            product = (X @ x).tolist()
            x[:] = np.nan
            return product

        def rmatvec(self, u):
            return np.repeat(u @ X, 2)[::2]

    assert solve(Untidy(), y).objective == pytest.approx(solve(X, y).objective, rel=1e-6)


@pytest.mark.parametrize("kind", [KeyError, KeyboardInterrupt])
@pytest.mark.parametrize("calls", [0, 10])
def test_an_exception_in_a_product_comes_out_as_it_is(diabetes, kind, calls):
    (X, y), raised, seen = diabetes, kind("mine"), []

    def matvec(x):
        seen.append(x)
        if len(seen) > calls:
            raise raised
        return X @ x

    with pytest.raises(kind) as caught:
        solve(operator(X, matvec), y)
    assert caught.value is raised and caught.traceback[-1].name == "matvec"
    assert len(seen) == calls + 1


def test_a_bad_operator_is_named(diabetes):
    X, y = diabetes
    for bad, options, words in [
        (operator(X, rmatvec=lambda u: 1.001 * (u @ X)), {}, "adjoint does not match"),
        (operator(X, lambda x: np.full(len(y), np.nan)), {}, "NaN"),
        (operator(X, lambda x: X @ x + 0j), {}, "matvec must hold real numbers"),
        (aslinearoperator(X + 0j), {}, "real operator"),
        (operator(X[1:]), {}, "y must have the shape"),
        (operator(X), {"penalty": "mcp"}, "nonconvex"),
        (operator(X), {"method": "rbcd"}, "other than auto"),
    ]:
        with pytest.raises(ValueError, match=words):
            solve(bad, y, **options)
    with pytest.raises(NotImplementedError, match="rmatvec"):
        solve(LinearOperator(X.shape, X.dot), y)
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        solve(operator(X), y, max_iter=2)


@pytest.mark.parametrize("rows", [442, 6])
@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
@pytest.mark.parametrize("has_norm", [True, False])
def test_a_gram_matrix_gives_the_lasso_of_scikit_learn(diabetes, rows, store, has_norm):
    X, y = (part[:rows] for part in diabetes)
    theirs = linear_model.Lasso(0.1, fit_intercept=False, tol=1e-14, max_iter=10**6).fit(X, y)
    gram = Gram(store(X.T @ X), y_norm_sq=y @ y if has_norm else None, n_samples=rows)
    ours = solve(gram, X.T @ y, alpha=0.1, fit_intercept=False, tol=1e-10)
    assert ours.status == "converged"
    assert ours.coef == pytest.approx(theirs.coef_, abs=1e-2)
    squares = np.sum((X @ ours.coef - y) ** 2) - (0 if has_norm else y @ y)
    assert ours.objective == pytest.approx(squares / 2 / rows + 0.1 * np.abs(ours.coef).sum())


def test_a_bad_gram_matrix_is_named(diabetes):
    X, y = diabetes
    gram = X.T @ X
    for bad, options, words in [
        (Gram(np.triu(gram)), {}, "both triangles"),
        (Gram(gram - 0.1 * np.eye(10)), {}, "positive semidefinite"),
        (Gram(gram, y_norm_sq=1), {}, "at least"),
        (Gram(X), {}, "square"),
        (Gram(gram), {"alpha": 1}, "number of samples"),
        (Gram(gram), {"fit_intercept": True}, "an intercept"),
        (Gram(gram), {"sample_weight": 2}, "sample_weight"),
    ]:
        with pytest.raises(ValueError, match=words):
            solve(bad, X.T @ y, **{"fit_intercept": False} | options)


def test_the_examples_in_the_documentation_hold():
    page = (Path(__file__).parents[2] / "docs/data.md").read_text(encoding="utf-8")
    examples = doctest.DocTestParser().get_doctest(page.replace("```", ""), {}, "page", None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted > 0 and failed == 0
