"""Brings input to the types that the engine borrows. It is the engine that checks the values."""

from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn import get_config
from sklearn.utils import check_array

from ._frames import with_zero_fill

Vector: TypeAlias = NDArray[np.float64]
Floats: TypeAlias = NDArray[np.floating[Any]]
# An array, a data frame, nested lists, or a SciPy sparse matrix or array.
Matrix: TypeAlias = Any

FLOATS = (np.float64, np.float32)
# What scikit-learn's checks should do to a matrix, which is neither to read nor to copy a good one.
MATRIX_RULES = {"accept_sparse": ("csc", "csr"), "dtype": FLOATS, "ensure_all_finite": False}


class Start(NamedTuple):
    """The point that a solve starts from."""

    coef: Vector
    intercept: float = 0.0
    dual: Vector | None = None


class Samples(NamedTuple):
    """A matrix as flat views of its memory, with its rows' weights and offsets."""

    shape: tuple[int, int]
    by_columns: bool
    values: NDArray[Any]
    pattern: tuple[NDArray[Any], NDArray[Any]] | None
    """A sparse matrix's offsets and indices."""
    weights: Vector | None
    offset: Vector | None
    targets: int = 1
    """How many the target holds, end to end."""
    events: Vector | None = None
    strata: NDArray[np.uintp] | None = None
    gram: tuple[float | None, float | None] | None = None
    """If the matrix is `X.T @ X` and the target `X.T @ y`: `y @ y` and the number of rows."""
    constant: float = 0.0
    """If it is not 0, the value of a last column that stands for a penalised intercept."""

    @classmethod
    def of(cls, X: Matrix, weights: Vector | None = None, offset: Vector | None = None) -> Self:
        """`X` has passed `matrix`, or scikit-learn's checks under `MATRIX_RULES`."""
        if isinstance(X, np.ndarray):
            by_columns = abs(X.strides[0]) <= abs(X.strides[1])
            values = _flat(X.ravel("F" if by_columns else "C"))
            return cls(X.shape, by_columns, values, None, weights, offset)
        # SciPy lets these arrays run on past the last entry.
        used = slice(X.indptr[-1])
        index = np.int32 if X.indptr.dtype == X.indices.dtype == np.int32 else np.int64
        pattern = _flat(X.indptr, index), _flat(X.indices[used], index)
        return cls(X.shape, X.format == "csc", _flat(X.data[used]), pattern, weights, offset)


def _flat(values: NDArray[Any], dtype: type | None = None) -> NDArray[Any]:
    values = np.ascontiguousarray(values, dtype)
    return values if values.flags.aligned else values.copy()


def refuse_masked(values: object, name: str) -> None:
    """Converting a masked array would bring back the entries that it hides."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.getmaskarray(values).any():
        raise ValueError(f"{name} has masked entries; fill them in or leave their rows out")


def as_meant(X: Matrix) -> Matrix:
    """`X` in a form whose values scikit-learn's conversions keep."""
    refuse_masked(X, "X")
    return with_zero_fill(X)


def matrix(X: Matrix) -> Matrix:
    """An array or a compressed sparse matrix, of f64 or f32."""
    is_known = type(X) is np.ndarray or (sparse.issparse(X) and X.format in ("csc", "csr"))
    # `check_array` takes a twentieth of a small solve.
    if is_known and X.ndim == 2 and X.dtype in FLOATS:
        return X
    return check_array(as_meant(X), input_name="X", **MATRIX_RULES)


def by_columns(X: Matrix) -> Matrix:
    """Spares the engine a transpose of sparse rows in each of several calls."""
    return X.tocsc() if sparse.issparse(X) else X


def with_constant(X: Matrix, value: float) -> Matrix:
    """A copy of `X` with one more column."""
    column = np.full((X.shape[0], 1), float(value))
    if sparse.issparse(X):
        return sparse.hstack([X, type(X)(column)], format=X.format)
    return np.hstack([X, column])


def compressed(coefs: Any) -> Matrix:
    """Rows of coefficients, in the sparse type that scikit-learn is set to return."""
    wants_array = get_config().get("sparse_interface") == "sparray"
    return (sparse.csr_array if wants_array else sparse.csr_matrix)(coefs)


def floats(values: ArrayLike, name: str) -> NDArray[np.float64]:
    """An array of any shape."""
    refuse_masked(values, name)
    if sparse.issparse(values):
        raise TypeError(f"{name} must be dense, not sparse")
    array = np.asarray(values)
    if values is None or array.dtype.kind not in "biufO":
        raise ValueError(f"{name} must hold real numbers, not {array.ravel()[:3].tolist()}")
    try:
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None


def narrowed(values: Floats) -> Floats:
    """Rounded to f32, unless that would make one of them infinite."""
    try:
        with np.errstate(over="raise", under="ignore"):
            return values.astype(np.float32)
    except FloatingPointError:
        return values


def vector(values: ArrayLike, name: str, length: int) -> Vector:
    array = floats(values, name)
    if array.shape != (length,):
        raise ValueError(f"{name} must have the shape ({length},), not {array.shape}")
    return _flat(array)


def optional(values: ArrayLike | None, name: str, length: int) -> Vector | None:
    """A vector, of which a single number stands for every entry."""
    if values is None:
        return None
    return vector(np.full(length, values) if np.isscalar(values) else values, name, length)


def labels(values: ArrayLike | None, name: str) -> NDArray[np.uintp] | None:
    """Labels of any kind, as their ranks."""
    if values is None:
        return None
    array = np.asarray(values)
    if array.ndim != 1:
        raise ValueError(f"{name} must be a flat list of labels, not of the shape {array.shape}")
    return np.unique(array, return_inverse=True)[1].astype(np.uintp)
