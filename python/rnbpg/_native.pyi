from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Samples, Start, Vector
from ._operator import Products

VERSION: str

def available_threads() -> int: ...
def cross_validate(
    samples: Samples,
    target: Vector,
    assignment: NDArray[np.uintp],
    alphas: Sequence[float],
    options: dict[str, Any],
) -> list[tuple[list[float], list[str]]]: ...
def fit(
    samples: Samples, targets: Sequence[tuple[Vector, Start | None]], options: dict[str, Any]
) -> list[dict[str, Any]]: ...
def fit_gram(
    gram: Samples,
    correlations: Vector,
    y_norm_sq: float | None,
    n_samples: float | None,
    start: Vector | None,
    options: dict[str, Any],
) -> dict[str, Any]: ...
def fit_operator(
    products: Products,
    target: Vector,
    weights: Vector | None,
    offset: Vector | None,
    start: Vector | None,
    options: dict[str, Any],
) -> dict[str, Any]: ...
def grid(
    samples: Samples, target: Vector, count: int, last_ratio: float, options: dict[str, Any]
) -> list[float]: ...
def path(
    samples: Samples,
    target: Vector,
    alphas: Sequence[float],
    start: Vector | None,
    options: dict[str, Any],
) -> dict[str, Any]: ...
