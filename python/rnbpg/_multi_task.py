"""Least squares on several targets, which keep or drop each feature together."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Tags

from ._arrays import Matrix, Samples, Vector, compressed
from ._fits import Fit
from ._options import shared_support
from ._path import enet_path
from ._plans import Plan, targets_together
from ._regressor import Regressor


class MultiTask(Regressor):
    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output, tags.target_tags.single_output = True, False
        return tags

    def _keeps_f32(self) -> bool:
        return True

    def _plan(self, X: Matrix, y: NDArray[Any], weights: Vector | None) -> Plan:
        if np.ndim(y) == 1:
            name = type(self).__name__
            single = name.removeprefix("MultiTask")
            raise ValueError(
                f"{name} needs a y with a column for each target; for one, use {single}"
            )
        return targets_together(Samples.of(X, weights), y)

    def _keep(self, fit: Fit, target_axes: int = 2) -> None:
        self.coef_, self.intercept_ = fit.coef, fit.intercept if self.fit_intercept else 0.0
        self.dual_gap_, self.n_iter_ = fit.gaps[0], int(fit.n_iters[0])


@dataclass(eq=False, repr=False)
class MultiTaskElasticNet(MultiTask):
    """The elastic net with one support for all targets, as scikit-learn's of this name.

    With w_j as feature j's coefficients in all targets, it minimises
    `||Y - XW - b||^2 / (2 n) + alpha * (l1_ratio sum(||w_j||) + (1 - l1_ratio) ||W||^2 / 2)`.
    The parameters are those of `ElasticNet`, without `positive` and `precompute`.

    Attributes
    ----------
    coef_ : array of shape (n_targets, n_features)
    intercept_ : array of shape (n_targets,)
    dual_gap_, n_iter_
        As in `Lasso`, of the one solve.
    eps_ : float
        The gap that `tol` allowed.
    """

    alpha: float = 1.0
    _: KW_ONLY
    l1_ratio: float = 0.5
    warm_start: bool = False
    copy_X: bool = True
    selection: str = "cyclic"

    path = staticmethod(enet_path)

    def _model(self, features: int) -> dict[str, Any]:
        self._require_values("alpha", "l1_ratio")
        return shared_support(features) | {"alpha": self.alpha, "l1_ratio": self.l1_ratio}

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits the model to all the columns of `y` at once."""
        X, y, weights = self._check(X, y, sample_weight, multi_output=True)
        fit = self._solve(self._plan(X, y, weights), self._options(X.shape[1]))
        self._keep(fit)
        self.eps_ = self.tol * fit.reports[0]["objective"]
        return self

    @property
    def sparse_coef_(self) -> Matrix:
        """`coef_` as a sparse matrix."""
        return compressed(self.coef_)


@dataclass(eq=False, repr=False)
class MultiTaskLasso(MultiTaskElasticNet):
    """`MultiTaskElasticNet` with `l1_ratio=1`, as `sklearn.linear_model.MultiTaskLasso`."""

    l1_ratio: float = field(default=1.0, init=False)
