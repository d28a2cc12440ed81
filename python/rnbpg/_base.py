"""What the estimators share: checking input, warm starts and scores."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ._arrays import (
    FLOATS,
    MATRIX_RULES,
    Matrix,
    Start,
    Vector,
    as_meant,
    optional,
    refuse_masked,
    vector,
)
from ._controls import controls
from ._products import product


class LinearEstimator(BaseEstimator):
    """A model whose scores are `X @ coef_.T + intercept_`."""

    coef_: Any
    intercept_: Any

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _dense_coef(self) -> NDArray[np.float64]:
        return self.coef_.toarray() if sparse.issparse(self.coef_) else np.asarray(self.coef_)

    def _check(
        self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None, **rules: bool
    ) -> tuple[Matrix, NDArray[Any], Vector | None]:
        refuse_masked(y, "y")
        X, checked = validate_data(self, as_meant(X), y, **MATRIX_RULES, **rules)
        return X, checked, optional(sample_weight, "sample_weight", X.shape[0])

    def _shared_options(self) -> dict[str, Any]:
        # To the engine, None would mean its own default, which is not the estimator's.
        for name in ("alpha", "l1_ratio", "fit_intercept"):
            if getattr(self, name, 0) is None:
                raise TypeError(f"{name} must have a value, not None")
        options = controls(self.tol, self.max_iter, self.n_jobs, self.random_state)
        return options | {"fit_intercept": self.fit_intercept, "positive": self.positive}

    def _starts(self, count: int, features: int) -> list[Start | None]:
        """The last fit's solutions if `warm_start` is set and they have the right shape."""
        if not (self.warm_start and hasattr(self, "coef_")):
            return [None] * count
        coefs = np.atleast_2d(self._dense_coef())
        if coefs.shape != (count, features):
            return [None] * count
        intercepts = np.broadcast_to(getattr(self, "intercept_", 0.0), count)
        pairs = zip(coefs, intercepts, strict=True)
        return [Start(vector(coef, "coef_", features), intercept) for coef, intercept in pairs]

    def _scores(self, X: Matrix) -> NDArray[np.float64]:
        check_is_fitted(self)
        X = as_meant(X)
        X = validate_data(self, X, accept_sparse=("csr", "csc"), dtype=FLOATS, reset=False)
        return product(X, self._dense_coef().T) + self.intercept_


def gather(fits: list[dict[str, Any]], field: str) -> NDArray[np.float64]:
    """A row for each fit, with NaN for None. A single vector is not copied."""
    if len(fits) == 1:
        return np.asarray(fits[0][field], dtype=np.float64)[np.newaxis]
    return np.array([fit[field] for fit in fits], dtype=np.float64)
