"""Values that a careless conversion would change, and problems too large for the memory."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import rnbpg

X = np.random.default_rng(0).integers(0, 3, size=(60, 4)).astype(float)
Y = X @ [1, -2, 3, 0] + np.arange(60) % 3
TIGHT = {"tol": 1e-12, "random_state": 0}

ENTRY_POINTS = {
    "solve": lambda data: rnbpg.solve(data, Y, alpha=0.1, **TIGHT).coef,
    "path": lambda data: rnbpg.lasso_path(data, Y, alphas=[1, 0.1], **TIGHT)[1],
    "fit": lambda data: rnbpg.Lasso(0.1, **TIGHT).fit(data, Y).coef_,
    "cv": lambda data: rnbpg.ElasticNetCV(alphas=3, **TIGHT).fit(data, Y).mse_path_,
    "classifier": lambda data: rnbpg.LinearSVC(**TIGHT).fit(data, Y > 3).coef_,
    "predict": lambda data: rnbpg.Lasso(0.1, **TIGHT).fit(X, Y).predict(data),
    "scores": lambda data: rnbpg.LinearSVC(**TIGHT).fit(X, Y > 3).decision_function(data),
}


def frame(values, fills):
    """A fill of None makes a dense column."""
    types = {j: pd.SparseDtype(float, fill) for j, fill in enumerate(fills) if fill is not None}
    return pd.DataFrame(values).astype(types)


@pytest.mark.filterwarnings("ignore:pandas.DataFrame with sparse columns")
@pytest.mark.parametrize("call", ENTRY_POINTS.values(), ids=ENTRY_POINTS)
class TestSparseColumns:
    @pytest.mark.parametrize("fills", [[1, 1, 1, 1], [0, 2, np.nan, 1], [None, 2, 0, None]])
    def test_gaps_stand_for_the_fill_value(self, call, fills):
        data = frame(X, fills)
        assert_allclose(call(data), call(X), rtol=1e-5, atol=1e-5)
        pd.testing.assert_frame_equal(data, frame(X, fills))

    @pytest.mark.parametrize("fills", [[0, np.nan, 0, 0], [None, np.nan, None, None]])
    def test_gaps_that_stand_for_nan_are_refused(self, call, fills):
        values = X.copy()
        values[values[:, 1] == 0, 1] = np.nan
        with pytest.raises(ValueError, match=r"NaN.*column 1.*fillna\(0\)"):
            call(frame(values, fills))
        assert_allclose(call(frame(values, fills).fillna(0)), call(X), rtol=1e-5, atol=1e-5)


def test_sparse_columns_of_other_types_keep_their_names_and_values():
    values = np.column_stack([X[:, :2], X[:, 2:] > 0])
    fills = [(int, 2), (np.float32, 1), (bool, False), (bool, True)]
    columns = zip("abcd", values.T, fills, strict=True)
    data = pd.DataFrame(
        {name: pd.arrays.SparseArray(x.astype(t), fill_value=f) for name, x, (t, f) in columns}
    )
    y = pd.Series(pd.arrays.SparseArray(Y, fill_value=Y[0]))
    fitted = rnbpg.Lasso(0.1, **TIGHT).fit(data, y)
    assert fitted.feature_names_in_.tolist() == list("abcd")
    assert_allclose(fitted.coef_, rnbpg.Lasso(0.1, **TIGHT).fit(values, Y).coef_, atol=1e-5)


SINGLE = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "frame": pd.DataFrame,
    "csr": sparse.csr_array,
    "csc": sparse.csc_matrix,
}


@pytest.mark.parametrize("layout", SINGLE.values(), ids=SINGLE)
class TestSinglePrecision:
    def test_large_features_lose_no_digits(self, layout):
        values = 1e7 + np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
        data, y = layout(values.astype(np.float32)), np.array([15, 11, 7, 7])
        found = rnbpg.Lasso(0.5, **TIGHT).fit(data, y).predict(data)
        assert_allclose(found, [13, 12, 8, 7], atol=1e-5)
        search = rnbpg.LassoCV(alphas=[0.5], cv=[(range(4), range(4))], **TIGHT).fit(data, y)
        assert_allclose(search.mse_path_, 1.5, atol=1e-5)

    @pytest.mark.parametrize("shape", [(9000, 300), (300, 9000)])
    def test_scores_are_exact_without_a_whole_copy(self, layout, shape):
        random = np.random.default_rng(0)
        values = random.integers(0, 3, shape) * (1 << 22)
        values[:2] = values[-2:] = values[:, :2] = values[:, -2:] = 0
        model = rnbpg.LinearSVC().fit(np.eye(3, shape[1]), [0, 1, 2])
        model.coef_, model.intercept_ = random.integers(-999, 999, (3, shape[1])) / 8, 0.5
        data = layout(values.astype(np.float32))
        tracemalloc.start()
        found = model.decision_function(data)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert_array_equal(found, values @ model.coef_.T + 0.5)
        assert peak < 2 * values.size

    def test_rows_of_zeros_score_the_intercept(self, layout):
        model = rnbpg.Lasso(0.1).fit(X, Y)
        assert_array_equal(model.predict(layout(np.zeros((2, 4), np.float32))), model.intercept_)


TOO_LARGE = """
import resource, pytest, rnbpg, scipy.sparse

X = scipy.sparse.csr_array(([1.0, 1.0], [0, 1], [0, 1, 2]), shape=(2, 100_000_000))
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + (1 << 30),) * 2)
for call in rnbpg.solve, rnbpg.Lasso().fit, rnbpg.lasso_path:
    with pytest.raises(MemoryError, match="not enough memory .* GB") as caught:
        call(X, [1, 2])
    assert isinstance(caught.value, ValueError)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_a_problem_beyond_the_memory_is_a_memory_error():
    child = subprocess.run([sys.executable, "-c", TOO_LARGE], capture_output=True, check=False)
    assert child.returncode == 0, child.stderr.decode()
