from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Samples, Start, Vector
from ._model_file import Contents
from ._operator import Products

VERSION: str

def available_threads() -> int: ...
def concordance(samples: Samples, times: Vector, options: dict[str, Any]) -> float: ...
def cross_validate(
    samples: Samples,
    target: Vector,
    assignment: NDArray[np.uintp],
    alphas: Sequence[float],
    options: dict[str, Any],
) -> list[tuple[list[float], list[str]]]: ...
def direct_ridge(
    samples: Samples,
    target: Vector,
    lambdas: Sequence[float],
    leave_one_out: bool,
    options: dict[str, Any],
) -> list[Vector]: ...
def fit(
    samples: Samples, targets: Sequence[tuple[Vector, Start | None]], options: dict[str, Any]
) -> list[dict[str, Any]]: ...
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
def read_model(path: str) -> bytes: ...
def validate(
    training: tuple[Samples, Vector],
    testing: tuple[Samples, Vector],
    alphas: Sequence[float],
    options: dict[str, Any],
) -> tuple[list[float], list[str]]: ...
def write_model(path: str, contents: Contents, options: dict[str, Any]) -> None: ...
