"""Ridge regression at the strength that leave-one-out, or other folds, prefer."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import get_scorer

from ._arrays import Matrix, Samples, Start, Vector, floats
from ._controls import require_choice, warn, warn_if_early
from ._fits import follow
from ._folds import CrossValidated, Routed, weights_of
from ._plans import targets_together
from ._plots import plot_curves
from ._ridge import Direct, Ridge, RidgeRegressor


class _Echo(RegressorMixin, BaseEstimator):
    """Lets a scorer judge predictions that are already made."""

    def predict(self, X: NDArray[np.float64]) -> NDArray[np.float64]:
        return X


@dataclass(eq=False, repr=False)
class RidgeCV(CrossValidated, RidgeRegressor):
    """`Ridge` with alpha chosen by cross-validation, as `sklearn.linear_model.RidgeCV`.

    Parameters
    ----------
    alphas : array
        The strengths to try. Leave-one-out needs them above 0.
    cv : int, splitter, iterable of (train, test), or None
        None is exact leave-one-out, from one decomposition of `X.T @ X` or `X @ X.T`.
    scoring : str, callable or None
        None is the negative mean squared error under leave-one-out, and otherwise R².
    store_cv_results, alpha_per_target : bool
        Under leave-one-out: whether to keep `cv_results_`, and to choose for each target apart.
    fit_intercept, tol, max_iter, n_jobs, random_state, verbose
        As in `Ridge`.
    gcv_mode
        Accepted, and without effect.

    Attributes
    ----------
    alpha_, best_score_ : float or array of shape (n_targets,)
    cv_results_ : array of shape (n_samples, n_alphas) or (n_samples, n_targets, n_alphas)
        Each row's weighted squared error when it is left out; with `scoring`, its prediction.
    coef_, intercept_, dual_gap_, n_iter_
        Those of `Ridge` at `alpha_`, on all rows.
    """

    alphas: ArrayLike = (0.1, 1.0, 10.0)
    _: KW_ONLY
    tol: float = RidgeRegressor.tol
    scoring: Any = None
    gcv_mode: str | None = None
    store_cv_results: bool = False
    alpha_per_target: bool = False

    def _tune(self, X: Matrix, y: NDArray[Any], weights: Vector | None, routed: Routed) -> None:
        y, lams = floats(y, "y"), self._strengths()
        self.__dict__.pop("cv_results_", None)
        splits = [] if self.cv is None else self._splits(X, y, routed)
        with self._controls(len(splits) * len(lams) + 1) as settings:
            options = self._options(X.shape[1]) | settings
            samples, direct = Samples.of(X, weights), None
            if splits:
                folds = [self._on_split(X, y, samples, own, options, routed) for own in splits]
                scores = np.mean(folds, axis=0)[:, np.newaxis]
            elif len(y) == 1:
                raise ValueError("X has 1 sample, which leave-one-out cannot leave out")
            else:
                direct = Direct.of(targets_together(samples, y).solves[0], lams, options, True)
                scores = self._leave_one_out(direct.held_out, y, weights, routed)
            if np.isnan(scores).any():
                warn("some held-out scores are NaN, and count as the worst")
            ranked, starts = np.where(np.isnan(scores), -np.inf, scores), None
            best = ranked.argmax(axis=0)
            if direct is not None:
                chosen = best, np.arange(direct.coefs.shape[1])
                starts = list(map(Start, direct.coefs[chosen], direct.intercepts[chosen]))
            self._fit_at(X, y, weights, lams[best], starts, settings)
        self._curve, top = (lams, scores), scores[best, np.arange(len(best))]
        self.alpha_ = lams[best] if len(best) > 1 else lams[best[0]]
        self.best_score_ = top if self.alpha_per_target and y.ndim == 2 else top[0]

    def _strengths(self) -> Vector:
        require_choice("gcv_mode", self.gcv_mode, ("auto", "svd", "eigen", None))
        for name in ("store_cv_results", "alpha_per_target"):
            if self.cv is not None and getattr(self, name):
                raise ValueError(f"{name} needs leave-one-out, which is cv=None")
        lams = np.atleast_1d(floats(self.alphas, "alphas"))
        are_allowed = np.isfinite(lams) & (lams > 0 if self.cv is None else lams >= 0)
        if lams.ndim != 1 or lams.size == 0 or not are_allowed.all():
            least = "above 0" if self.cv is None else "0 or more"
            raise ValueError(
                f"alphas must be a list of finite numbers {least}, not {self.alphas!r}"
            )
        return lams

    def _leave_one_out(
        self, held_out: NDArray[np.float64], y: Vector, weights: Vector | None, routed: Routed
    ) -> NDArray[np.float64]:
        """For each strength, the score of all targets or of each."""
        targets, scorer = y.reshape(len(y), -1).T, self._scorer()
        if scorer is None:
            results = (held_out - targets) ** 2 * (1 if weights is None else weights)
            scores = -results.mean(axis=2)
            scores = scores if self.alpha_per_target else scores.mean(axis=1, keepdims=True)
        else:
            results, rows = held_out, []
            for own in held_out:
                pairs = (
                    zip(own, targets, strict=True)
                    if self.alpha_per_target
                    else [(own.T.reshape(y.shape), y)]
                )
                rows.append([scorer(_Echo(), *pair, **routed.score) for pair in pairs])
            scores = np.array(rows)
        if self.store_cv_results:
            self.cv_results_ = self._rounded(results.T.reshape(*y.shape, -1))
        return scores

    def _on_split(
        self,
        X: Matrix,
        y: Vector,
        samples: Samples,
        split: Any,
        options: dict[str, Any],
        routed: Routed,
    ) -> Vector:
        """Each strength's held-out score."""
        (train, test), lams = split, self._strengths()
        weights, order = weights_of(train, samples), np.argsort(-lams)
        plan = targets_together(samples._replace(weights=weights), y)
        path = follow(plan, options, lams[order] / weights.sum())
        warn_if_early(path.statuses)
        scorer, metadata = self._scorer() or get_scorer("r2"), routed.score_on(test, len(y))
        scores, rows, chosen = np.empty(len(lams)), X[test], 0 if y.size == len(y) else slice(None)
        for step, place in enumerate(order):
            model = Ridge(lams[place], fit_intercept=self.fit_intercept)
            model.coef_, model.intercept_ = (
                path.coefs[chosen, :, step],
                path.intercepts[chosen, step],
            )
            scores[place] = scorer(model, rows, y[test], **metadata)
        return scores

    def plot(self, ax: Any = None) -> Any:
        """Draws the score against alpha with matplotlib, and returns the axes."""
        lams, scores = self._curve
        order, is_single = np.argsort(lams), scores.shape[1] == 1
        curves = [
            (lams[order], own[order], np.zeros(len(lams)), None if is_single else f"target {k}")
            for k, own in enumerate(scores.T)
        ]
        return plot_curves(
            ax, curves, ("alpha", "score"), {"chosen": self.alpha_} if is_single else {}
        )
