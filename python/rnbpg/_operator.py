"""A matrix that is known only by its products."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from ._arrays import Vector, vector


def is_operator(X: object) -> bool:
    """SciPy's `LinearOperator`, or one like PyLops' that only shares its names."""
    return all(hasattr(X, name) for name in ["matvec", "rmatvec"])


class Products(NamedTuple):
    """An operator's shape and products, which are checked to be real and of the right length."""

    shape: tuple[int, int]
    apply: Callable[[Vector], Vector]
    adjoint: Callable[[Vector], Vector]

    @classmethod
    def of(cls, X: Any) -> Self:
        if np.dtype(getattr(X, "dtype", None)).kind == "c":
            raise ValueError("X must be a real operator; stack its real and imaginary parts")
        rows, features = X.shape
        return cls(
            (rows, features),
            lambda x: vector(X.matvec(x), "the result of matvec", rows),
            lambda u: vector(X.rmatvec(u), "the result of rmatvec", features),
        )
