"""A problem of the race, with its objective and a lower bound on the optimum.

Everything here is in the spelling "sum of losses + lambda * penalty", without an intercept.
"""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import entr, expit

Array: TypeAlias = NDArray[np.float64]
# A NumPy array or a SciPy sparse matrix: they share no static type.
Matrix: TypeAlias = Any
Loss: TypeAlias = Literal["squared", "logistic", "hinge", "squared_hinge"]


@dataclass(frozen=True)
class Problem:
    """The hinges go with lambda/2 ||x||^2, the other losses with lambda ||x||_1."""

    matrix: Matrix
    y: Array
    loss: Loss
    lambdas: Array
    """One value, or a decreasing path."""
    lambda_max: float = np.inf
    """The smallest lambda whose solution is zero."""
    known_solution: Array | None = None

    @property
    def is_dense(self) -> bool:
        return not sparse.issparse(self.matrix)

    @property
    def is_tall(self) -> bool:
        return self.matrix.shape[0] > self.matrix.shape[1]

    @property
    def is_path(self) -> bool:
        return len(self.lambdas) > 1

    @property
    def is_svm(self) -> bool:
        return self.loss in ("hinge", "squared_hinge")

    @property
    def alphas(self) -> Array:
        """The strengths in the spelling "mean loss + alpha * penalty"."""
        return self.lambdas / len(self.y)

    def objectives(self, coefficients: Array) -> Array:
        """F at each lambda, from a vector or from one column of coefficients for each lambda."""
        x = self._columns(coefficients)
        z, y = self.matrix @ x, self.y[:, None]
        if self.loss == "squared":
            losses = (z - y) ** 2 / 2
        elif self.loss == "logistic":
            losses = np.logaddexp(0, -y * z)
        else:
            losses = np.maximum(1 - y * z, 0) ** (1 if self.loss == "hinge" else 2)
        penalty = (x**2).sum(axis=0) / 2 if self.is_svm else np.abs(x).sum(axis=0)
        return losses.sum(axis=0) + self.lambdas * penalty

    def lower_bounds(self, coefficients: Array) -> Array:
        """The dual objective at the feasible point that the loss's gradient suggests."""
        z, y = self.matrix @ self._columns(coefficients), self.y[:, None]
        if self.loss == "squared":
            dual = (y - z) * self._feasible_scale(y - z)
            return (dual * y - dual**2 / 2).sum(axis=0)
        if self.loss == "logistic":
            dual = expit(-y * z)
            dual *= self._feasible_scale(y * dual)
            return (entr(dual) + entr(1 - dual)).sum(axis=0)
        if self.loss == "squared_hinge":
            dual = 2 * np.maximum(1 - y * z, 0)
            norms = ((self.matrix.T @ (y * dual)) ** 2).sum(axis=0)
            return (dual - dual**2 / 4).sum(axis=0) - norms / (2 * self.lambdas)
        raise ValueError("the hinge has no gradient to take a dual point from")

    def _feasible_scale(self, dual: Array) -> Array:
        correlations = np.abs(self.matrix.T @ dual).max(axis=0)
        return self.lambdas / np.maximum(correlations, self.lambdas)

    def _columns(self, coefficients: Array) -> Array:
        return coefficients.reshape(self.matrix.shape[1], len(self.lambdas))
