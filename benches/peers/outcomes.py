"""A problem whose target is more than one plain column, or whose loss has a parameter."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from problem import Array, Problem

TWEEDIE_POWER = 1.5
QUANTILE = 0.9
EPSILON = 0.1


@dataclass(frozen=True)
class OutcomeProblem(Problem):
    """It has one lambda. An answer has a column for each score, and the intercepts as its last row.

    `y` holds classes counted from 0, a column for each target, times, or amounts.
    """

    weights: Array | None = None
    """Their mean is 1, so that every package means the same by alpha."""
    offset: Array | None = None
    events: Array | None = None
    ties: str = "efron"

    @property
    def has_targets(self) -> bool:
        """Whether there are several. A feature's coefficients are then a group."""
        return self.y.ndim == 2

    @property
    def fields(self) -> int:
        """The number of categorical variables if the matrix is one-hot, and otherwise 0."""
        return 0 if self.is_dense or (self.matrix.data != 1).any() else self.matrix[0].nnz

    def objectives(self, coefficients: Array) -> Array:
        x, intercepts = coefficients[:-1], coefficients[-1]
        z = self.matrix @ x + intercepts
        if self.offset is not None:
            z += self.offset[:, None]
        losses = self._losses(z)
        loss = losses.sum() if self.weights is None else self.weights @ losses
        norms = np.linalg.norm(x, axis=1) if self.has_targets else np.abs(x)
        penalty = self.l1_ratio * norms.sum() + (1 - self.l1_ratio) * (x**2).sum() / 2
        return loss + self.lambdas * penalty

    def miniature(self) -> Self:
        rng = np.random.default_rng(0)
        rows = np.linspace(0, len(self.y) - 1, 300).astype(int)
        matrix = rng.standard_normal((len(rows), 10))
        share = len(rows) / len(self.y)
        return replace(
            self,
            matrix=matrix if self.is_dense else sparse.csr_matrix(matrix),
            y=self.y[rows],
            lambdas=share * self.lambdas,
            lambda_max=share * self.lambda_max,
            weights=None if self.weights is None else self.weights[rows],
            offset=None if self.offset is None else self.offset[rows],
            events=None if self.events is None else self.events[rows],
        )

    def _losses(self, z: Array) -> Array:
        y, score = self.y, z[:, 0]
        match self.loss:
            case "squared":
                return ((z - y) ** 2).sum(axis=1) / 2
            case "multinomial":
                return logsumexp(z, axis=1) - z[np.arange(len(y)), y.astype(int)]
            case "cox":
                return self._cox_losses(score)
            case "gamma":
                return y * np.exp(-score) + score - np.log(y) - 1
            case "tweedie":
                a, b = 1 - TWEEDIE_POWER, 2 - TWEEDIE_POWER
                return y**b / (a * b) - y * np.exp(a * score) / a + np.exp(b * score) / b
            case "quantile":
                return np.maximum(QUANTILE * (y - score), (QUANTILE - 1) * (y - score))
        return np.maximum(np.abs(y - score) - EPSILON, 0)

    def _cox_losses(self, score: Array) -> Array:
        """One for each event."""
        assert self.events is not None
        score = score - score.max()
        _, moment = np.unique(self.y, return_inverse=True)
        at_risk = np.bincount(moment, np.exp(score))[::-1].cumsum()[::-1]
        ended = np.flatnonzero(self.events)
        ended = ended[np.argsort(moment[ended])]
        when = moment[ended]
        risks = at_risk[when]
        if self.ties == "efron":
            earlier_ties = np.arange(len(when)) - np.searchsorted(when, when)
            tied_risk = np.bincount(when, np.exp(score[ended]))[when]
            risks -= tied_risk * earlier_ties / np.bincount(when)[when]
        return np.log(risks) - score[ended]
