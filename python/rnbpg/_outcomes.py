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


def groups_for(samples: Samples, loss: Any, penalty: Any, groups: Any) -> Any:
    """With several scores, each feature's coefficients are a group unless others are given."""
    has_several = samples.targets > 1 or loss == "multinomial"
    is_wanted = groups is None and has_several and "group" in str(penalty)
    return np.arange(samples.shape[1]) if is_wanted else groups


def baselines(
    steps: Iterable[tuple[int, Vector, Vector]], strata: ArrayLike | None
) -> dict[Any, Baseline]:
    """The engine's baselines, under the caller's labels."""
    names = [None] if strata is None else np.unique(np.asarray(strata)).tolist()
    return {names[stratum]: Baseline(times, hazards) for stratum, times, hazards in steps}
