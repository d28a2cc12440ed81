"""scikit-learn's conventions for threads, seeds, iterations and stopping early."""

import math
import warnings
from collections.abc import Iterable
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


def warn_if_early(statuses: Iterable[str]) -> None:
    """Warns the caller's caller, once for each cause."""
    for status in sorted(_EARLY_STOPS.keys() & statuses):
        message = f"rnbpg did not converge, and returns its best point: {_EARLY_STOPS[status]}."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
