import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model

import rnbpg

# Small integers, which every type below holds exactly.
X = np.random.default_rng(0).integers(0, 4, size=(60, 8)).astype(float)
Y = X @ np.arange(8) + np.arange(60) % 5


def unaligned(X):
    return np.frombuffer(b"\0" + X.tobytes(), offset=1).reshape(X.shape)


def with_index_types(offsets, indices):
    def convert(X):
        X = sparse.csc_array(X)
        X.indptr, X.indices = X.indptr.astype(offsets), X.indices.astype(indices)
        return X

    return convert


def unsorted_with_repeats(X):
    indices = np.tile(np.arange(X.shape[1])[::-1], 2 * len(X))
    offsets = np.arange(len(X) + 1) * 2 * X.shape[1]
    return sparse.csr_array((np.tile(X[:, ::-1] / 2, 2).ravel(), indices, offsets), X.shape)


def with_spare_room(X):
    X = sparse.csr_array(X)
    X.data, X.indices = np.append(X.data, np.nan), np.append(X.indices, X.indices[0])
    return X


LAYOUTS = {
    "columns": np.asfortranarray,
    "single": np.float32,
    "half": np.float16,
    "integers": np.int8,
    "big-endian": lambda X: X.astype(">f8"),
    "strided": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "reversed": lambda X: X[::-1].copy()[::-1],
    "unaligned": unaligned,
    "lists": np.ndarray.tolist,
    "frame": pd.DataFrame,
    "mixed frame": lambda X: pd.DataFrame(X).astype({0: "Int64", 1: "float32"}),
    "csr": sparse.csr_matrix,
    "csc single": lambda X: sparse.csc_array(X, dtype=np.float32),
    "coo integers": lambda X: sparse.coo_array(X, dtype=int),
    "wide indices": with_index_types(np.int64, np.int64),
    "mixed indices": with_index_types(np.int64, np.int32),
    "repeats": unsorted_with_repeats,
    "spare room": with_spare_room,
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_answer(layout):
    expected = linear_model.Lasso(0.5, tol=1e-12).fit(X, Y).coef_
    assert_allclose(rnbpg.solve(layout(X), Y, alpha=0.5, tol=1e-12).coef, expected, atol=1e-5)
    assert_allclose(rnbpg.Lasso(0.5, tol=1e-12).fit(layout(X), Y).coef_, expected, atol=1e-5)


def test_unsorted_sparse_input_is_left_as_it_was():
    matrix = unsorted_with_repeats(X)
    for estimator in (rnbpg.Lasso(), rnbpg.LassoCV(alphas=3), rnbpg.LinearSVC()):
        estimator.fit(matrix, Y > Y.mean()).predict(matrix)
    for part in ("data", "indices", "indptr"):
        assert np.array_equal(getattr(matrix, part), getattr(unsorted_with_repeats(X), part))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_read_only_mapped_file_is_not_copied_in_python(tmp_path, order, dtype):
    values = np.random.default_rng(0).normal(size=(1000, 1000))
    np.save(tmp_path / "X.npy", np.asarray(values, dtype, order))
    mapped, y = np.load(tmp_path / "X.npy", mmap_mode="r"), values[:, 0]
    tracemalloc.start()
    fitted = [
        rnbpg.solve(mapped, y, alpha=0.5).coef,
        rnbpg.Lasso(0.5).fit(pd.DataFrame(mapped, copy=False), y).coef_,
        rnbpg.LassoCV(alphas=[0.5]).fit(mapped, y).coef_,
        rnbpg.SparseLogisticRegression(0.2).fit(mapped, y > 0).coef_,
    ]
    rnbpg.Lasso(0.5).fit(mapped, y).predict(mapped)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < mapped.nbytes / 5
    assert [np.flatnonzero(coef).tolist() for coef in fitted] == [[0]] * 4


def with_entry(values, entry):
    values = values.copy()
    values.flat[5] = entry
    return values


def with_index(index):
    matrix = sparse.csc_array(X)
    matrix.indices[3] = index
    return matrix


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ({"X": with_entry(X, np.nan)}, "NaN or infinite"),
        ({"X": sparse.csr_array(with_entry(X, np.inf))}, "NaN or infinite"),
        ({"X": with_index(60)}, "index at position 3"),
        ({"X": with_index(-1)}, "index at position 3"),
        ({"X": X[0]}, "2D array"),
        ({"X": X[:, :0]}, "no columns"),
        ({"X": X[:0], "y": []}, "no rows"),
        ({"X": X + 1j}, "Complex"),
        ({"X": np.ma.masked_equal(X, 0)}, "X has masked entries"),
        ({"y": Y[1:]}, r"y must have the shape \(60,\), not \(59,\)"),
        ({"y": with_entry(Y, np.nan)}, "entry 5 of the target"),
        ({"y": ["yes", "no"] * 30}, "y must hold real numbers"),
        ({"y": None}, "y must hold real numbers"),
        ({"sample_weight": -Y}, "sample weight must be 0 or more"),
        ({"loss": "logistic"}, "more than two classes"),
        ({"loss": "absolute"}, 'loss must be one of .*"huber"'),
        ({"penalty": "group"}, "needs groups"),
        ({"penalty": "group", "groups": [0, 1]}, "expected 8 values, found 2"),
        ({"gamma": 3}, "gamma does not apply"),
        ({"lam": 1, "alpha": 1}, "only one of"),
        ({"alpha": -1}, "alpha must be finite and not negative"),
        ({"alpha": "1"}, "alpha must be a number, not '1'"),
        ({"fit_intercept": "no"}, "fit_intercept must be True or False"),
        ({"max_iter": -1}, "max_iter must be from 0"),
        ({"max_iter": 2.5}, "max_iter must be an integer"),
        ({"time_limit": np.nan}, "time_limit must be 0 or more"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"bounds": (1, 0)}, "bounds must be a range"),
        ({"bounds": 1}, "bounds must be a pair"),
        ({"start": [0]}, "start must have the shape"),
    ],
)
def test_solve_names_the_cause_of_bad_input(arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        rnbpg.solve(**{"X": X, "y": Y, **arguments})


@pytest.mark.parametrize(
    "estimator, cause",
    [
        (rnbpg.Lasso(alpha=None), "alpha must have a value"),
        (rnbpg.ElasticNet(l1_ratio="1"), "l1_ratio must be a number"),
        (rnbpg.ElasticNet(l1_ratio=2), "l1 ratio must be from 0 to 1"),
        (rnbpg.LassoCV(alphas=[]), "alphas must be"),
        (rnbpg.LassoCV(alphas=-3), "at least 1"),
        (rnbpg.LassoCV(cv=[(np.arange(60), np.arange(0))]), "one side of a split has no rows"),
        (rnbpg.MCPRegression(weights=[1]), "weights must have the shape"),
        (rnbpg.LinearSVC(C=0), "C must be a positive number"),
        (rnbpg.LinearSVC(loss="logistic"), "loss must be one of"),
        (rnbpg.LinearSVC(class_weight={0: -1}), "class_weight must be finite and 0 or more"),
        (rnbpg.LinearSVR(epsilon=-1), "epsilon"),
        (rnbpg.LogisticRegression(solver="adam"), "solver must be one of"),
        (rnbpg.LogisticRegression("elasticnet", l1_ratio=None), "needs an l1_ratio"),
        (rnbpg.LogisticRegressionCV(Cs=[1, 0]), "Cs must be"),
        (rnbpg.LogisticRegressionCV(penalty=None), "no C to choose"),
        (rnbpg.Ridge([1, 2]), "alpha has 2 values, but y has 1 targets"),
        (rnbpg.Ridge(-1), "alpha must be finite and not negative"),
        (rnbpg.RidgeCV([0, 1]), "alphas must be .* above 0"),
        (rnbpg.RidgeCV(cv=3, store_cv_results=True), "store_cv_results needs leave-one-out"),
        (rnbpg.MultiTaskLassoCV(), "for one, use LassoCV"),
        (rnbpg.GammaRegressor(), "above 0"),
        (rnbpg.TweedieRegressor(power=1.5, link="identity"), "identity link"),
        (rnbpg.QuantileRegressor(quantile=1), "quantile must be between"),
        (rnbpg.GeneralizedLinearModel(delta=1), "delta does not apply"),
        (rnbpg.GeneralizedLinearModelCV(select="worst"), "select must be one of"),
        (rnbpg.GeneralizedLinearModelCV(measure="concordance"), "of a regression"),
        (rnbpg.Lasso(precompute=np.eye(3)), "precompute must have the shape"),
        (rnbpg.Lasso(precompute=np.eye(8), fit_intercept=False), "not the Gram matrix"),
    ],
    ids=str,
)
def test_estimators_name_the_cause_of_a_bad_parameter(estimator, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        estimator.fit(X, (Y > Y.mean()).astype(int))
