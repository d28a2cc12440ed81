"""Logistic regression at the strength that cross-validation prefers."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.metrics import accuracy_score

from ._arrays import Matrix, Start, Vector, floats
from ._classifier import decisions, winners
from ._controls import warn_if_early
from ._fits import Path, follow
from ._folds import CrossValidated, Routed, weights_of
from ._logistic import Logistic, LogisticRegression
from ._plans import find_classes, for_classes
from ._plots import plot_errors
from ._products import product

_NEEDING_EVERY_CLASS = ("neg_log_loss", "neg_brier_score", "d2_log_loss_score", "d2_brier_score")


@dataclass(eq=False, repr=False, kw_only=True)
class LogisticRegressionCV(CrossValidated, Logistic):
    """`LogisticRegression` tuned by cross-validation, as scikit-learn's of this name.

    Parameters
    ----------
    Cs : int or array
        So many values of C from 1e-4 to 1e4, or the values themselves.
    l1_ratios : list of float or None
        The shares of the l1 term to try. None is 0, or what `penalty` says.
    cv : int, splitter, iterable of (train, test), or None
        None is five stratified folds, or as many as the largest class has rows.
    scoring : str, callable or None
        None is the accuracy. `score` uses it too.
    refit : bool
        Whether to fit the best to all rows, or to average each fold's best.
    use_legacy_attributes : bool
        Whether the attributes have the shapes of scikit-learn before 1.10: dictionaries by
        class, and an entry of `C_` for each class. Those below are for False.

    Attributes
    ----------
    C_, l1_ratio_ : float
    Cs_, l1_ratios_ : array
    scores_, n_iter_ : array of shape (n_folds, n_l1_ratios, n_Cs)
    coefs_paths_ : array of shape (n_folds, n_l1_ratios, n_Cs, n_scores, n_features + 1)
        The intercept, if there is one, comes last.

    The other parameters and attributes are those of `LogisticRegression`.
    """

    Cs: int | ArrayLike = 10
    l1_ratios: Any = None
    scoring: Any = None
    refit: bool = True
    use_legacy_attributes: bool | str = True

    def _tune(self, X: Matrix, y: NDArray[Any], weights: Vector | None, routed: Routed) -> None:
        self.classes_, codes = find_classes(y)
        model = self._options(X.shape[1])
        self.Cs_, ratios = self._strengths(), self._ratios()
        splits, order = self._splits(X, y, routed, stratify=True), np.argsort(self.Cs_)
        samples = self._weighed(self._samples(X, weights), codes)
        whole = for_classes(samples, codes, model["loss"])
        shape = len(splits), len(ratios), len(order)
        paths = np.empty((*shape, len(whole.intercepts), X.shape[1] + 1))
        scores, n_iters = np.empty(shape), np.empty(shape, np.int32)
        statuses: set[str] = set()

        with self._controls((scores.size + self.refit) * len(whole.solves)) as settings:
            for fold, (train, test) in enumerate(splits):
                own = weights_of(train, samples)
                plan = for_classes(samples._replace(weights=own), codes, model["loss"])
                held_out = X[test], codes[test], routed.score_on(test, len(y))
                for place, ratio in enumerate(ratios):
                    options = model | settings | {"l1_ratio": ratio}
                    path = follow(plan, options, 1 / (self.Cs_[order] * own.sum()))
                    paths[fold, place, order, :, :-1] = np.moveaxis(path.coefs, 2, 0)
                    paths[fold, place, order, :, -1] = path.intercepts.T
                    scores[fold, place, order] = self._held_out(path, self.Cs_[order], *held_out)
                    n_iters[fold, place, order] = path.n_iters
                    statuses.update(path.statuses)

            # Of equal scores, the first C wins, and then the first ratio.
            judged = np.broadcast_to(scores.sum(axis=0), shape) if self.refit else scores
            firsts = judged.swapaxes(1, 2).reshape(len(splits), -1).argmax(axis=1)
            steps, places = np.divmod(firsts, len(ratios))
            mean = paths[np.arange(len(splits)), places, steps].mean(axis=0)
            if self.refit:
                C, ratio = self.Cs_[steps[0]], ratios[places[0]]
                model |= {"lam": 1 / C, "l1_ratio": ratio}
                starts = list(map(Start, mean[:, :-1], mean[:, -1]))
                self._keep_solution(self._solve(whole, model, settings, starts), C)
            else:
                C, ratio = self.Cs_[steps].mean(), ratios[places].mean()
                self.coef_, self.intercept_, self.dual_gap_ = mean[:, :-1], mean[:, -1], np.nan
        warn_if_early(statuses)
        self._curves = ratios, scores.transpose(1, 2, 0)
        self.l1_ratios_, self.n_iter_ = ratios, n_iters
        self.C_: Any = float(C)
        self.l1_ratio_: Any = float(ratio)
        self.scores_: Any = scores
        self.coefs_paths_: Any = paths if self.fit_intercept else paths[..., :-1]
        if self.use_legacy_attributes:
            self._take_legacy_shapes()

    def _has_ratios(self) -> bool:
        return not (
            self.l1_ratios is None or isinstance(self.l1_ratios, str) and self.l1_ratios == "warn"
        )

    def _ratios(self) -> Vector:
        if self.penalty is None:
            raise ValueError("penalty=None leaves no C to choose; use LogisticRegression")
        if not self._has_ratios():
            return np.array([self._l1_ratio(None)])
        given = floats(self.l1_ratios, "l1_ratios")
        if given.ndim != 1 or given.size == 0:
            raise ValueError(f"l1_ratios must be a list of numbers, not {self.l1_ratios!r}")
        return np.array([self._l1_ratio(ratio) for ratio in given])

    def _strengths(self) -> Vector:
        Cs = floats(self.Cs, "Cs")
        if isinstance(self.Cs, Integral):
            Cs = np.logspace(-4, 4, max(0, int(Cs)))
        if Cs.ndim != 1 or Cs.size == 0 or not (Cs > 0).all():
            raise ValueError(f"Cs must be a count, or a list of positive numbers, not {self.Cs!r}")
        return Cs

    def _held_out(
        self, path: Path, Cs: Vector, X: Matrix, codes: NDArray[np.intp], metadata: dict[str, Any]
    ) -> list[float]:
        """The score of each step of a path on some rows."""
        steps = list(zip(Cs, np.moveaxis(path.coefs, 2, 0), path.intercepts.T, strict=True))
        weights = metadata.get("sample_weight")
        if weights is not None and not np.any(weights):
            raise ValueError("one side of a split has no rows, or only rows whose weight is zero")
        if self.scoring in (None, "warn", "accuracy"):
            # A scorer's checks take longer than a small solve.
            found = (winners(decisions(product(X, coef.T) + own)) for _, coef, own in steps)
            return [float(np.average(own == codes, weights=weights)) for own in found]

        # A named scorer takes 1 for the positive class, and one's own may know the labels.
        count, scorer = len(self.classes_), self._scorer()
        labels = np.arange(count) if isinstance(self.scoring, str) else self.classes_
        absent = np.setdiff1d(np.arange(count), codes)
        if (
            len(absent)
            and self.scoring in _NEEDING_EVERY_CLASS
            and metadata.keys() <= {"sample_weight"}
        ):
            # Rows without weight show the scorer the classes that this fold lacks.
            weights = np.append(np.ones(len(codes)) if weights is None else weights, 0 * absent)
            X = X[np.append(np.arange(len(codes)), 0 * absent)]
            codes, metadata = np.append(codes, absent), {"sample_weight": weights}
        scores = []
        for C, coef, intercept in steps:
            model = LogisticRegression(C=C, solver=self.solver)
            model.classes_, model.coef_, model.intercept_ = labels, coef, intercept
            scores.append(scorer(model, X, labels[codes], **metadata))
        return scores

    def _take_legacy_shapes(self) -> None:
        labels = self.classes_[1:] if len(self.classes_) == 2 else self.classes_

        def older(values: NDArray[Any]) -> NDArray[Any]:
            return values.swapaxes(1, 2) if self._has_ratios() else values[:, 0]

        paths, scores = older(self.coefs_paths_), older(self.scores_)
        self.coefs_paths_ = {label: paths[..., k, :] for k, label in enumerate(labels)}
        self.scores_ = {label: scores.copy() for label in labels}
        self.n_iter_ = older(self.n_iter_)[np.newaxis]
        self.C_, self.l1_ratio_ = (
            np.full(len(labels), self.C_),
            np.full(len(labels), self.l1_ratio_),
        )

    def score(self, X: Matrix, y: ArrayLike, sample_weight: Any = None, **params: Any) -> float:
        """The score that `scoring` names. Under metadata routing, `params` go to the scorer."""
        scorer, metadata = self._scorer(), self._routed(sample_weight, None, params, "score").score
        if scorer is None:
            return accuracy_score(y, self.predict(X), **metadata)
        return scorer(self, X, y, **metadata)

    def plot(self, ax: Any = None) -> Any:
        """Draws the held-out score against C with matplotlib, and returns the axes."""
        (ratios, scores), order = self._curves, np.argsort(self.Cs_)
        grids = np.tile(self.Cs_[order], (len(ratios), 1))
        return plot_errors(
            ax, grids, scores[:, order], ratios, ("C", "score"), np.ravel(self.C_)[0]
        )
