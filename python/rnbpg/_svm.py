"""Linear support vector machines."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Samples
from ._classifier import Classifier
from ._controls import require_choice, require_positive, warn
from ._fits import Fit
from ._options import HINGES
from ._plans import Plan, for_classes
from ._regressor import Regressor


@dataclass(eq=False, repr=False)
class LinearSVC(Classifier):
    """A linear support vector machine, as `sklearn.svm.LinearSVC`.

    Minimises `C * sum(loss) + (||w||^2 + (b / intercept_scaling)^2) / 2` or, under "l1",
    `C * sum(loss) + ||w||_1`. scikit-learn penalises b under "l1" too; here it is free.

    Parameters
    ----------
    penalty : "l2" or "l1"
    loss : "squared_hinge", "hinge" or "smoothed_hinge"
    C : float
        The weight of the losses. Sample weights multiply it.
    smoothing : float
        The width of the smoothed hinge's quadratic part.
    intercept_scaling : float
        The value of the constant feature: the larger, the less b is penalised.
    class_weight : dict, "balanced" or None
        Multiplies C for a class's rows; with more than two classes, only in that class's model.
    fit_intercept, positive, tol, max_iter, n_jobs, random_state, warm_start, verbose
        As in `Lasso`.
    multi_class : "ovr" or "crammer_singer"
        The second warns, and also fits one class against the rest.
    dual
        Accepted, and without effect.

    Attributes
    ----------
    classes_ : array of shape (n_classes,)
        A class without weight has no coefficients, and an intercept at which it loses.
    coef_ : array of shape (1, n_features) or (n_classes, n_features)
    intercept_ : array of shape (1,) or (n_classes,)
    dual_gap_ : float or array of shape (n_classes,)
        A bound on the objective's excess over its minimum.
    n_iter_ : int
        The most epochs that a class took.
    """

    penalty: str = "l2"
    loss: str = "squared_hinge"
    _: KW_ONLY
    C: float = 1.0
    smoothing: float = 1.0
    intercept_scaling: float = 1
    class_weight: dict[Any, float] | str | None = None
    positive: bool = False
    warm_start: bool = False
    multi_class: str = "ovr"
    dual: bool | str = "auto"

    def _model(self, features: int) -> dict[str, Any]:
        require_choice("loss", self.loss, HINGES)
        require_choice("penalty", self.penalty, ("l1", "l2"))
        require_choice("multi_class", self.multi_class, ("ovr", "crammer_singer"))
        lam = 1 / require_positive("C", self.C)
        square = require_positive("intercept_scaling", self.intercept_scaling) ** 2
        model = {"loss": self.loss, "penalty": self.penalty, "lam": lam}
        if self.loss == "smoothed_hinge":
            model["smoothing"] = self.smoothing
        if square != 1 and self.fit_intercept and self.penalty == "l2":
            # The engine's constant feature is 1, so penalise all less and the features more.
            model.update(lam=lam / square, penalty_factors=np.full(features, square))
        return model

    def _plan(self, samples: Samples, codes: NDArray[np.intp], loss: str) -> Plan:
        if self.multi_class != "ovr":
            warn("rnbpg has no Crammer and Singer loss, and fits one class against the rest.")
        # As in LIBLINEAR, "the rest" is weighted only where it is a single class.
        if len(self.classes_) == 2:
            return super()._plan(samples, codes, loss)
        return for_classes(samples, codes, loss, self._class_weights(codes, samples.weights))

    def _keep(self, fit: Fit) -> None:
        super()._keep(fit._replace(gaps=self.C * fit.gaps))


@dataclass(eq=False, repr=False, kw_only=True)
class LinearSVR(Regressor):
    """Linear support vector regression, as `sklearn.svm.LinearSVR`.

    Minimises `C * sum(loss) + (||w||^2 + (b / intercept_scaling)^2) / 2`. To penalise b, it copies
    X with a constant column.

    Parameters
    ----------
    epsilon : float
        The residual up to which a row costs nothing.
    loss : "epsilon_insensitive" or "squared_epsilon_insensitive"

    The other parameters are those of `LinearSVC`, and the attributes those of `Lasso`, but that
    `intercept_` has the shape (1,).
    """

    epsilon: float = 0.0
    C: float = 1.0
    loss: str = "epsilon_insensitive"
    intercept_scaling: float = 1.0
    dual: bool | str = "auto"

    def _model(self, features: int) -> dict[str, Any]:
        require_choice("loss", self.loss, ("epsilon_insensitive", "squared_epsilon_insensitive"))
        self._require_values("epsilon")
        lam = 1 / require_positive("C", self.C)
        return {"loss": self.loss, "epsilon": self.epsilon, "penalty": "l2", "lam": lam}

    def _constant_feature(self) -> float:
        return require_positive("intercept_scaling", self.intercept_scaling)

    def _keep(self, fit: Fit, target_axes: int = 1) -> None:
        super()._keep(fit._replace(gaps=self.C * fit.gaps), target_axes=2)
