"""Regression of counts, amounts and quantiles."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import d2_tweedie_score
from sklearn.utils import Tags

from ._arrays import Floats, Matrix
from ._controls import require_choice
from ._regressor import Regressor


@dataclass(eq=False, repr=False, kw_only=True)
class _DevianceRegressor(Regressor):
    alpha: float = 1.0
    warm_start: bool = False
    solver: str = "lbfgs"

    def __sklearn_tags__(self) -> Tags:
        tags, power = super().__sklearn_tags__(), self._power()
        tags.target_tags.positive_only = isinstance(power, Real) and float(power) > 0
        return tags

    def _keeps_f32(self) -> bool:
        return True

    def _power(self) -> float:
        raise NotImplementedError

    def _loss(self) -> dict[str, Any]:
        raise NotImplementedError

    def _model(self, features: int) -> dict[str, Any]:
        self._require_values("alpha", "power")
        require_choice("solver", self.solver, ("lbfgs", "newton-cholesky"))
        return self._loss() | {"penalty": "l2", "alpha": self.alpha}

    def predict(self, X: Matrix) -> Floats:
        """Each row's mean."""
        scores = self._scores(X)
        return scores if self._loss()["loss"] == "squared" else np.exp(scores)

    def score(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """D², the share of the deviance that the model explains."""
        return d2_tweedie_score(
            y, self.predict(X), sample_weight=sample_weight, power=self._power()
        )


@dataclass(eq=False, repr=False, kw_only=True)
class PoissonRegressor(_DevianceRegressor):
    """Poisson regression with the log link, as `sklearn.linear_model.PoissonRegressor`.

    Minimises `mean(deviance) / 2 + alpha ||w||^2 / 2`.

    Parameters
    ----------
    alpha, fit_intercept, tol, max_iter, n_jobs, random_state, warm_start, verbose
        As in `Lasso`, whose attributes it has too.
    solver
        Accepted, and without effect.
    """

    def _power(self) -> float:
        return 1.0

    def _loss(self) -> dict[str, Any]:
        return {"loss": "poisson"}


@dataclass(eq=False, repr=False, kw_only=True)
class GammaRegressor(_DevianceRegressor):
    """`PoissonRegressor` with the gamma deviance, as `sklearn.linear_model.GammaRegressor`."""

    def _power(self) -> float:
        return 2.0

    def _loss(self) -> dict[str, Any]:
        return {"loss": "gamma"}


@dataclass(eq=False, repr=False, kw_only=True)
class TweedieRegressor(_DevianceRegressor):
    """`PoissonRegressor` with Tweedie's deviance, as `sklearn.linear_model.TweedieRegressor`.

    Under the log link it is convex only for powers from 1 to 2. For others `tol` bounds the
    stationarity, and `dual_gap_` is NaN.

    Parameters
    ----------
    power : float
        The power of the mean that the variance grows with: not between 0 and 1.
    link : "auto", "identity" or "log"
        "auto" is the identity up to the power 0. The identity is refused for any power but 0.
    """

    power: float = 0.0
    link: str = "auto"

    def _power(self) -> float:
        return self.power

    def _loss(self) -> dict[str, Any]:
        require_choice("link", self.link, ("auto", "identity", "log"))
        if not isinstance(self.power, Real):
            raise TypeError(f"power must be a number, not {self.power!r}")
        if self.link == "log" or (self.link == "auto" and self._power() > 0):
            return {"loss": "tweedie", "power": self.power}
        if self.power != 0:
            raise ValueError(
                f"link={self.link!r} with power={self.power} is the identity link, which rnbpg has "
                "only for power=0; use link='log'"
            )
        return {"loss": "squared"}


@dataclass(eq=False, repr=False, kw_only=True)
class QuantileRegressor(Regressor):
    """Quantile regression with an l1 penalty, as `sklearn.linear_model.QuantileRegressor`.

    Minimises `mean(pinball loss) + alpha ||w||_1`.

    Parameters
    ----------
    quantile : float
        The share of targets that lie below the prediction.
    alpha, fit_intercept, tol, max_iter, n_jobs, random_state, verbose
        As in `Lasso`, whose attributes it has too.
    solver, solver_options
        Accepted, and without effect.
    """

    quantile: float = 0.5
    alpha: float = 1.0
    solver: str = "highs"
    solver_options: dict[str, Any] | None = None

    def _model(self, features: int) -> dict[str, Any]:
        self._require_values("alpha", "quantile")
        return {"loss": "quantile", "quantile": self.quantile, "penalty": "l1", "alpha": self.alpha}
