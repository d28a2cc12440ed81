"""What the classifiers share."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_expit, log_softmax
from sklearn.base import ClassifierMixin
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.validation import check_is_fitted

from ._arrays import Floats, Matrix, Samples, Vector, compressed
from ._base import LinearEstimator
from ._fits import Fit
from ._plans import Plan, find_classes, for_classes


class Classifier(ClassifierMixin, LinearEstimator):
    classes_: Any

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits the model to the classes in `y`."""
        X, y, weights = self._check(X, y, sample_weight)
        self.classes_, codes = find_classes(y)
        model = self._options(X.shape[1])
        self._keep(self._solve(self._plan(self._samples(X, weights), codes, model["loss"]), model))
        return self

    def _plan(self, samples: Samples, codes: NDArray[np.intp], loss: str) -> Plan:
        return for_classes(self._weighed(samples, codes), codes, loss)

    def _weighed(self, samples: Samples, codes: NDArray[np.intp]) -> Samples:
        factors = self._class_weights(codes, samples.weights)
        if factors is None:
            return samples
        own = 1 if samples.weights is None else samples.weights
        return samples._replace(weights=factors[codes] * own)

    def _class_weights(self, codes: NDArray[np.intp], weights: Vector | None) -> Vector | None:
        given = getattr(self, "class_weight", None)
        if given is None:
            return None
        if isinstance(given, str) and given == "balanced":
            totals = np.bincount(codes, weights).astype(np.float64)
            share = totals.sum() / max(1, np.count_nonzero(totals))
            return np.divide(share, totals, out=np.zeros(len(totals)), where=totals != 0)
        factors = compute_class_weight(given, classes=self.classes_, y=self.classes_)
        if not (np.isfinite(factors).all() and factors.min() >= 0):
            raise ValueError(f"class_weight must be finite and 0 or more, not {factors.tolist()}")
        return factors

    def _keep(self, fit: Fit) -> None:
        has_intercept = self.fit_intercept or fit.intercept.any()
        self.coef_, self.intercept_ = fit.coef, fit.intercept if has_intercept else 0.0
        self.dual_gap_ = fit.gaps[0] if len(fit.gaps) == 1 else fit.gaps
        self.n_iter_ = int(fit.n_iters.max())

    def decision_function(self, X: Matrix) -> Floats:
        """Each row's score for `classes_[1]` or, with more than two classes, for each class."""
        return decisions(self._scores(X))

    def predict(self, X: Matrix) -> NDArray[Any]:
        """Each row's class."""
        scores = self.decision_function(X)
        return self.classes_[winners(scores)]

    def sparsify(self) -> Self:
        """Stores `coef_` as a sparse matrix, which makes a wide model's pickle small."""
        check_is_fitted(self)
        self.coef_ = compressed(self.coef_)
        return self

    def densify(self) -> Self:
        """Undoes `sparsify`."""
        check_is_fitted(self)
        self.coef_ = self._dense_coef()
        return self


def decisions(scores: Floats) -> Floats:
    """With two classes, the second's score against the first."""
    if scores.shape[1] == 2:
        return scores[:, 1] - scores[:, 0]
    return scores[:, 0] if scores.shape[1] == 1 else scores


def winners(scores: Floats) -> NDArray[np.intp]:
    """The position of each row's class, from its `decisions`."""
    return (scores > 0).astype(np.intp) if scores.ndim == 1 else scores.argmax(axis=1)


def log_probabilities(scores: Floats, loss: str) -> Floats:
    """From `decisions`. Those of each class against the rest are scaled to add up to 1."""
    if scores.ndim == 1:
        return log_expit(np.column_stack([-scores, scores]))
    return log_softmax(scores if loss == "multinomial" else log_expit(scores), axis=1)
