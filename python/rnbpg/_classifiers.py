"""Linear classifiers, which take several classes one against the rest."""

import warnings
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.special import log_expit, log_softmax
from sklearn.base import ClassifierMixin
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from . import _engine
from ._arrays import Matrix, Samples, Start, Vector
from ._base import LinearEstimator, gather
from ._controls import Seed, iterations, warn_if_early

_HINGES = ("hinge", "squared_hinge", "smoothed_hinge")


class _Classifier(ClassifierMixin, LinearEstimator):
    def _model(self, features: int) -> dict[str, Any]:
        raise NotImplementedError

    def _gap_factor(self) -> float:
        """The documented objective over the engine's."""
        return 1.0

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits one model to two classes, or one for each of several."""
        X, y, weights = self._check(X, y, sample_weight)
        options = self._shared_options() | self._model(X.shape[1])
        classes, class_weights = _classes(y, weights, getattr(self, "class_weight", None))
        positives = classes[1:] if len(classes) == 2 else classes
        targets = [(y == label).astype(np.float64) for label in positives]
        jobs = list(zip(targets, self._dual_starts(len(targets), X.shape), strict=True))
        samples = Samples.of(X, weights)
        if class_weights is None:
            fits = _engine.fit(samples, jobs, options)
        else:
            # As in LIBLINEAR, "the rest" is weighted only where it is a single class.
            rest = class_weights[0] if len(classes) == 2 else 1.0
            fits = []
            for job, own in zip(jobs, class_weights[-len(jobs) :], strict=True):
                scaled = np.where(job[0], own, rest) * (1 if weights is None else weights)
                fits += _engine.fit(samples._replace(weights=scaled), [job], options)

        self.classes_, self.coef_ = classes, gather(fits, "coef")
        self.intercept_ = gather(fits, "intercept") if self.fit_intercept else 0.0
        gaps = self._gap_factor() * gather(fits, "gap")
        self.dual_gap_ = gaps[0] if len(fits) == 1 else gaps
        self.n_iter_ = max(iterations(fit["epochs"]) for fit in fits)
        self._duals = [fit["dual"] for fit in fits] if self.warm_start else []
        warn_if_early(fit["status"] for fit in fits)
        return self

    def _dual_starts(self, count: int, shape: tuple[int, int]) -> list[Start | None]:
        """The warm starts, with the last fit's dual variables if it had as many rows."""
        starts = self._starts(count, shape[1])
        for place, dual in enumerate(getattr(self, "_duals", [])[:count]):
            if (start := starts[place]) and dual is not None and len(dual) == shape[0]:
                starts[place] = start._replace(dual=dual)
        return starts

    def decision_function(self, X: Matrix) -> NDArray[np.float64]:
        """Each row's score for `classes_[1]` or, with more than two classes, for each class."""
        scores = self._scores(X)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def predict(self, X: Matrix) -> NDArray[Any]:
        """Each row's class."""
        scores = self.decision_function(X)
        return self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(1)]

    def sparsify(self) -> Self:
        """Stores `coef_` as a sparse array, which makes a wide model's pickle small."""
        check_is_fitted(self)
        self.coef_ = sparse.csr_array(self.coef_)
        return self

    def densify(self) -> Self:
        """Undoes `sparsify`."""
        check_is_fitted(self)
        self.coef_ = self._dense_coef()
        return self


def _classes(
    y: NDArray[Any], weights: Vector | None, class_weight: Any
) -> tuple[NDArray[Any], Vector | None]:
    """The classes of the rows that count, and their weights if any are asked for."""
    check_classification_targets(y)
    if weights is not None:
        y, weights = y[weights != 0], weights[weights != 0]
    classes = np.unique(y)
    if len(classes) < 2:
        found = f"y has one class, {classes[0]}," if len(y) else "every sample weight is zero,"
        raise ValueError(f"{found} but a classifier needs rows of two classes")
    if class_weight is None:
        return classes, None
    factors = compute_class_weight(class_weight, classes=classes, y=y, sample_weight=weights)
    if not (factors > 0).all():
        raise ValueError(f"class_weight must be positive for each class, not {factors.tolist()}")
    return classes, factors


