"""A data frame's text and categorical columns, as a sparse feature for each level."""

import sys
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils import check_array

from ._arrays import MATRIX_RULES, Matrix, as_meant, matrix
from ._controls import warn

# For each column, its sorted levels, or None if it holds numbers.
Levels: TypeAlias = list[list[str] | None]

# As in the command: below this share of words, they are more likely mistakes than levels.
_WORDS_IN_TEXT = 0.8
# The level that the command gives to gaps.
_MISSING = "(missing)"


class Table(NamedTuple):
    """A matrix, and what is known of its features if it was a data frame."""

    X: Matrix
    names: list[str] | None = None
    widths: list[int] | None = None

    @classmethod
    def of(cls, X: Matrix) -> Self:
        if not _library(X):
            return cls(matrix(X))
        levels = find_levels(X)
        names = feature_names(list(X.columns), levels)
        return cls(matrix(X) if levels is None else encode(X, levels), names, widths(levels))


def feature_names(columns: Any, levels: Levels | None) -> list[str]:
    names = []
    for column, own in zip(columns, levels or [None] * len(columns), strict=True):
        names += [str(column)] if own is None else [f"{column}={level}" for level in own]
    return names


def widths(levels: Levels | None) -> list[int] | None:
    return None if levels is None else [1 if own is None else len(own) for own in levels]


def truth_columns(X: Matrix) -> list[int]:
    """The positions of a frame's boolean columns."""
    dtypes = X.dtypes if _library(X) else []
    return [place for place, dtype in enumerate(dtypes) if str(dtype).lower().startswith("bool")]


def find_levels(X: Matrix, *, of_numbers: bool = False) -> Levels | None:
    """None unless `X` is a frame with levels. Categories that are all numbers are read as such,
    as scikit-learn reads them, unless levels may be `of_numbers`."""
    library = _library(X)
    if library == "pandas":
        kinds = [str(dtype) if dtype.kind in "OU" else None for dtype in X.dtypes]
    elif library == "polars":
        polars = sys.modules["polars"]
        texts = polars.String, polars.Categorical, polars.Enum
        kinds = [str(dtype) if dtype in texts else None for dtype in X.dtypes]
    else:
        return None
    levels: Levels = [None] * len(kinds)
    for place, kind in enumerate(kinds):
        if kind is not None:
            is_declared = kind.lower().startswith(("categor", "enum", "dictionary"))
            levels[place] = _levels_of(_column(X, place), is_declared, of_numbers)
    return levels if any(levels) else None


def _levels_of(column: Any, is_declared: bool, of_numbers: bool) -> list[str] | None:
    codes, values = _factorise(column)
    is_word = np.array([isinstance(_key(value), str) for value in values], dtype=bool)
    if not values or not (is_word.any() or (is_declared and of_numbers)):
        return None
    if not is_declared and is_word[codes[codes >= 0]].mean() <= _WORDS_IN_TEXT:
        raise ValueError(
            f"column {column.name!r} holds both numbers and text, such as "
            f"{values[is_word.argmax()]!r}; make it numeric or categorical"
        )
    return sorted({text(value) for value in values})


def encode(X: Matrix, levels: Levels) -> Matrix:
    """The features in the order of the columns. A level that is not listed has none."""
    if not _library(X):
        raise TypeError("X must be a data frame, since the model has text or categorical columns")
    rows, places = len(X), [place for place, own in enumerate(levels) if own is None]
    numbers = []
    if places:
        part = X.iloc[:, places] if _library(X) == "pandas" else X[:, places]
        for name, dtype in zip(part.columns, part.dtypes, strict=True):
            if str(dtype).lower().startswith(("date", "time", "duration")):
                raise TypeError(f"column {name!r} holds dates or times; convert or drop it")
        numbers = [sparse.csc_array(check_array(as_meant(part), input_name="X", **MATRIX_RULES))]
    blocks = [_indicators(_column(X, j), own, rows) for j, own in enumerate(levels) if own]
    joined = sparse.hstack(numbers + blocks, format="csc", dtype=np.float64)
    is_level = np.repeat([own is not None for own in levels], widths(levels) or 1)
    order = np.argsort(np.argsort(is_level, kind="stable"))
    return joined if (np.diff(order) > 0).all() else joined[:, order]


def _indicators(column: Any, levels: list[str], rows: int) -> Matrix:
    codes, values = _factorise(column)
    if (codes < 0).any():
        raise ValueError(
            f"column {column.name!r} has a missing value in row {codes.argmin()} (counting from "
            "0); fill it in, for example with a level of its own"
        )
    # A file's level "1" or "true" may come back as a number or a truth value.
    truths = {"false": 0.0, "true": 1.0}
    known = {truths.get(level, _key(level)): place for place, level in enumerate(levels)}
    known |= {level: place for place, level in enumerate(levels)}
    places = np.array([known.get(text(value), known.get(_key(value), -1)) for value in values])
    if unseen := [values[k] for k in np.flatnonzero(places < 0)]:
        warn(f"levels of {column.name!r} that the model has not seen count as none: {unseen[:5]}")
    features = places[codes].astype(np.intp)
    is_known = features >= 0
    arrays = np.ones(is_known.sum()), features[is_known], np.append(0, np.cumsum(is_known))
    return sparse.csr_array(arrays, shape=(rows, len(levels))).tocsc()


def filled(X: Matrix, numbers: list[float | None]) -> Matrix:
    """`X` with its gaps filled as the command's `--impute` does. A text column has no number."""
    library = _library(X)
    if np.shape(X)[1:] != (len(numbers),) or sparse.issparse(X):
        return X
    if library is None:
        X = np.asarray(X, dtype=np.float64)
        return np.where(np.isnan(X), np.array(numbers, dtype=np.float64), X)
    columns = {}
    for place, number in enumerate(numbers):
        column = _column(X, place)
        if library == "pandas":
            own = column.astype(object if number is None else float)
            columns[column.name] = own.where(own.notna(), _MISSING if number is None else number)
        elif number is None:
            columns[column.name] = column.cast(str).fill_null(_MISSING)
        else:
            columns[column.name] = column.cast(float).fill_nan(None).fill_null(number)
    return sys.modules[library].DataFrame(columns)


def text(value: object) -> str:
    """A label as the command spells it."""
    spelling = str(value)
    return spelling.lower() if spelling.lower() in ("true", "false") else spelling


def _key(value: Any) -> float | str:
    try:
        return float(value)
    except (TypeError, ValueError):
        return text(value)


def _library(X: object) -> str | None:
    # Whoever has a data frame has imported its library.
    for name in ("pandas", "polars"):
        if isinstance(X, getattr(sys.modules.get(name), "DataFrame", ())):
            return name
    return None


def _column(X: Any, place: int) -> Any:
    return X.iloc[:, place] if _library(X) == "pandas" else X.to_series(place)


def _factorise(column: Any) -> tuple[NDArray[np.intp], list[Any]]:
    """Each row's position among the distinct values, or -1 if it is missing; and those values."""
    if hasattr(column, "factorize"):
        codes, values = column.factorize()
        return codes, list(values)
    polars = sys.modules["polars"]
    texts = column.cast(polars.String)
    values = texts.drop_nulls().unique()
    codes = texts.cast(polars.Enum(values)).to_physical().cast(polars.Int64).fill_null(-1)
    return codes.to_numpy(), values.to_list()
