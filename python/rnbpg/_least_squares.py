"""Least squares with a penalty that makes coefficients zero."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import MultiOutputMixin
from sklearn.utils.metadata_routing import UNUSED

from ._arrays import Matrix, Samples, compressed, optional
from ._path import enet_path
from ._plans import targets_apart
from ._precomputed import gram_plan
from ._regressor import Regressor

Groups: TypeAlias = int | Sequence[int] | Sequence[Sequence[int]]


@dataclass(eq=False, repr=False, kw_only=True)
class _SparseRegressor(MultiOutputMixin, Regressor):
    positive: bool = False
    warm_start: bool = False

    __metadata_request__fit: ClassVar = {"check_input": UNUSED}

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        check_input: bool = True,
    ) -> Self:
        """Fits the model to `y`, or to each of its columns. `check_input` has no effect."""
        X, y, weights = self._check(X, y, sample_weight, multi_output=True)
        model = self._options(X.shape[1])
        self._require_values("alpha", "l1_ratio")
        plan = gram_plan(
            getattr(self, "precompute", False), X, y, weights, centre=self.fit_intercept
        )
        self._keep(self._solve(plan or targets_apart(Samples.of(X, weights), y), model), y.ndim)
        return self

    @property
    def sparse_coef_(self) -> Matrix:
        """`coef_` as a sparse matrix with a row for each target."""
        return compressed(np.atleast_2d(self.coef_))


@dataclass(eq=False, repr=False)
class ElasticNet(_SparseRegressor):
    """Least squares with an l1 and an l2 penalty, as `sklearn.linear_model.ElasticNet`.

    Minimises `||y - Xw - b||^2 / (2 n) + alpha * (l1_ratio ||w||_1 + (1 - l1_ratio) ||w||^2 / 2)`.

    Parameters
    ----------
    l1_ratio : float
        The share of the l1 term, from 0 to 1.

    The other parameters and the attributes are those of `Lasso`.
    """

    alpha: float = 1.0
    _: KW_ONLY
    l1_ratio: float = 0.5
    precompute: Any = False
    copy_X: bool = True
    selection: str = "cyclic"

    path = staticmethod(enet_path)

    def _model(self, features: int) -> dict[str, Any]:
        return {"penalty": "elastic_net", "alpha": self.alpha, "l1_ratio": self.l1_ratio}


@dataclass(eq=False, repr=False)
class Lasso(ElasticNet):
    """Least squares with an l1 penalty, as `sklearn.linear_model.Lasso`.

    Minimises `||y - Xw - b||^2 / (2 n) + alpha * ||w||_1`.

    Parameters
    ----------
    alpha : float
        The penalty's strength.
    fit_intercept : bool
        Whether to fit b, which is not penalised.
    positive : bool
        Whether no coefficient may be negative.
    tol : float
        The bound on the duality gap over the objective.
    max_iter : int or None
        The most epochs. None goes on until converged or stalled.
    n_jobs : int or None
        The most threads to use. None is all cores, unless joblib or threadpoolctl sets a limit.
    random_state : int, RandomState, Generator or None
        Makes fits with equal threads repeat bit for bit.
    warm_start : bool
        Whether to start from the last fit.
    verbose : int
        Whether to show a progress bar on standard error.
    precompute : bool, "auto" or array of shape (n_features, n_features)
        An array is used as the Gram matrix of X's columns, centred if there is an intercept.
        Otherwise the engine decides for itself.
    copy_X, selection
        Accepted, and without effect. X is never changed.

    Attributes
    ----------
    coef_ : array of shape (n_features,) or (n_targets, n_features)
    intercept_ : float or array of shape (n_targets,)
    dual_gap_ : float or array of shape (n_targets,)
        A bound on the objective's excess over its minimum.
    n_iter_ : int or list of int
        The epochs taken.
    categories_ : list
        If X was a frame with text or categorical columns: each column's levels, or None.

    Examples
    --------
    >>> X = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    >>> Lasso(alpha=0.5).fit(X, [15, 11, 7, 7]).coef_.round(6).tolist()
    [2.5, 0.5]
    """

    l1_ratio: float = field(default=1.0, init=False)


@dataclass(eq=False, repr=False, kw_only=True)
class _LikeSkglm(_SparseRegressor):
    max_epochs: int | None = None
    p0: int = 10
    ws_strategy: str = "subdiff"


@dataclass(eq=False, repr=False)
class MCPRegression(_LikeSkglm):
    """Least squares with the minimax concave penalty, as `skglm.MCPRegression`.

    Each t = |w_j| costs `alpha * t - t^2 / (2 gamma)` up to `gamma * alpha`, and no more beyond.
    This is not convex: the result is a stationary point, `tol` bounds its stationarity, and
    `dual_gap_` is NaN.

    Parameters
    ----------
    gamma : float
        The larger, the closer to the Lasso, which infinity gives.
    weights : array of shape (n_features,) or None
        A factor on each feature's penalty.
    max_epochs, p0, ws_strategy
        Accepted, and without effect.

    The other parameters and the attributes are those of `Lasso`.
    """

    alpha: float = 1.0
    gamma: float = 3
    weights: ArrayLike | None = None

    def _model(self, features: int) -> dict[str, Any]:
        penalty = (
            {"penalty": "l1"} if self.gamma == np.inf else {"penalty": "mcp", "gamma": self.gamma}
        )
        return {
            "alpha": self.alpha,
            "penalty_factors": optional(self.weights, "weights", features),
            **penalty,
        }


@dataclass(eq=False, repr=False)
class GroupLasso(_LikeSkglm):
    """Least squares with a penalty on the norms of groups, as `skglm.GroupLasso`.

    Minimises `||y - Xw - b||^2 / (2 n) + alpha * sum(weights[g] * ||w_g||)`.

    Parameters
    ----------
    groups : int, list of int, or list of lists of int
        The size of all groups of consecutive features (the last may be smaller), the size of each,
        or each group's features.
    weights : array of shape (n_groups,) or None
        None is 1 for every group, whatever its size.
    max_epochs, p0, ws_strategy
        Accepted, and without effect.

    The other parameters and the attributes are those of `Lasso`.
    """

    groups: Groups = 1
    alpha: float = 1.0
    weights: ArrayLike | None = None

    def _model(self, features: int) -> dict[str, Any]:
        labels = _group_labels(self.groups, features)
        sizes = np.bincount(labels)
        weights = optional(self.weights, "weights", len(sizes))
        # The engine weights each group by the root of its size.
        factors = ((1 if weights is None else weights) / np.sqrt(sizes))[labels]
        penalty = {
            "penalty": "group",
            "groups": labels.astype(np.uintp),
            "penalty_factors": factors,
        }
        return {"alpha": self.alpha, **penalty}


def _group_labels(groups: Any, features: int) -> NDArray[np.intp]:
    """Each feature's group, from any of skglm's three spellings."""
    if isinstance(groups, Integral) and int(groups) > 0:
        return np.arange(features) // int(groups)
    parts = list(groups) if np.iterable(groups) else []
    if all(isinstance(size, Integral) for size in parts):
        sizes, members = parts, np.arange(features)
    else:
        sizes, members = [np.size(part) for part in parts], np.hstack(parts)
    is_partition = members.dtype.kind in "iu" and np.array_equal(np.sort(members), range(features))
    if not is_partition or sum(sizes) != features or min(sizes) < 1:
        raise ValueError(
            "groups must be a size, a list of sizes or lists of indices that put each of the "
            f"{features} features in exactly one group, with no group empty"
        )
    return np.repeat(np.arange(len(sizes)), sizes)[np.argsort(members)]