class LinearSVC(_Classifier):
    """A linear support vector machine, as `sklearn.svm.LinearSVC`.

    Minimises `C * sum(loss) + (||w||^2 + (b / intercept_scaling)^2) / 2` or, under "l1",
    `C * sum(loss) + ||w||_1`. scikit-learn penalises b under "l1" too; here it is free.

    Parameters
    ----------
    penalty : "l2" or "l1"
        The plain hinge takes only "l2", and not `positive`.
    loss : "squared_hinge", "hinge" or "smoothed_hinge"
    C : float
        The weight of the losses. Sample weights multiply it.
    smoothing : float
        The width of the smoothed hinge's quadratic part.
    intercept_scaling : float
        The value of the constant feature: the larger, the less b is penalised.
    class_weight : dict, "balanced" or None
        Multiplies C for a class's rows; with more than two classes, only in that class's model.
    fit_intercept, positive, tol, max_iter, n_jobs, random_state, warm_start
        As in `Lasso`.
    multi_class : "ovr" or "crammer_singer"
        The second warns, and also fits one class against the rest.
    dual, verbose
        Accepted, and without effect.

    Attributes
    ----------
    classes_ : array of shape (n_classes,)
        The labels of the rows whose weight is not zero.
    coef_ : array of shape (1, n_features) or (n_classes, n_features)
    intercept_ : array of shape (1,) or (n_classes,)
    dual_gap_ : float or array of shape (n_classes,)
        A bound on the objective's excess over its minimum.
    n_iter_ : int
        The most epochs that a class took.
    """

    def __init__(
        self,
        penalty: str = "l2",
        loss: str = "squared_hinge",
        *,
        C: float = 1.0,
        smoothing: float = 1.0,
        intercept_scaling: float = 1,
        class_weight: dict[Any, float] | str | None = None,
        fit_intercept: bool = True,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        warm_start: bool = False,
        multi_class: str = "ovr",
        dual: bool | str = "auto",
        verbose: int = 0,
    ) -> None:
        self.penalty = penalty
        self.loss = loss
        self.C = C
        self.smoothing = smoothing
        self.intercept_scaling = intercept_scaling
        self.class_weight = class_weight
        self.fit_intercept = fit_intercept
        self.positive = positive
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.warm_start = warm_start
        self.multi_class = multi_class
        self.dual = dual
        self.verbose = verbose

    def _model(self, features: int) -> dict[str, Any]:
        choices = {
            "loss": _HINGES,
            "penalty": ("l1", "l2"),
            "multi_class": ("ovr", "crammer_singer"),
        }
        for name, allowed in choices.items():
            if getattr(self, name) not in allowed:
                raise ValueError(f"{name} must be one of {allowed}, not {getattr(self, name)!r}")
        for name in ("C", "intercept_scaling"):
            if not (isinstance(value := getattr(self, name), Real) and 0 < float(value) < np.inf):
                raise ValueError(f"{name} must be a positive number, not {value!r}")
        if self.multi_class != "ovr":
            message = "rnbpg has no Crammer and Singer loss, and fits one class against the rest."
            warnings.warn(message, stacklevel=3)

        model = {"loss": self.loss, "penalty": self.penalty, "lam": 1 / self.C}
        if self.loss == "smoothed_hinge":
            model["smoothing"] = self.smoothing
        if self.intercept_scaling != 1 and self.fit_intercept and self.penalty == "l2":
            # The engine's constant feature is 1, so penalise all less and the features more.
            square = float(self.intercept_scaling) ** 2
            model.update(lam=1 / (self.C * square), penalty_factors=np.full(features, square))
        return model

    def _gap_factor(self) -> float:
        return self.C


class SparseLogisticRegression(_Classifier):
    """Logistic regression with an l1 penalty, as `skglm.SparseLogisticRegression`.

    Minimises `mean(loss) + alpha * (l1_ratio ||w||_1 + (1 - l1_ratio) ||w||^2 / 2)`.

    Parameters
    ----------
    l1_ratio : float
        The share of the l1 term, from 0 to 1.
    max_epochs, verbose
        Accepted, and without effect.

    The other parameters are those of `Lasso`, and the attributes those of `LinearSVC`.
    """

    def __init__(
        self,
        alpha: float = 0.01,
        l1_ratio: float = 1.0,
        *,
        fit_intercept: bool = True,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        warm_start: bool = False,
        max_epochs: int | None = None,
        verbose: int = 0,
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
        self.max_epochs = max_epochs
        self.verbose = verbose

    def _model(self, features: int) -> dict[str, Any]:
        penalty = {"penalty": "elastic_net", "alpha": self.alpha, "l1_ratio": self.l1_ratio}
        return {"loss": "logistic", **penalty}

    def predict_log_proba(self, X: Matrix) -> NDArray[np.float64]:
        """The logarithm of `predict_proba`."""
        scores = self.decision_function(X)
        if scores.ndim == 1:
            scores = np.column_stack([-scores, scores])
        return log_softmax(log_expit(scores), axis=1)

    def predict_proba(self, X: Matrix) -> NDArray[np.float64]:
        """Each class's probability against the rest, scaled so that each row sums to 1."""
        return np.exp(self.predict_log_proba(X))
