"""What the estimators share: their controls, checking input, solving and scoring."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, check_X_y
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _conversion, _model_file
from ._arrays import (
    FLOATS,
    MATRIX_RULES,
    Floats,
    Matrix,
    Samples,
    Start,
    Vector,
    as_meant,
    narrowed,
    optional,
    refuse_masked,
    with_constant,
)
from ._controls import Seed, controls, warn_if_early
from ._fits import Fit, run
from ._levels import encode, feature_names, find_levels, truth_columns
from ._plans import Plan
from ._products import product
from ._progress import progress_bar


class _Fitted(BaseEstimator):
    """Declares the fitted attributes, which in a dataclass would become arguments."""

    coef_: Any
    intercept_: Any
    dual_gap_: Any
    n_iter_: Any
    _record: dict[str, Any]
    """What a model file needs besides the coefficients. It is plain data, for pickles' sake."""


@dataclass(eq=False, repr=False, kw_only=True)
class LinearEstimator(_Fitted):
    """A model whose scores are `X @ coef_.T + intercept_`.

    The fields of a subclass are its arguments. Their defaults are also attributes of the class,
    which is how a pickle gets an argument that is newer than it.
    """

    fit_intercept: bool = True
    tol: float = 1e-6
    max_iter: int | None = None
    n_jobs: int | None = None
    random_state: Seed = None
    verbose: int = 0

    _has_levels_of_numbers: ClassVar[bool] = False

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _model(self, features: int) -> dict[str, Any]:
        """The engine's options for the loss, the penalty and its strength."""
        raise NotImplementedError

    def _constant_feature(self) -> float:
        """Its value, if the intercept is penalised as a feature that the engine does not add."""
        return 0.0

    def _keeps_f32(self) -> bool:
        """Whether f32 data gives f32 coefficients and predictions, as in scikit-learn's class."""
        return False

    def _rounded(self, values: Floats) -> Any:
        """A result of the fit, in the type that its data calls for."""
        return narrowed(values) if self._is_f32 else values

    def _options(self, features: int) -> dict[str, Any]:
        self._require_values("fit_intercept")
        shared = {"fit_intercept": self.fit_intercept, "positive": getattr(self, "positive", False)}
        return shared | self._model(features)

    def _require_values(self, *names: str) -> None:
        # To the engine, None would mean its own default, which is not the estimator's.
        for name in names:
            if getattr(self, name, 0) is None:
                raise TypeError(f"{name} must have a value, not None")

    def _check(
        self, X: Matrix, y: Any, sample_weight: ArrayLike | None, *, multi_output: bool = False
    ) -> tuple[Matrix, NDArray[Any], Vector | None]:
        """The matrix of features, the target and the weights. Takes note of the columns."""
        for name in ("feature_names_in_", "categories_", "_record"):
            self.__dict__.pop(name, None)
        self._targets, self._truths = _model_file.column_names(y), truth_columns(X)
        if _is_plain(X, y, multi_output):
            self.n_features_in_ = X.shape[1]
        else:
            refuse_masked(y, "y")
            rules: dict[str, Any] = MATRIX_RULES | {"multi_output": multi_output}
            if levels := find_levels(X, of_numbers=self._has_levels_of_numbers):
                validate_data(self, X, y, skip_check_array=True)
                X, y = check_X_y(encode(X, levels), y, estimator=self, **rules)
                self.categories_ = levels
            else:
                X, y = validate_data(self, as_meant(X), y, **rules)
        self._is_f32 = self._keeps_f32() and X.dtype == np.float32
        return X, y, optional(sample_weight, "sample_weight", X.shape[0])

    def _samples(self, X: Matrix, weights: Vector | None) -> Samples:
        if self.fit_intercept and (value := self._constant_feature()):
            return Samples.of(with_constant(X, value), weights)._replace(constant=value)
        return Samples.of(X, weights)

    def _settings(self) -> dict[str, Any]:
        return controls(self.tol, self.max_iter, self.n_jobs, self.random_state)

    @contextmanager
    def _controls(self, solves: int) -> Iterator[dict[str, Any]]:
        """The settings for a run of so many solves, with its progress bar."""
        with progress_bar(self.verbose, type(self).__name__, solves) as bar:
            yield self._settings() | bar

    def _solve(
        self,
        plan: Plan,
        model: dict[str, Any],
        settings: dict[str, Any] | None = None,
        starts: Sequence[Start] | None = None,
    ) -> Fit:
        """The final fit. It has `settings` if it is the last part of a longer run."""
        if settings is None:
            with self._controls(len(plan.solves)) as own:
                return self._solve(plan, model, own, starts)
        fit = run(plan, model | settings, starts or self._warm_starts(plan))
        self._record = _model_file.record(plan, model, fit.reports)
        self._duals = fit.duals if getattr(self, "warm_start", False) else []
        warn_if_early(report["status"] for report in fit.reports)
        return fit._replace(coef=self._rounded(fit.coef), intercept=self._rounded(fit.intercept))

    def _warm_starts(self, plan: Plan) -> list[Start] | None:
        """The last fit's solutions if `warm_start` is set and they have the right shape."""
        if not (getattr(self, "warm_start", False) and hasattr(self, "coef_")):
            return None
        coefs, count = np.atleast_2d(self._dense_coef()), len(plan.intercepts)
        if coefs.shape != (count, plan.features):
            return None
        intercepts = np.broadcast_to(getattr(self, "intercept_", 0.0), count)
        duals = getattr(self, "_duals", [])
        return list(map(Start, coefs, intercepts, duals if len(duals) == count else [None] * count))

    def _dense_coef(self) -> NDArray[np.float64]:
        return self.coef_.toarray() if sparse.issparse(self.coef_) else np.asarray(self.coef_)

    def _scores(self, X: Matrix) -> Floats:
        X, coefs = self.encode(X), self._dense_coef()
        scores = product(X, coefs.T) + self.intercept_
        is_f32 = self._keeps_f32() and X.dtype == coefs.dtype == np.float32
        return narrowed(scores) if is_f32 else scores

    def encode(self, X: Matrix) -> Matrix:
        """The matrix that `coef_` multiplies: X, with a sparse feature for each level."""
        check_is_fitted(self)
        if levels := getattr(self, "categories_", None):
            X = encode(validate_data(self, X, reset=False, skip_check_array=True), levels)
            if not np.isfinite(X.data).all():
                raise ValueError("X holds a NaN or infinite value")
            return X
        X = as_meant(X)
        return validate_data(self, X, accept_sparse=("csr", "csc"), dtype=FLOATS, reset=False)

    @property
    def named_coef_(self) -> dict[str, Any]:
        """Each feature's coefficient, or array of them, by its column's name or `column=level`."""
        check_is_fitted(self)
        unnamed = [f"x{place}" for place in range(self.n_features_in_)]
        columns = getattr(self, "feature_names_in_", unnamed)
        names = feature_names(columns, getattr(self, "categories_", None))
        coefs = np.atleast_2d(self._dense_coef())
        return dict(zip(names, coefs[0].tolist() if len(coefs) == 1 else coefs.T, strict=True))

    def save(self, file: str | os.PathLike[str]) -> None:
        """Writes a model file, which `rnbpg.load` and the command's `predict` read."""
        check_is_fitted(self)
        _model_file.write(self, file)

    def to_sklearn(self) -> BaseEstimator:
        """A fitted estimator of scikit-learn's own that predicts the same from `encode(X)`."""
        check_is_fitted(self)
        return _conversion.convert(self)


def _is_plain(X: Matrix, y: Any, multi_output: bool) -> bool:
    """Whether scikit-learn's checks, which take longer than a small solve, would change nothing."""
    if type(X) is not np.ndarray or type(y) is not np.ndarray or X.ndim != 2:
        return False
    has_shapes = y.ndim in (1, 1 + multi_output) and len(X) == len(y) and X.size * y.size > 0
    is_finite = y.dtype.kind in "biu" or (y.dtype.kind == "f" and np.isfinite(y).all())
    return bool(has_shapes and is_finite and X.dtype in FLOATS)
