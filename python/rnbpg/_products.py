"""Products in f64. Left alone, NumPy and SciPy would first copy all of an f32 matrix."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ._arrays import Matrix

# So many entries are widened at a time, and stay in the cache until they are multiplied.
_PART_ENTRIES = 1 << 16
# A dense part takes at most so many adjacent entries, which leaves it several lines.
_RUN_ENTRIES = 1 << 12


def product(X: Matrix, coefs: NDArray[np.float64]) -> NDArray[np.float64]:
    """`X @ coefs`, for an array or a compressed sparse matrix."""
    if X.dtype == np.float64:
        return X @ coefs
    coefs = np.ascontiguousarray(coefs, np.float64)
    total = np.zeros((X.shape[0], *coefs.shape[1:]))
    for rows, columns in _sparse_parts(X) if sparse.issparse(X) else _dense_parts(X):
        total[rows] += X[rows, columns] @ coefs[columns]
    return total


def _dense_parts(X: NDArray[np.float32]) -> list[tuple[slice, slice]]:
    by_rows = abs(X.strides[1]) <= abs(X.strides[0])
    run = min(X.shape[1] if by_rows else X.shape[0], _RUN_ENTRIES)
    height, width = (_PART_ENTRIES // run, run) if by_rows else (run, _PART_ENTRIES // run)
    return [
        (slice(row, row + height), slice(column, column + width))
        for row in range(0, X.shape[0], height)
        for column in range(0, X.shape[1], width)
    ]


def _sparse_parts(X: Matrix) -> list[tuple[slice, slice]]:
    """Runs of whole stored lines."""
    by_rows = X.format == "csr"
    # A run of columns adds to every row, so it should have as many entries to be worth that.
    entries = _PART_ENTRIES if by_rows else max(_PART_ENTRIES, X.shape[0])
    starts = np.searchsorted(X.indptr, np.arange(0, X.nnz, entries))
    runs = [slice(*ends) for ends in pairwise(np.unique([*starts, len(X.indptr) - 1]).tolist())]
    return [(run, slice(None)) if by_rows else (slice(None), run) for run in runs]
