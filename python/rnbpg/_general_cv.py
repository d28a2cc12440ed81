"""Any loss with any penalty, at the strength that cross-validation prefers."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Matrix, Start
from ._controls import require_choice, warn_if_early
from ._fits import DEFAULT_LENGTH, choose_alphas, follow
from ._folds import Splitting, held_out_errors, weights_of
from ._general import General
from ._options import CLASSIFYING, HINGES, is_ridge, spelt
from ._plots import plot_curves


@dataclass(eq=False, repr=False)
class GeneralizedLinearModelCV(General, Splitting):
    """`GeneralizedLinearModel` with alpha chosen by cross-validation.

    Parameters
    ----------
    alphas : int or array
        The length of the grid, or the strengths themselves.
    eps : float or None
        A grid's last alpha over its first. None is the command's: 1e-3, or 1e-2 with more features
        than rows, or 1e-6 for "l2".
    cv : int, splitter, iterable of (train, test), or None
        None is five folds. Each class, and the events of "cox", are spread evenly over so many.
    measure : str or None
        "loss", "squared_error", "absolute_error", "misclassification" or "concordance", whose
        error is 1 less it. None is the squared error for "squared", misclassification for a hinge,
        and otherwise the loss.
    select : "best" or "one_se"
        The least error, or the greatest alpha whose error is within one standard error of that.

    Attributes
    ----------
    alpha_ : float
        The one of `alpha_best_` and `alpha_one_se_` that `select` names.
    alphas_, errors_, standard_errors_ : array of shape (n_alphas,)
        Each fold's error counts by the weight of its held-out rows.
    fold_errors_ : array of shape (n_alphas, n_folds)

    The other parameters and attributes are those of `GeneralizedLinearModel`.
    """

    loss: str = "squared"
    penalty: str | None = None
    _: KW_ONLY
    alphas: int | ArrayLike = DEFAULT_LENGTH
    eps: float | None = None
    measure: str | None = None
    select: str = "best"

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        event: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        **params: Any,
    ) -> Self:
        """Judges each strength on each fold, and fits the chosen one to all rows.

        `groups` goes to the splitter, as `params` do under metadata routing.
        """
        require_choice("select", spelt(self.select), ("best", "one_se"))
        X, y, plan, whole = self._rows(X, y, sample_weight, offset, event, strata)
        (solve,), model = whole.solves, self._options(plan.features)
        samples, routed = solve.samples, self._routed(solve.samples.weights, groups, params)
        is_stratified = samples.events is not None or spelt(self.loss) in CLASSIFYING
        splits = self._splits(
            X, y if samples.events is None else samples.events, routed, is_stratified
        )
        usual = 1e-6 if is_ridge(model) else 1e-2 if plan.features > len(y) else 1e-3
        eps = usual if self.eps is None else self.eps
        self.alphas_ = alphas = choose_alphas(plan, model | self._settings(), self.alphas, eps)

        with self._controls(len(alphas) * len(splits) + len(plan.solves)) as settings:
            options = model | settings | {"measure": self.measure}
            found = held_out_errors(X, solve, splits, options, alphas)
            self.fold_errors_ = found.errors
            step = self._choose([weights_of(test, samples).sum() for _, test in splits])
            starts = None
            if self.penalty in ("mcp", "scad", "l0"):
                # The folds judged the local minimum that a path leads to.
                path = follow(plan, model | self._settings(), alphas[: step + 1])
                starts = list(map(Start, path.coefs[..., -1], path.intercepts[:, -1]))
            fit = self._solve(plan, model | {"alpha": self.alpha_}, settings, starts)
        self._keep(fit, y, offset, event, strata)
        warn_if_early(found.statuses)
        return self

    def _choose(self, weights: list[float]) -> int:
        self.errors_ = errors = np.average(self.fold_errors_, axis=1, weights=weights)
        squares = (self.fold_errors_ - errors[:, np.newaxis]) ** 2
        variances = np.average(squares, axis=1, weights=weights) / max(1, len(weights) - 1)
        self.standard_errors_ = np.sqrt(variances)
        best = int(errors.argmin())
        within = int((errors <= errors[best] + self.standard_errors_[best]).argmax())
        self.alpha_best_, self.alpha_one_se_ = self.alphas_[best], self.alphas_[within]
        step = best if self.select == "best" else within
        self.alpha_ = self.alphas_[step]
        return step

    def plot(self, ax: Any = None) -> Any:
        """Draws the held-out error against alpha with matplotlib, and returns the axes."""
        usual = {"squared": "squared_error"} | dict.fromkeys(HINGES, "misclassification")
        measure = spelt(self.measure or usual.get(spelt(self.loss), "loss"))
        label = "1 - concordance" if measure == "concordance" else measure.replace("_", " ")
        marks = {"best": self.alpha_best_, "one standard error": self.alpha_one_se_}
        curve = self.alphas_, self.errors_, self.standard_errors_, None
        return plot_curves(ax, [curve], ("alpha", f"held-out {label}"), marks)
