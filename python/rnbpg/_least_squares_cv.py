"""Penalised least squares at the strength that cross-validation prefers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Matrix, Samples, Vector, by_columns, floats
from ._controls import warn_if_early
from ._fits import DEFAULT_LENGTH, choose_alphas
from ._folds import CrossValidated, Routed, held_out_errors
from ._multi_task import MultiTask
from ._options import shared_support
from ._path import enet_path, lasso_path
from ._plans import Plan, targets_together
from ._plots import plot_errors
from ._precomputed import gram_plan
from ._regressor import Regressor


@dataclass(eq=False, repr=False, kw_only=True)
class _LeastSquaresCV(CrossValidated, Regressor):
    eps: float = 1e-3
    alphas: int | ArrayLike | None = DEFAULT_LENGTH
    n_alphas: int | None = None
    copy_X: bool = True
    selection: str = "cyclic"

    def _plan(self, X: Matrix, y: NDArray[Any], weights: Vector | None) -> Plan:
        return targets_together(Samples.of(X, weights), y)

    def _tune(self, X: Matrix, y: NDArray[Any], weights: Vector | None, routed: Routed) -> None:
        X = by_columns(X)
        plan, shared = self._plan(X, y, weights), self._options(X.shape[1])
        self._require_values("l1_ratio")
        ratios = floats(getattr(self, "l1_ratio", 1.0), "l1_ratio").ravel()
        if ratios.size == 0:
            raise ValueError("l1_ratio is empty")
        splits = self._splits(X, y, routed)
        models = [shared | {"l1_ratio": ratio} for ratio in ratios]
        grid = self.alphas, self.eps, self.n_alphas
        alphas = np.array(
            [choose_alphas(plan, model | self._settings(), *grid) for model in models]
        )

        with self._controls(alphas.size * len(splits) + 1) as settings:
            found = [
                held_out_errors(X, plan.solves[0], splits, model | settings, own)
                for model, own in zip(models, alphas, strict=True)
            ]
            errors = np.array([own.errors for own in found])
            best, step = np.unravel_index(errors.mean(axis=2).argmin(), alphas.shape)
            gram = getattr(self, "precompute", False)
            plan = gram_plan(gram, X, y, weights, centre=self.fit_intercept) or plan
            self._keep(self._solve(plan, models[best] | {"alpha": alphas[best, step]}, settings))
        is_shared = len(models) == 1 or np.iterable(self.alphas)
        self.alphas_ = alphas[0] if is_shared else alphas
        self.alpha_, self.mse_path_ = np.float64(alphas[best, step]), errors.squeeze()
        if hasattr(self, "l1_ratio"):
            self.l1_ratio_ = ratios[best]
        warn_if_early(status for own in found for status in own.statuses)

    def plot(self, ax: Any = None) -> Any:
        """Draws the held-out error against alpha with matplotlib, and returns the axes."""
        ratios = np.ravel(getattr(self, "l1_ratio", 1.0))
        errors = self.mse_path_.reshape(len(ratios), self.alphas_.shape[-1], -1)
        grids = np.broadcast_to(self.alphas_, errors.shape[:2])
        return plot_errors(ax, grids, errors, ratios, ("alpha", "mean squared error"), self.alpha_)


@dataclass(eq=False, repr=False, kw_only=True)
class _OneTargetCV(_LeastSquaresCV):
    positive: bool = False
    precompute: Any = "auto"

    def _model(self, features: int) -> dict[str, Any]:
        return {"penalty": "elastic_net"}


class _MultiTaskCV(MultiTask, _LeastSquaresCV):
    def _model(self, features: int) -> dict[str, Any]:
        return shared_support(features)


@dataclass(eq=False, repr=False, kw_only=True)
class LassoCV(_OneTargetCV):
    """`Lasso` with alpha chosen by cross-validation, as `sklearn.linear_model.LassoCV`.

    Parameters
    ----------
    eps : float
        A grid's last alpha over its first, which is the least that makes the coefficients zero.
    alphas : int or array
        The length of the grid, or the strengths themselves.
    n_alphas : int or None
        The older spelling of an integer `alphas`.
    cv : int, splitter, iterable of (train, test), or None
        None is five folds.
    fit_intercept, positive, tol, max_iter, n_jobs, random_state, verbose
        As in `Lasso`. Folds that share out the rows run side by side.
    precompute
        As in `Lasso`, for the final fit.
    copy_X, selection
        Accepted, and without effect.

    Attributes
    ----------
    alpha_ : float
        The strength with the least mean error.
    alphas_ : array of shape (n_alphas,)
    mse_path_ : array of shape (n_alphas, n_folds)
    coef_, intercept_, dual_gap_, n_iter_
        Those of `Lasso` at `alpha_`, on all rows.
    """

    path = staticmethod(lasso_path)


@dataclass(eq=False, repr=False, kw_only=True)
class ElasticNetCV(_OneTargetCV):
    """`ElasticNet` tuned by cross-validation, as `sklearn.linear_model.ElasticNetCV`.

    Parameters
    ----------
    l1_ratio : float or list of float
        The shares of the l1 term to try. With several, `mse_path_` and a grid's `alphas_` have a
        first axis for them.

    Attributes
    ----------
    l1_ratio_ : float
        The share with the least mean error.

    The other parameters and attributes are those of `LassoCV`.
    """

    l1_ratio: ArrayLike = 0.5

    path = staticmethod(enet_path)


@dataclass(eq=False, repr=False, kw_only=True)
class MultiTaskLassoCV(_MultiTaskCV):
    """`MultiTaskLasso` tuned by cross-validation, as scikit-learn's of this name.

    The parameters and attributes are those of `LassoCV`, without `positive` and `precompute`.
    The error is the mean over the targets.
    """

    path = staticmethod(lasso_path)


@dataclass(eq=False, repr=False, kw_only=True)
class MultiTaskElasticNetCV(_MultiTaskCV):
    """`MultiTaskLassoCV` with the `l1_ratio` of `ElasticNetCV`, as scikit-learn's of this name."""

    l1_ratio: ArrayLike = 0.5

    path = staticmethod(enet_path)
