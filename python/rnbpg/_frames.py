"""pandas' sparse columns, whose gaps stand for a fill value that need not be 0."""

import sys
from typing import Any


def with_zero_fill(X: Any) -> Any:
    """`X`, with the gaps in its sparse columns standing for 0, as SciPy takes them to."""
    # Whoever has a data frame has imported pandas.
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(X, pandas.DataFrame):
        return X
    if not any(_needs_change(pandas, dtype) for dtype in X.dtypes):
        return X
    columns = (_refilled(pandas, name, column.array) for name, column in X.items())
    frame = pandas.DataFrame(dict(enumerate(columns)), copy=False)
    frame.columns = X.columns
    return frame


def _needs_change(pandas: Any, dtype: Any) -> bool:
    if not isinstance(dtype, pandas.SparseDtype):
        return False
    # Truth values beside numbers would become objects, which SciPy refuses.
    return pandas.isna(dtype.fill_value) or dtype.fill_value != 0 or dtype.kind == "b"


def _refilled(pandas: Any, name: object, values: Any) -> Any:
    if not _needs_change(pandas, values.dtype):
        return values
    has_gaps = values.npoints < len(values)
    if has_gaps and pandas.isna(values.fill_value):
        raise ValueError(
            f"X contains NaN: it is the fill value of the sparse column {name!r}; "
            "if the gaps stand for zeros, use X.fillna(0)"
        )
    numbers = pandas.SparseDtype("uint8" if values.dtype.kind == "b" else values.dtype.subtype, 0)
    if has_gaps and values.fill_value == 0:
        return values.astype(numbers)
    dense = values.to_dense() if has_gaps else values.sp_values
    return pandas.arrays.SparseArray(dense, dtype=numbers)
