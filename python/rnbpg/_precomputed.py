"""scikit-learn's `precompute`, where it is a Gram matrix."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Matrix, Samples, Vector, floats, matrix, vector
from ._controls import warn
from ._plans import Plan, Solve
from ._products import product


def gram_plan(
    precompute: Any,
    X: Matrix,
    y: ArrayLike,
    weights: Vector | None,
    *,
    centre: bool,
    Xy: ArrayLike | None = None,
) -> Plan | None:
    """A solve on the Gram matrix for each column of `y`, or None if there is no matrix to use.

    It is that of the centred columns if they are to be centred, with the weights scaled to a
    mean of 1.
    """
    if np.ndim(precompute) == 0:
        return None
    gram, (rows, features) = matrix(precompute), X.shape
    if gram.shape != (features, features):
        raise ValueError(f"precompute must have the shape {(features,) * 2}, not {gram.shape}")
    if weights is not None and not (weights.min() >= 0 and 0 < weights.sum() < np.inf):
        raise ValueError("each sample weight must be 0 or more and finite, and not all zero")
    shares = np.ones(rows) if weights is None else weights / weights.mean()
    means = product(X.T, shares) / rows if centre else np.zeros(features)
    if not _is_gram_of(gram, X, shares, means):
        if np.allclose(means, 0):
            raise ValueError("precompute is not the Gram matrix of X")
        warn("precompute is not the Gram matrix of X's centred columns, so X is used instead")
        return None

    columns = floats(y, "y").reshape(rows, -1)
    levels = shares @ columns / rows if centre else np.zeros(columns.shape[1])
    samples, solves = Samples.of(gram), []
    for score, column in enumerate((columns - levels).T):
        own = product(X.T, shares * column) if Xy is None else np.ravel(Xy)
        sizes = float(shares @ column**2), rows
        solves.append(Solve(samples._replace(gram=sizes), vector(own, "Xy", features), [score]))
    return Plan(features, solves, levels, means)


def _is_gram_of(gram: Matrix, X: Matrix, shares: Vector, means: Vector) -> bool:
    """Compares one product, which every entry has a part in."""
    lengths = np.sqrt(np.abs(gram.diagonal()), dtype=np.float64)
    lengths[lengths == 0] = 1
    probe = np.random.default_rng(0).normal(size=len(lengths)) / lengths
    scores = shares * (product(X, probe) - means @ probe)
    if not np.isfinite(scores).all():
        raise ValueError("X or precompute holds a NaN or infinite value")
    error = (product(gram, probe) - product(X.T, scores) + means * scores.sum()) / lengths
    precision = max(np.finfo(own.dtype).eps for own in (gram, X))
    return bool(np.abs(error).max() <= np.sqrt(precision * len(lengths)))
