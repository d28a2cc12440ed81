"""Which solves give a model's scores: one for each target or class, or one for all."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.multiclass import check_classification_targets

from ._arrays import Samples, Vector, floats, vector

# The odds at this score are 1 / eps, so a probability is 0 or 1 up to rounding.
_CERTAIN = 36.0


class Solve(NamedTuple):
    samples: Samples
    target: Vector
    scores: list[int]
    """Those of the model's scores that it fits."""
    lam: float | None = None
    """Its own strength, if it has one."""


class Plan(NamedTuple):
    features: int
    solves: list[Solve]
    intercepts: Vector
    """For each score, what is added to its intercept. A score without a solve has nothing else."""
    centres: Vector | None = None
    """What was taken from each feature before the solves."""


def _features(samples: Samples) -> int:
    return samples.shape[1] - bool(samples.constant)


def one_solve(samples: Samples, target: Vector) -> Plan:
    """`target` holds all of `samples.targets`, end to end."""
    solve = Solve(samples, target, list(range(samples.targets)))
    return Plan(_features(samples), [solve], np.zeros(samples.targets))


def targets_together(samples: Samples, y: ArrayLike) -> Plan:
    columns = floats(y, "y").reshape(samples.shape[0], -1)
    target = vector(columns.ravel("F"), "y", columns.size)
    return one_solve(samples._replace(targets=columns.shape[1]), target)


def targets_apart(samples: Samples, y: ArrayLike) -> Plan:
    rows = samples.shape[0]
    columns = floats(y, "y").reshape(rows, -1).T
    solves = [Solve(samples, vector(own, "y", rows), [k]) for k, own in enumerate(columns)]
    return Plan(_features(samples), solves, np.zeros(len(solves)))


def find_classes(
    y: NDArray[Any], *, any_two: bool = False
) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The sorted labels, and each row's position among them. Fractions are refused as a
    regression's target, unless there are two and `any_two` will do."""
    is_pair = any_two and y.dtype.kind == "f" and np.isfinite(y).all() and len(np.unique(y)) == 2
    if y.dtype.kind not in "biu" and not is_pair:
        check_classification_targets(y)
    classes, codes = np.unique(y, return_inverse=True)
    if len(classes) < 2:
        raise ValueError(f"y has one class, {y[0]}, but a classifier needs rows of two classes")
    return classes, codes


def for_classes(
    samples: Samples, codes: NDArray[np.intp], loss: str, factors: Vector | None = None
) -> Plan:
    """A class without weight has no solve, and a constant score at which it loses to the others.

    `factors` weigh each class in its own solve against the rest, as LIBLINEAR's do.
    """
    weights = samples.weights
    if weights is not None and not (np.isfinite(weights).all() and weights.min() >= 0):
        raise ValueError("each sample weight must be 0 or more, and finite")
    is_present = np.bincount(codes, weights) > 0
    if not is_present.any():
        raise ValueError("every sample weight is zero, but a classifier needs rows of some class")
    count, has_rivals = len(is_present), is_present.sum() > 1
    if loss == "multinomial":
        whole = Solve(samples, codes.astype(np.float64), np.flatnonzero(is_present).tolist())
        return Plan(
            _features(samples), [whole] * int(has_rivals), np.where(is_present, 0, -_CERTAIN)
        )

    positives = [1] if count == 2 else range(count)
    solves, intercepts = [], np.zeros(len(positives))
    for score, label in enumerate(positives):
        if not is_present[label] or (factors is not None and factors[label] == 0):
            intercepts[score] = -_CERTAIN
        elif not has_rivals:
            intercepts[score] = _CERTAIN
        else:
            is_own, own = codes == label, samples
            if factors is not None:
                scaled = np.where(is_own, factors[label], 1.0) * (1 if weights is None else weights)
                own = samples._replace(weights=scaled)
            solves.append(Solve(own, is_own.astype(np.float64), [score]))
    return Plan(_features(samples), solves, intercepts)
