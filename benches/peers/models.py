"""A model in rnbpg's terms, and its objective written out independently in NumPy."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from problem import Array, Matrix

# The share of the l1 term in the penalties that are an elastic net by another name.
_L1_SHARES = {"l1": 1.0, "l2": 0.0}


@dataclass(frozen=True)
class Model:
    """Mean loss + penalty. The fields are arguments of `rnbpg.solve`."""

    loss: str
    penalty: str
    alpha: float
    fit_intercept: bool = True
    positive: bool = False
    l1_ratio: float | None = None
    gamma: float | None = None
    delta: float | None = None
    groups: NDArray[np.int64] | None = None
    """Labels that count up from 0 along the features, as the peers need them."""
    sample_weight: Array | None = None
    penalty_factors: Array | None = None

    @property
    def arguments(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def is_convex(self) -> bool:
        return self.penalty not in ("mcp", "scad")

    @property
    def l1_share(self) -> float:
        return _L1_SHARES.get(self.penalty, self.l1_ratio or 0)

    @property
    def group_sizes(self) -> NDArray[np.int64]:
        assert self.groups is not None
        return np.bincount(self.groups)

    def objective(self, matrix: Matrix, y: Array, x: Array, intercept: float) -> float:
        if self.positive and (x < 0).any():
            return np.inf
        loss = np.average(self._losses(matrix @ x + intercept, y), weights=self.sample_weight)
        if self.loss.endswith("hinge") and self.penalty == "l2":
            x = np.append(x, intercept)
        factors = 1 if self.penalty_factors is None else self.penalty_factors
        return float(loss + np.sum(factors * self._penalties(np.abs(x))))

    def _losses(self, z: Array, y: Array) -> Array:
        match self.loss, self.delta:
            case "squared", _:
                return (z - y) ** 2 / 2
            case "logistic", _:
                return np.logaddexp(0, -y * z)
            case "huber", float(delta):
                inner = np.minimum(np.abs(z - y), delta)
                return inner * (np.abs(z - y) - inner / 2)
            case "poisson", _:
                return np.exp(z) - y * z
            case "hinge", _:
                return np.maximum(1 - y * z, 0)
            case "squared_hinge", _:
                return np.maximum(1 - y * z, 0) ** 2
        raise ValueError(f"no formula for the loss {self.loss}")

    def _penalties(self, size: Array) -> Array:
        alpha, share = self.alpha, self.l1_share
        match self.penalty, self.gamma:
            case "l1" | "l2" | "elastic_net", _:
                return alpha * (share * size + (1 - share) / 2 * size**2)
            case "group" | "sparse_group", _:
                assert self.groups is not None
                norms = np.sqrt(self.group_sizes * np.bincount(self.groups, size**2))
                return alpha * (share * np.bincount(self.groups, size) + (1 - share) * norms)
            case "mcp", float(gamma):
                size = np.minimum(size, gamma * alpha)
                return alpha * size - size**2 / (2 * gamma)
            case "scad", float(gamma):
                size = np.minimum(size, gamma * alpha)
                return alpha * size - np.maximum(size - alpha, 0) ** 2 / (2 * (gamma - 1))
        raise ValueError(f"no formula for the penalty {self.penalty}")
