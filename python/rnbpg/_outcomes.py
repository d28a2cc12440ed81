"""Outcomes that are more than one number for each row: several targets, and censored times."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Samples, Vector, floats, labels, optional, vector


@dataclass(frozen=True, eq=False)
class Baseline:
    """The cumulative hazard of one stratum of a Cox model at the score 0."""

    times: Vector
    """The times of events, in increasing order."""
    log_hazards: Vector
    """The hazard's logarithm from each of those on. In raw units the hazard could overflow."""

    def survival(self, scores: ArrayLike, times: ArrayLike) -> NDArray[np.float64]:
        """The probability of no event, with a row for each score and a column for each time."""
        steps = np.searchsorted(self.times, floats(times, "times"), side="right")
        logarithms = np.concatenate([[-np.inf], self.log_hazards])[steps]
        with np.errstate(over="ignore"):
            return np.exp(-np.exp(np.add.outer(floats(scores, "scores"), logarithms)))


def with_outcomes(
    samples: Samples, y: ArrayLike, event: ArrayLike | None, strata: ArrayLike | None
) -> tuple[Samples, Vector]:
    """The samples with all that belongs to the target, and that as the engine takes it."""
    rows, target = samples.shape[0], floats(y, "y")
    count = target.shape[1] if target.ndim == 2 and len(target) == rows else 0
    target = vector(target.ravel("F"), "y", rows * count) if count > 1 else vector(y, "y", rows)
    events, strata = optional(event, "event", rows), labels(strata, "strata")
    return samples._replace(targets=max(count, 1), events=events, strata=strata), target


def times_and_events(y: Any, event: ArrayLike | None) -> tuple[Any, ArrayLike | None]:
    """Takes apart a `y` that holds both: two columns, or records as scikit-survival's."""
    array = np.asarray(y)
    if fields := array.dtype.names:
        flags = [name for name in fields if array.dtype[name].kind == "b"]
        if len(fields) != 2 or len(flags) != 1:
            raise ValueError(
                f"records in y must hold a time and a boolean event, not {array.dtype}"
            )
        times, events = array[next(name for name in fields if name not in flags)], array[flags[0]]
    elif array.ndim == 2 and array.shape[1] == 2:
        times, events = floats(array, "y").T
    else:
        return y, event
    if event is not None:
        raise ValueError("y already holds the events, so event must be None")
    return times, events


def stratum_labels(strata: ArrayLike | None) -> list[Any]:
    """The caller's label for each of the engine's strata."""
    return [None] if strata is None else np.unique(np.asarray(strata)).tolist()


def baselines(steps: Iterable[tuple[int, Vector, Vector]], names: list[Any]) -> dict[Any, Baseline]:
    """The engine's baselines, under the strata's labels."""
    return {names[stratum]: Baseline(times, hazards) for stratum, times, hazards in steps}
