"""What the regressors share."""

from typing import Self

from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin

from ._arrays import Floats, Matrix
from ._base import LinearEstimator
from ._fits import Fit
from ._plans import targets_apart


class Regressor(RegressorMixin, LinearEstimator):
    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits the model."""
        X, y, weights = self._check(X, y, sample_weight)
        model = self._options(X.shape[1])
        self._keep(self._solve(targets_apart(self._samples(X, weights), y), model))
        return self

    def _keep(self, fit: Fit, target_axes: int = 1) -> None:
        # As in scikit-learn, a single column of targets loses its axis in all but the intercept.
        chosen = 0 if len(fit.coef) == 1 else slice(None)
        intercept = fit.intercept[0] if target_axes == 1 else fit.intercept
        self.coef_, self.intercept_ = fit.coef[chosen], intercept if self.fit_intercept else 0.0
        self.dual_gap_, self.n_iter_ = fit.gaps[chosen], fit.n_iters[chosen].tolist()

    def predict(self, X: Matrix) -> Floats:
        """A prediction for each row and target."""
        return self._scores(X)
