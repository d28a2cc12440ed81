"""Any loss with any penalty, as an estimator."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.metrics import accuracy_score, d2_tweedie_score, r2_score
from sklearn.utils import ClassifierTags, RegressorTags, Tags
from sklearn.utils.metaestimators import available_if

from . import _engine
from ._arrays import Floats, Matrix, Samples, floats, optional
from ._base import LinearEstimator
from ._classifier import decisions, log_probabilities, winners
from ._fits import Fit
from ._levels import filled, text, widths
from ._model_file import column_names
from ._options import CLASSIFYING, POWERS, engine_options, is_ridge, spelt
from ._outcomes import baselines, stratum_labels, times_and_events, with_outcomes
from ._plans import Plan, find_classes, for_classes, one_solve

_Method = TypeVar("_Method")

_OF_THE_MODEL = (
    *("loss", "delta", "smoothing", "power", "quantile", "epsilon", "ties"),
    *("penalty", "alpha", "lam", "lam_ratio", "l1_ratio", "gamma", "groups"),
    *("standardize", "bounds", "penalty_factors"),
)


class Rows(NamedTuple):
    """What `fit` was given, as a matrix, a plan, and one solve that holds every class."""

    X: Matrix
    y: NDArray[Any]
    plan: Plan
    whole: Plan


def _has_loss(*names: str) -> Callable[[_Method], _Method]:
    return available_if(lambda model: spelt(model.loss) in names)


@dataclass(eq=False, repr=False, kw_only=True)
class General(LinearEstimator):
    """A regressor, a classifier or a survival model, as its loss decides."""

    loss: str = "squared"
    penalty: str | None = None
    l1_ratio: float | None = None
    gamma: float | None = None
    groups: ArrayLike | None = None
    ties: str | None = None
    standardize: bool = False
    positive: bool = False
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None
    penalty_factors: ArrayLike | None = None
    delta: float | None = None
    smoothing: float | None = None
    power: float | None = None
    quantile: float | None = None
    epsilon: float | None = None

    _has_levels_of_numbers: ClassVar[bool] = True

    def __sklearn_tags__(self) -> Tags:
        tags, loss = super().__sklearn_tags__(), spelt(self.loss)
        tags.target_tags.required = True
        tags.target_tags.positive_only = loss in (*POWERS, "cox")
        tags.target_tags.multi_output = loss == "squared"
        if loss in CLASSIFYING:
            tags.estimator_type, tags.classifier_tags = "classifier", ClassifierTags()
        elif loss != "cox":
            tags.estimator_type, tags.regressor_tags = "regressor", RegressorTags()
        return tags

    def _model(self, features: int) -> dict[str, Any]:
        self._require_values("loss")
        given: dict[str, Any] = {name: getattr(self, name, None) for name in _OF_THE_MODEL}
        own = widths(getattr(self, "categories_", None))
        return engine_options(features, own, getattr(self, "_target_count", 1), **given)

    def _rows(
        self, X: Matrix, y: Any, sample_weight: Any, offset: Any, event: Any, strata: Any
    ) -> Rows:
        loss = spelt(self.loss)
        for name in ("classes_", "baselines_"):
            self.__dict__.pop(name, None)
        if loss == "cox" and y is not None:
            y, event = times_and_events(y, event)
        X, y, weights = self._check(X, y, sample_weight, multi_output=loss == "squared")
        target = y[:, 0] if np.shape(y)[1:] == (1,) else y
        if loss in CLASSIFYING:
            self.classes_, target = find_classes(y)
        samples = Samples.of(X, weights, optional(offset, "offset", len(target)))
        whole = one_solve(*with_outcomes(samples, target, event, strata))
        self._target_count = len(whole.intercepts)
        plan = for_classes(whole.solves[0].samples, target, loss) if loss in CLASSIFYING else whole
        return Rows(X, y, plan, whole)

    def _keep(self, fit: Fit, y: NDArray[Any], offset: Any, event: Any, strata: Any) -> None:
        chosen = 0 if y.ndim == 1 and spelt(self.loss) not in CLASSIFYING else slice(None)
        self.coef_, self.intercept_ = fit.coef[chosen], fit.intercept[chosen]
        kept, self.n_iter_ = self._record, int(fit.n_iters.max())
        self.status_, self.objective_ = kept["status"], kept["objective"]
        self.dual_gap_ = np.nan if kept["gap"] is None else kept["gap"]
        if offset is not None:
            kept["offset"] = "separate"
        if self.loss == "cox":
            self.baselines_ = baselines(fit.reports[0]["baselines"], stratum_labels(strata))
            for name, values in {"event": event, "strata": strata}.items():
                if values is not None:
                    kept["outcomes"][name] = (column_names(values) or [name])[0]

    def _offset_scores(self, X: Matrix, offset: Any) -> Floats:
        kept = getattr(self, "_record", {})
        source, columns = kept.get("offset", "none"), list(getattr(X, "columns", []))
        if offset is None and isinstance(source, dict) and source["column"] in columns:
            offset = X[source["column"]]
        if offset is None and source != "none":
            raise ValueError(
                "the model was fitted with an offset, so it needs one; give 0 for none"
            )
        names = list(getattr(self, "feature_names_in_", []))
        if "schema" in kept and names and set(names) <= set(columns):
            X = X[names]
        if kept.get("schema", {}).get("imputation"):
            columns = [own for own in kept["schema"]["columns"] if own["role"] == "feature"]
            X = filled(X, [own.get("imputed") for own in columns])
        scores = self._scores(X)
        if (own := optional(offset, "offset", len(scores))) is None:
            return scores
        if not np.isfinite(own).all():
            raise ValueError("offset holds a NaN or infinite value")
        return (scores.T + own).T

    def predict(self, X: Matrix, offset: ArrayLike | None = None) -> NDArray[Any]:
        """Each row's class, its mean or its quantile. Under "cox", a score that rises with risk."""
        scores, loss = self._offset_scores(X, offset), spelt(self.loss)
        if loss in CLASSIFYING:
            return self.classes_[winners(decisions(scores))]
        return np.exp(scores) if loss in POWERS else scores

    @_has_loss(*CLASSIFYING)
    def decision_function(self, X: Matrix, offset: ArrayLike | None = None) -> Floats:
        """Each row's score for `classes_[1]` or, with more than two classes, for each class."""
        return decisions(self._offset_scores(X, offset))

    @_has_loss("logistic", "multinomial")
    def predict_log_proba(self, X: Matrix, offset: ArrayLike | None = None) -> Floats:
        """The logarithm of `predict_proba`."""
        return log_probabilities(self.decision_function(X, offset), self.loss)

    @_has_loss("logistic", "multinomial")
    def predict_proba(self, X: Matrix, offset: ArrayLike | None = None) -> Floats:
        """Each class's probability, in the order of `classes_`."""
        return np.exp(self.predict_log_proba(X, offset))

    @_has_loss("cox")
    def predict_survival(
        self,
        X: Matrix,
        times: ArrayLike,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> NDArray[np.float64]:
        """The probability of no event, with a row for each of X and a column for each time."""
        scores, times = self._offset_scores(X, offset), floats(times, "times").ravel()
        if (strata is None) != (None in self.baselines_):
            raise ValueError("strata must be given if, and only if, the model was fitted with them")
        if strata is None:
            return self.baselines_[None].survival(scores, times)
        labels = np.asarray(strata)
        if labels.shape != scores.shape:
            raise ValueError(f"strata must have the shape {scores.shape}, not {labels.shape}")
        known = {text(label): own for label, own in self.baselines_.items()}
        curves = np.empty((len(scores), len(times)))
        for label in stratum_labels(labels):
            if (own := self.baselines_.get(label, known.get(text(label)))) is None:
                raise ValueError(f"stratum {label!r} had no event when the model was fitted")
            curves[labels == label] = own.survival(scores[labels == label], times)
        return curves

    def score(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        event: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> float:
        """The accuracy, D² under a log link, Harrell's concordance under "cox", or else R²."""
        found, loss = self.predict(X, offset), spelt(self.loss)
        if loss == "cox":
            times, event = times_and_events(y, event)
            scores = Samples.of(
                found[:, np.newaxis], optional(sample_weight, "sample_weight", len(found))
            )
            return _engine.concordance(*with_outcomes(scores, times, event, strata), {"loss": loss})
        if loss in POWERS:
            power = POWERS[loss] if self.power is None else self.power
            return d2_tweedie_score(y, found, sample_weight=sample_weight, power=power)
        measure = accuracy_score if loss in CLASSIFYING else r2_score
        return measure(y, found, sample_weight=sample_weight)


@dataclass(eq=False, repr=False, kw_only=True)
class _AtOneStrength(General):
    alpha: float | None = None
    lam: float | None = None
    lam_ratio: float | None = None
    warm_start: bool = False

    def _fit(self, X: Matrix, y: Any, weights: Any, offset: Any, event: Any, strata: Any) -> Self:
        rows = self._rows(X, y, weights, offset, event, strata)
        model = self._options(rows.plan.features)
        if len(rows.plan.solves) > 1 and self.alpha is None and self.lam is None:
            model = self._at_one_lam(rows.plan, model)
        self._keep(self._solve(rows.plan, model), rows.y, offset, event, strata)
        return self

    def _at_one_lam(self, plan: Plan, model: dict[str, Any]) -> dict[str, Any]:
        """A ratio is of the strength that makes the coefficients of every class zero."""
        if is_ridge(model):
            return model
        options = model | self._settings()
        top = max(_engine.grid(own.samples, own.target, 1, 1.0, options)[0] for own in plan.solves)
        return model | {
            "lam": top * (0.01 if self.lam_ratio is None else self.lam_ratio),
            "lam_ratio": None,
        }


@dataclass(eq=False, repr=False)
class GeneralizedLinearModel(_AtOneStrength):
    """A linear model with any loss and penalty of `solve`.

    The loss makes it a regressor, a classifier or a survival model. But for "multinomial", more
    than two classes are fitted one against the rest.

    Parameters
    ----------
    loss, delta, smoothing, power, quantile, epsilon, ties
    penalty, alpha, lam, lam_ratio, l1_ratio, gamma, groups
    fit_intercept, standardize, positive, bounds, penalty_factors
        As in `solve`, with the same defaults.
    tol, max_iter, n_jobs, random_state, warm_start, verbose
        As in `Lasso`.

    Attributes
    ----------
    coef_ : array of shape (n_features,), or with a row for each score
        A classifier, and a model of several targets, has rows.
    intercept_ : float, or array with an entry for each row of `coef_`
    classes_, baselines_
        A classifier's labels, and a Cox model's `Result.baselines`.
    categories_, n_iter_
        As in `Lasso`. A categorical column has levels even if they are numbers.
    status_, objective_, dual_gap_
        As in `Result`, summed over the solves. The gap is NaN where there is none.

    Examples
    --------
    >>> model = GeneralizedLinearModel("poisson", alpha=0).fit([[0], [0], [1], [1]], [1, 3, 4, 8])
    >>> model.predict([[0], [1]]).round(2).tolist()
    [2.0, 6.0]
    """

    loss: str = "squared"
    penalty: str | None = None

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        event: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> Self:
        """Fits the model. The arguments are those of `solve`, but classes may have any labels."""
        return self._fit(X, y, sample_weight, offset, event, strata)


@dataclass(eq=False, repr=False, kw_only=True)
class CoxRegression(_AtOneStrength):
    """Cox's proportional hazards model, with any penalty.

    It is `GeneralizedLinearModel` with `loss="cox"`, and has no intercept. In `fit` and `score`,
    `y` holds times, and `event` is 0 where one is censored. Or `y` holds both: as two columns with
    the times first, or as the records of scikit-survival.

    Parameters
    ----------
    ties : "efron" or "breslow"
        The rule for events at equal times.
    penalty, alpha, lam, lam_ratio, l1_ratio, gamma, groups
    standardize, positive, bounds, penalty_factors
        As in `solve`, with the same defaults.
    tol, max_iter, n_jobs, random_state, warm_start, verbose
        As in `Lasso`.
    """

    ties: str | None = "efron"
    loss: str = field(default="cox", init=False)
    fit_intercept: bool = field(default=False, init=False)
    delta: float | None = field(default=None, init=False)
    smoothing: float | None = field(default=None, init=False)
    power: float | None = field(default=None, init=False)
    quantile: float | None = field(default=None, init=False)
    epsilon: float | None = field(default=None, init=False)

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        event: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Self:
        """Fits the model. Rows with equal `strata` share a baseline hazard.

        `weights` are not called `sample_weight`, which promises that 2 is the row twice. Under
        Efron's rule it is not, since the two would tie.
        """
        return self._fit(X, y, weights, offset, event, strata)

    def score(  # type: ignore[override]
        self,
        X: Matrix,
        y: ArrayLike,
        event: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        *,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """Harrell's concordance."""
        return super().score(X, y, sample_weight, offset, event, strata)
