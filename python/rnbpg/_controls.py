"""scikit-learn's conventions for threads, seeds, iterations, bad parameters and warnings."""

import inspect
import math
import warnings
from collections.abc import Iterable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ._threads import thread_count

Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None

_EARLY_STOPS = {
    "max_epochs": "max_iter was reached. Raise it, or leave it at None",
    "time_limit": "time_limit was reached",
    "no_minimum": "there is no minimum, because the classes are separable or a feature occurs only "
    "with counts of zero. Add a penalty",
    "stalled": "rounding error leaves no further progress. Raise tol, or scale the features",
}


def controls(
    tol: float, max_iter: int | None, n_jobs: int | None, random_state: Seed
) -> dict[str, Any]:
    """The engine's options for the four arguments that everything takes."""
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        random_state = int.from_bytes(random_state.bytes(8))
    return {
        "tol": tol,
        "max_iter": max_iter,
        "threads": thread_count(n_jobs),
        "random_state": random_state,
    }


def iterations(epochs: float) -> int:
    """Whole epochs. Proving that the starting point is optimal counts as one."""
    return max(1, math.ceil(epochs))


def require_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if not isinstance(value, str | None) or value not in choices:
        raise ValueError(f"{name} must be one of {choices}, not {value!r}")


def require_positive(name: str, value: Any, *, may_be_infinite: bool = False) -> float:
    if not (isinstance(value, Real) and float(value) > 0 and (may_be_infinite or value < np.inf)):
        raise ValueError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warns the nearest caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_if_early(statuses: Iterable[str]) -> None:
    """Warns once for each cause."""
    for status in sorted(_EARLY_STOPS.keys() & statuses):
        message = f"rnbpg did not converge, and returns its best point: {_EARLY_STOPS[status]}."
        warn(message, ConvergenceWarning)
