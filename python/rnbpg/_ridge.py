"""Ridge regression."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn.base import MultiOutputMixin

from . import _engine
from ._arrays import Matrix, Samples, Start, Vector, floats
from ._controls import require_choice
from ._plans import Solve, targets_apart, targets_together
from ._regressor import Regressor

_SOLVERS = ("auto", "svd", "cholesky", "lsqr", "sparse_cg", "sag", "saga", "lbfgs")
# Up to so many rows or columns, a decomposition costs about what the engine's own steps would.
_DIRECT_SIDE = {"dense": 256, "sparse": 64}


class Direct(NamedTuple):
    """Each array has a first axis for the strengths, and a second for the targets."""

    coefs: NDArray[np.float64]
    intercepts: NDArray[np.float64]
    held_out: NDArray[np.float64]
    """Each row's prediction from the other rows, if that was asked for."""

    @classmethod
    def of(
        cls, whole: Solve, lams: Vector, options: dict[str, Any], held_out: bool = False
    ) -> Self:
        parts = _engine.direct_ridge(whole.samples, whole.target, lams.tolist(), held_out, options)
        shape = len(lams), whole.samples.targets
        coefs, intercepts, predictions = (part.reshape(*shape, -1) for part in parts)
        return cls(coefs, intercepts[..., 0], predictions)


@dataclass(eq=False, repr=False, kw_only=True)
class RidgeRegressor(MultiOutputMixin, Regressor):
    """What `Ridge` shares with its cross-validated twin."""

    # scikit-learn's are direct solves, and so more exact than its other estimators.
    tol: float = 1e-10

    def _keeps_f32(self) -> bool:
        return True

    def _model(self, features: int) -> dict[str, Any]:
        return {"penalty": "l2"}

    def _fit_at(
        self,
        X: Matrix,
        y: NDArray[Any],
        weights: Vector | None,
        lams: Vector,
        starts: list[Start] | None = None,
        settings: dict[str, Any] | None = None,
    ) -> None:
        """`lams` has a strength for all targets, or one for each."""
        samples, model = Samples.of(X, weights), self._options(X.shape[1])
        is_shared = (lams == lams[0]).all()
        plan = (targets_together if is_shared else targets_apart)(samples, y)
        solves = [own._replace(lam=lam) for own, lam in zip(plan.solves, lams, strict=False)]
        is_small = min(X.shape) <= _DIRECT_SIDE["sparse" if sparse.issparse(X) else "dense"]
        if starts is None and is_small and not model["positive"]:
            # The engine then has only to certify the answer.
            starts, options = [], model | self._settings()
            for solve in solves:
                direct = Direct.of(solve, np.array([solve.lam]), options)
                starts += map(Start, direct.coefs[0], direct.intercepts[0])
        fit = self._solve(plan._replace(solves=solves), model, settings, starts)
        # scikit-learn's objective is twice the engine's.
        self._keep(fit._replace(gaps=2 * fit.gaps), y.ndim)
        self.n_iter_ = fit.n_iters


@dataclass(eq=False, repr=False)
class Ridge(RidgeRegressor):
    """Least squares with an l2 penalty, as `sklearn.linear_model.Ridge`.

    Minimises `||y - Xw - b||^2 + alpha ||w||^2`.

    Parameters
    ----------
    alpha : float or array of shape (n_targets,)
    fit_intercept, positive, tol, max_iter, n_jobs, random_state, verbose
        As in `Lasso`, but `tol` defaults to 1e-10.
    solver, copy_X
        Accepted, and without effect.

    Attributes
    ----------
    coef_, intercept_, dual_gap_
        As in `Lasso`. Targets with one alpha are solved together, and have one gap.
    n_iter_ : array of shape (n_targets,)
    solver_ : "rnbpg"
    """

    alpha: ArrayLike = 1.0
    _: KW_ONLY
    positive: bool = False
    solver: str = "auto"
    copy_X: bool = True

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits the model to `y`, or to each of its columns."""
        X, y, weights = self._check(X, y, sample_weight, multi_output=True)
        require_choice("solver", self.solver, _SOLVERS)
        lams, targets = floats(self.alpha, "alpha").ravel(), floats(y, "y")[0].size
        if len(lams) not in (1, targets):
            raise ValueError(f"alpha has {len(lams)} values, but y has {targets} targets")
        if not (np.isfinite(lams).all() and lams.min() >= 0):
            raise ValueError(f"alpha must be finite and not negative, not {self.alpha!r}")
        self._fit_at(X, y, weights, lams)
        self.solver_ = "rnbpg"
        return self
