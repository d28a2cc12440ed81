"""A problem of the race, with its objective and a lower bound on the optimum.

Everything here is in the spelling "sum of losses + lambda * penalty".
"""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import entr, expit, huber, kl_div

Array: TypeAlias = NDArray[np.float64]
# A NumPy array or a SciPy sparse matrix: they share no static type.
Matrix: TypeAlias = Any
Loss: TypeAlias = Literal[
    "squared",
    "huber",
    "logistic",
    "poisson",
    "hinge",
    "squared_hinge",
    "multinomial",
    "cox",
    "gamma",
    "tweedie",
    "quantile",
    "epsilon_insensitive",
]

HUBER_DELTA = 1.0


@dataclass(frozen=True)
class Problem:
    """The penalty is the elastic net, or the group Lasso where groups have several columns."""

    matrix: Matrix
    y: Array
    loss: Loss
    lambdas: Array
    """One value, or a decreasing path."""
    lambda_max: float = np.inf
    """The smallest lambda whose solution is zero."""
    known_solution: Array | None = None
    l1_ratio: float = 1
    group_size: int = 1
    """Neighbouring columns form a group, whose norm is weighted by the root of its size."""
    has_intercept: bool = False
    """It comes after the coefficients. An SVM penalises it like one of them."""
    folds: int = 0
    """With any, the answer is the mean held-out squared error at each lambda."""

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
        return self.loss in ("hinge", "squared_hinge") and self.l1_ratio == 0

    @property
    def by_columns(self) -> Matrix:
        return np.asfortranarray(self.matrix) if self.is_dense else self.matrix.tocsc()

    @property
    def by_rows(self) -> Matrix:
        return np.ascontiguousarray(self.matrix) if self.is_dense else self.matrix.tocsr()

    @property
    def alphas(self) -> Array:
        """The strengths in the spelling "mean loss + alpha * penalty"."""
        return self.lambdas / len(self.y)

    def objectives(self, coefficients: Array) -> Array:
        """F at each lambda, from a vector or from one column of coefficients for each lambda."""
        if self.folds:
            return coefficients
        x, intercepts = np.split(self._columns(coefficients), [self.matrix.shape[1]])
        z = self.matrix @ x + intercepts.sum(axis=0)
        groups = x.reshape(-1, self.group_size, len(self.lambdas))
        norms = np.sqrt(self.group_size * (groups**2).sum(axis=1)).sum(axis=0)
        squares = (x**2).sum(axis=0) + self.is_svm * (intercepts**2).sum(axis=0)
        penalty = self.l1_ratio * norms + (1 - self.l1_ratio) * squares / 2
        return self._losses(z).sum(axis=0) + self.lambdas * penalty

    def miniature(self) -> Self:
        """A tiny problem of the same types, which makes a just-in-time compiler do its work."""
        rng = np.random.default_rng(0)
        matrix = rng.standard_normal((30, 60)).T
        y = np.sign(matrix.sum(axis=1)) + (self.loss == "poisson")
        lambda_max = float(np.abs(matrix.T @ y).max())
        lambdas = lambda_max * np.array([0.2, 0.1] if self.is_path else [0.1])
        matrix = matrix.astype(self.matrix.dtype)
        if not self.is_dense:
            matrix = sparse.csr_matrix(matrix).asformat(self.matrix.format)
        return replace(self, matrix=matrix, y=y, lambdas=lambdas, lambda_max=lambda_max)

    def _losses(self, z: Array) -> Array:
        y = self.y[:, None]
        match self.loss:
            case "squared":
                return (z - y) ** 2 / 2
            case "huber":
                return huber(HUBER_DELTA, z - y)
            case "logistic":
                return np.logaddexp(0, -y * z)
            case "poisson":
                return kl_div(y, np.exp(z))
        return np.maximum(1 - y * z, 0) ** (1 if self.loss == "hinge" else 2)

    def lower_bounds(self, coefficients: Array) -> Array:
        """The dual objective at the feasible point that the loss's gradient suggests.

        It is for the l1 penalty and the SVM, without an intercept.
        """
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
        return coefficients.astype(float).reshape(-1, len(self.lambdas))
