"""Logistic regression."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ._arrays import Floats, Matrix
from ._callbacks import WithCallbacks
from ._classifier import Classifier, log_probabilities
from ._controls import require_choice, require_positive, warn
from ._fits import Fit

_SOLVERS = ("lbfgs", "liblinear", "newton-cg", "newton-cholesky", "sag", "saga")


class _Probabilistic(Classifier):
    def _loss(self) -> str:
        return "logistic"

    def predict_log_proba(self, X: Matrix) -> Floats:
        """The logarithm of `predict_proba`."""
        return log_probabilities(self.decision_function(X), self._loss())

    def predict_proba(self, X: Matrix) -> Floats:
        """Each class's probability, in the order of `classes_`."""
        return np.exp(self.predict_log_proba(X))


@dataclass(eq=False, repr=False)
class SparseLogisticRegression(_Probabilistic):
    """Logistic regression with an l1 penalty, as `skglm.SparseLogisticRegression`.

    Minimises `mean(loss) + alpha * (l1_ratio ||w||_1 + (1 - l1_ratio) ||w||^2 / 2)`. More than two
    classes are fitted one against the rest.

    Parameters
    ----------
    l1_ratio : float
        The share of the l1 term, from 0 to 1.
    max_epochs
        Accepted, and without effect.

    The other parameters are those of `Lasso`, and the attributes those of `LinearSVC`.
    """

    alpha: float = 0.01
    l1_ratio: float = 1.0
    _: KW_ONLY
    positive: bool = False
    warm_start: bool = False
    max_epochs: int | None = None

    def _model(self, features: int) -> dict[str, Any]:
        self._require_values("alpha", "l1_ratio")
        penalty = {"penalty": "elastic_net", "alpha": self.alpha, "l1_ratio": self.l1_ratio}
        return {"loss": "logistic", **penalty}


@dataclass(eq=False, repr=False, kw_only=True)
class Logistic(_Probabilistic):
    """What `LogisticRegression` shares with its cross-validated twin."""

    penalty: str | None = "deprecated"
    class_weight: dict[Any, float] | str | None = None
    solver: str = "lbfgs"
    intercept_scaling: float = 1
    dual: bool = False

    def _loss(self) -> str:
        is_joint = len(self.classes_) > 2 and self.solver != "liblinear"
        return "multinomial" if is_joint else "logistic"

    def _constant_feature(self) -> float:
        scaling = require_positive("intercept_scaling", self.intercept_scaling)
        return scaling if self.solver == "liblinear" else 0.0

    def _model(self, features: int) -> dict[str, Any]:
        require_choice("solver", self.solver, _SOLVERS)
        require_choice("penalty", self.penalty, ("l1", "l2", "elasticnet", None, "deprecated"))
        return {"loss": self._loss(), "penalty": "elastic_net"}

    def _l1_ratio(self, given: float | None) -> float:
        """The share of the l1 term, which `penalty` may overrule."""
        if self.penalty == "elasticnet" and given is None:
            raise ValueError('penalty="elasticnet" needs an l1_ratio')
        fixed = {"l1": 1.0, "l2": 0.0, None: 0.0}.get(self.penalty)
        if fixed is None:
            return 0.0 if given is None else given
        if given not in (None, 0, fixed):
            warn(f"penalty={self.penalty!r} overrules the l1 ratio of {given}")
        return fixed

    def _keep_solution(self, fit: Fit, C: float) -> None:
        self.coef_, self.intercept_ = fit.coef, fit.intercept
        gaps = fit.gaps * (C if C < np.inf else 1)
        self.dual_gap_ = gaps.max() if self._loss() == "multinomial" else gaps.sum()


@dataclass(eq=False, repr=False)
class LogisticRegression(WithCallbacks, Logistic):
    """Logistic regression, as `sklearn.linear_model.LogisticRegression`.

    Minimises `C * sum(loss) + l1_ratio ||w||_1 + (1 - l1_ratio) ||w||^2 / 2`. With more than two
    classes the loss is the multinomial one.

    Parameters
    ----------
    penalty : "l1", "l2", "elasticnet" or None
        The older spelling of `l1_ratio=1`, `l1_ratio=0`, any ratio and `C=inf`. It overrules them.
    C : float
        The weight of the losses. Infinity leaves no penalty.
    l1_ratio : float
        The share of the l1 term, from 0 to 1.
    class_weight : dict, "balanced" or None
        Multiplies the weights of a class's rows.
    solver : str
        Any of scikit-learn's, with any penalty. Only "liblinear" changes the model: it penalises
        `b / intercept_scaling` as a coefficient, and fits several classes one against the rest.
    fit_intercept, tol, max_iter, n_jobs, random_state, warm_start, verbose
        As in `Lasso`.
    dual
        Accepted, and without effect.

    Attributes
    ----------
    classes_ : array of shape (n_classes,)
        A class without weight has no coefficients, and a probability of next to 0.
    coef_ : array of shape (1, n_features) or (n_classes, n_features)
    intercept_ : array of shape (1,) or (n_classes,)
    dual_gap_ : float
        A bound on the objective's excess over its minimum.
    n_iter_ : array of shape (1,)

    Examples
    --------
    >>> model = LogisticRegression(C=1e9).fit([[0], [0], [0], [1], [1]], [0, 0, 1, 0, 1])
    >>> model.predict_proba([[0], [1]]).round(2).tolist()
    [[0.67, 0.33], [0.5, 0.5]]
    """

    penalty: str | None = "deprecated"
    _: KW_ONLY
    C: float = 1.0
    l1_ratio: float | None = 0.0
    warm_start: bool = False

    def _keeps_f32(self) -> bool:
        return self.solver != "liblinear"

    def _model(self, features: int) -> dict[str, Any]:
        model, C = super()._model(features), require_positive("C", self.C, may_be_infinite=True)
        if self.penalty is None and C not in (1, np.inf):
            warn(f"penalty=None overrules C={C}")
        lam = 0.0 if self.penalty is None else 1 / C
        return model | {"lam": lam, "l1_ratio": self._l1_ratio(self.l1_ratio)}

    def _keep(self, fit: Fit) -> None:
        self._keep_solution(fit, np.inf if self.penalty is None else self.C)
        self.n_iter_ = fit.n_iters.max(keepdims=True)
