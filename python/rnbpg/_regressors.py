"""Penalised least squares."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.utils.metadata_routing import UNUSED

from . import _engine
from ._arrays import Matrix, Samples, floats, optional, vector
from ._base import LinearEstimator, gather
from ._controls import Seed, iterations, warn_if_early
from ._path import enet_path

Groups: TypeAlias = int | Sequence[int] | Sequence[Sequence[int]]


class _Regressor(MultiOutputMixin, RegressorMixin, LinearEstimator):
    __metadata_request__fit: ClassVar = {"check_input": UNUSED}

    def _penalty(self, features: int) -> dict[str, Any]:
        raise NotImplementedError

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        check_input: bool = True,
    ) -> Self:
        """Fits the model to `y`, or to each of its columns. `check_input` has no effect."""
        X, y, weights = self._check(X, y, sample_weight, multi_output=True)
        (rows, features), y = X.shape, floats(y, "y")
        targets = [vector(column, "y", rows) for column in y.reshape(rows, -1).T]
        jobs = list(zip(targets, self._starts(len(targets), features), strict=True))
        options = self._shared_options() | self._penalty(features) | {"alpha": self.alpha}
        fits = _engine.fit(Samples.of(X, weights), jobs, options)

        # As in scikit-learn, a single column of targets loses its axis in all but the intercept.
        chosen = 0 if len(fits) == 1 else slice(None)
        intercepts = gather(fits, "intercept")[0 if y.ndim == 1 else slice(None)]
        self.coef_ = gather(fits, "coef")[chosen]
        self.intercept_ = intercepts if self.fit_intercept else 0.0
        self.dual_gap_ = gather(fits, "gap")[chosen]
        self.n_iter_ = [iterations(fit["epochs"]) for fit in fits][chosen]
        warn_if_early(fit["status"] for fit in fits)
        return self

    def predict(self, X: Matrix) -> NDArray[np.float64]:
        """A prediction for each row and target."""
        return self._scores(X)

    @property
    def sparse_coef_(self) -> Matrix:
        """`coef_` as a sparse array with a row for each target."""
        return sparse.csr_array(np.atleast_2d(self.coef_))


class ElasticNet(_Regressor):
    """Least squares with an l1 and an l2 penalty, as `sklearn.linear_model.ElasticNet`.

    Minimises `||y - Xw - b||^2 / (2 n) + alpha * (l1_ratio ||w||_1 + (1 - l1_ratio) ||w||^2 / 2)`.

    Parameters
    ----------
    l1_ratio : float
        The share of the l1 term, from 0 to 1.

    The other parameters and the attributes are those of `Lasso`.
    """

    path = staticmethod(enet_path)

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        warm_start: bool = False,
        precompute: Any = False,
        copy_X: bool = True,
        selection: str = "cyclic",
    ) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.positive = positive
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.warm_start = warm_start
        self.precompute = precompute
        self.copy_X = copy_X
        self.selection = selection

    def _penalty(self, features: int) -> dict[str, Any]:
        return {"penalty": "elastic_net", "l1_ratio": self.l1_ratio}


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
    precompute, copy_X, selection
        Accepted, and without effect. X is never changed.

    Attributes
    ----------
    coef_ : array of shape (n_features,) or (n_targets, n_features)
    intercept_ : float or array of shape (n_targets,)
    dual_gap_ : float or array of shape (n_targets,)
        A bound on the objective's excess over its minimum.
    n_iter_ : int or list of int
        The epochs taken.

    Examples
    --------
    >>> X = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    >>> Lasso(alpha=0.5).fit(X, [15, 11, 7, 7]).coef_.round(6).tolist()
    [2.5, 0.5]
    """

    l1_ratio = 1.0

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        warm_start: bool = False,
        precompute: Any = False,
        copy_X: bool = True,
        selection: str = "cyclic",
    ) -> None:
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.positive = positive
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.warm_start = warm_start
        self.precompute = precompute
        self.copy_X = copy_X
        self.selection = selection


class MCPRegression(_Regressor):
    """Least squares with the minimax concave penalty, as `skglm.MCPRegression`.

    Each t = |w_j| costs `alpha * t - t^2 / (2 gamma)` up to `gamma * alpha`, and no more beyond.
    This is not convex: the result is a stationary point, `tol` bounds its stationarity, and
    `dual_gap_` is NaN.

    Parameters
    ----------
    gamma : float
        The larger, the closer to the Lasso.
    weights : array of shape (n_features,) or None
        A factor on each feature's penalty.
    max_epochs, p0, ws_strategy, verbose
        Accepted, and without effect.

    The other parameters and the attributes are those of `Lasso`.
    """

    def __init__(
        self,
        alpha: float = 1.0,
        gamma: float = 3,
        weights: ArrayLike | None = None,
        *,
        fit_intercept: bool = True,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        warm_start: bool = False,
        max_epochs: int | None = None,
        p0: int = 10,
        ws_strategy: str = "subdiff",
        verbose: int = 0,
    ) -> None:
        self.alpha = alpha
        self.gamma = gamma
        self.weights = weights
        self.fit_intercept = fit_intercept
        self.positive = positive
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.warm_start = warm_start
        self.max_epochs = max_epochs
        self.p0 = p0
        self.ws_strategy = ws_strategy
        self.verbose = verbose

    def _penalty(self, features: int) -> dict[str, Any]:
        factors = optional(self.weights, "weights", features)
        return {"penalty": "mcp", "gamma": self.gamma, "penalty_factors": factors}


class GroupLasso(_Regressor):
    """Least squares with a penalty on the norms of groups, as `skglm.GroupLasso`.

    Minimises `||y - Xw - b||^2 / (2 n) + alpha * sum(weights[g] * ||w_g||)`.

    Parameters
    ----------
    groups : int, list of int, or list of lists of int
        The size of all groups of consecutive features (the last may be smaller), the size of each,
        or each group's features.
    weights : array of shape (n_groups,) or None
        None is 1 for every group, whatever its size.
    max_epochs, p0, ws_strategy, verbose
        Accepted, and without effect.

    The other parameters and the attributes are those of `Lasso`.
    """

    def __init__(
        self,
        groups: Groups = 1,
        alpha: float = 1.0,
        weights: ArrayLike | None = None,
        *,
        fit_intercept: bool = True,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        warm_start: bool = False,
        max_epochs: int | None = None,
        p0: int = 10,
        ws_strategy: str = "subdiff",
        verbose: int = 0,
    ) -> None:
        self.groups = groups
        self.alpha = alpha
        self.weights = weights
        self.fit_intercept = fit_intercept
        self.positive = positive
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.warm_start = warm_start
        self.max_epochs = max_epochs
        self.p0 = p0
        self.ws_strategy = ws_strategy
        self.verbose = verbose

    def _penalty(self, features: int) -> dict[str, Any]:
        labels = _group_labels(self.groups, features)
        sizes = np.bincount(labels)
        weights = optional(self.weights, "weights", len(sizes))
        # The engine weights each group by the root of its size.
        factors = ((1 if weights is None else weights) / np.sqrt(sizes))[labels]
        return {"penalty": "group", "groups": labels.astype(np.uintp), "penalty_factors": factors}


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
