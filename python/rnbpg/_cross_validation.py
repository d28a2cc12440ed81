"""Penalised least squares at the strength that cross-validation prefers."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn.base import RegressorMixin
from sklearn.model_selection import check_cv

from . import _engine
from ._arrays import Matrix, Samples, Vector, floats, vector
from ._base import LinearEstimator, gather
from ._controls import Seed, iterations, warn_if_early
from ._path import DEFAULT_LENGTH, Path, by_columns, choose_alphas, enet_path, follow, lasso_path

# Held-out rows are scored in batches of about this many numbers, which bounds the copy.
_BATCH_ENTRIES = 1 << 20


class _CrossValidated(RegressorMixin, LinearEstimator):
    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Scores each strength on each fold, and fits the best to all rows.

        `groups` goes to the splitter, for those that need it.
        """
        X, y, weights = self._check(X, y, sample_weight)
        X, y = by_columns(X), vector(y, "y", len(y))
        samples = Samples.of(X, weights)
        ratios = floats(getattr(self, "l1_ratio", 1.0), "l1_ratio").ravel()
        folds = list(check_cv(self.cv).split(X, y, groups))
        if not folds or ratios.size == 0:
            raise ValueError("l1_ratio is empty" if folds else "cv gives no folds")
        shared = self._shared_options() | {"penalty": "elastic_net"}
        models = [shared | {"l1_ratio": ratio} for ratio in ratios]
        grid = self.alphas, self.n_alphas, self.eps
        alphas = np.array([choose_alphas(samples, y, model, *grid) for model in models])

        errors = np.empty((*alphas.shape, len(folds)))
        statuses: set[str] = set()
        assignment = _assignment(folds, weights, len(y))
        for place, model in enumerate(models):
            if assignment is None:
                found = [_validate(X, y, samples, split, model, alphas[place]) for split in folds]
            else:
                listed = alphas[place].tolist()
                found = _engine.cross_validate(samples, y, assignment, listed, model)
            errors[place] = np.transpose([own for own, _ in found])
            statuses.update(status for _, own in found for status in own)

        best, step = np.unravel_index(errors.mean(axis=2).argmin(), alphas.shape)
        fits = _engine.fit(samples, [(y, None)], models[best] | {"alpha": alphas[best, step]})
        is_shared = len(models) == 1 or np.ndim(self.alphas) > 0
        self.alphas_ = alphas[0] if is_shared else alphas
        self.alpha_, self.mse_path_ = alphas[best, step], errors.squeeze()
        if hasattr(self, "l1_ratio"):
            self.l1_ratio_ = ratios[best]
        self.coef_, self.intercept_ = fits[0]["coef"], fits[0]["intercept"]
        self.dual_gap_, self.n_iter_ = gather(fits, "gap")[0], iterations(fits[0]["epochs"])
        warn_if_early([*statuses, fits[0]["status"]])
        return self

    def predict(self, X: Matrix) -> NDArray[np.float64]:
        """A prediction for each row."""
        return self._scores(X)


def _assignment(folds: list[Any], weights: Vector | None, rows: int) -> NDArray[np.uintp] | None:
    """The fold that holds out each row, if each is held out once and trained on in all others."""
    assignment, is_free = np.zeros(rows, np.uintp), np.ones(rows, bool)
    for fold, split in enumerate(folds):
        train, test = (_indices(side, rows) for side in split)
        is_used = np.zeros(rows, bool)
        is_used[train] = is_used[test] = True
        is_whole = len(train) + len(test) == rows and is_used.all()
        has_weight = len(test) > 0 and (weights is None or weights[test].any())
        if not (is_whole and has_weight and is_free[test].all()):
            return None
        assignment[test], is_free[test] = fold, False
    return None if is_free.any() or len(folds) < 2 else assignment


def _indices(chosen: Any, rows: int) -> NDArray[np.intp]:
    """The rows in one side of a split, which may be a mask."""
    is_listed = isinstance(chosen, np.ndarray) and chosen.dtype.kind == "i"
    return chosen if is_listed else np.arange(rows)[chosen]


def _validate(
    X: Matrix, y: Vector, samples: Samples, split: Any, model: dict[str, Any], alphas: Vector
) -> tuple[list[float], list[str]]:
    """The errors and statuses of any split: the whole matrix, with no weight on the other rows."""
    training, testing = (_weights_of(side, samples.weights, len(y)) for side in split)
    path = follow(samples._replace(weights=training), y, model, alphas)
    return _mean_squared_errors(X, y, testing, path).tolist(), path.statuses


def _weights_of(chosen: Any, weights: Vector | None, rows: int) -> Vector:
    """The weight of each row in one side of a split, which may be a mask or repeat rows."""
    counts = np.bincount(np.arange(rows)[chosen], minlength=rows).astype(np.float64)
    counts *= 1 if weights is None else weights
    if not counts.any():
        raise ValueError("one side of a split has no rows, or only rows whose weight is zero")
    return counts


def _mean_squared_errors(X: Matrix, y: Vector, weights: Vector, path: Path) -> Vector:
    """One for each alpha. Only rows with a weight and features with a coefficient are read."""
    rows, used = np.flatnonzero(weights), np.unique(path.coefs.indices)
    coefs = path.coefs[used].toarray()
    held_out = X[:, used][rows].tocsr() if sparse.issparse(X) else None
    total, batch = np.zeros(coefs.shape[1]), max(1, _BATCH_ENTRIES // max(coefs.shape))
    for first in range(0, len(rows), batch):
        some = rows[first : first + batch]
        block = X[np.ix_(some, used)] if held_out is None else held_out[first : first + batch]
        total += weights[some] @ (block @ coefs + path.intercepts - y[some, np.newaxis]) ** 2
    return total / weights.sum()


class LassoCV(_CrossValidated):
    """`Lasso` with alpha chosen by cross-validation, as `sklearn.linear_model.LassoCV`.

    Parameters
    ----------
    eps : float
        A grid's last alpha over its first, which is the least that makes the coefficients zero.
    alphas : int or array
        The length of the grid, or the strengths themselves.
    n_alphas : int or None
        The older spelling of an integer `alphas`.
    cv : int, splitter, iterable of (train, test), or None
        None is five folds.
    fit_intercept, positive, tol, max_iter, n_jobs, random_state
        As in `Lasso`. Folds that share out the rows run side by side.
    precompute, copy_X, selection, verbose
        Accepted, and without effect.

    Attributes
    ----------
    alpha_ : float
        The strength with the least mean error.
    alphas_ : array of shape (n_alphas,)
    mse_path_ : array of shape (n_alphas, n_folds)
    coef_, intercept_, dual_gap_, n_iter_
        Those of `Lasso` at `alpha_`, on all rows.
    """

    path = staticmethod(lasso_path)

    def __init__(
        self,
        *,
        eps: float = 1e-3,
        alphas: int | ArrayLike | None = DEFAULT_LENGTH,
        n_alphas: int | None = None,
        cv: Any = None,
        fit_intercept: bool = True,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        precompute: Any = "auto",
        copy_X: bool = True,
        selection: str = "cyclic",
        verbose: int = 0,
    ) -> None:
        self.eps = eps
        self.alphas = alphas
        self.n_alphas = n_alphas
        self.cv = cv
        self.fit_intercept = fit_intercept
        self.positive = positive
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.precompute = precompute
        self.copy_X = copy_X
        self.selection = selection
        self.verbose = verbose


class ElasticNetCV(_CrossValidated):
    """`ElasticNet` tuned by cross-validation, as `sklearn.linear_model.ElasticNetCV`.

    Parameters
    ----------
    l1_ratio : float or list of float
        The shares of the l1 term to try. With several, `mse_path_` and a grid's `alphas_` have a
        first axis for them.

    Attributes
    ----------
    l1_ratio_ : float
        The share with the least mean error.

    The other parameters and attributes are those of `LassoCV`.
    """

    path = staticmethod(enet_path)

    def __init__(
        self,
        *,
        l1_ratio: ArrayLike = 0.5,
        eps: float = 1e-3,
        alphas: int | ArrayLike | None = DEFAULT_LENGTH,
        n_alphas: int | None = None,
        cv: Any = None,
        fit_intercept: bool = True,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        precompute: Any = "auto",
        copy_X: bool = True,
        selection: str = "cyclic",
        verbose: int = 0,
    ) -> None:
        self.l1_ratio = l1_ratio
        self.eps = eps
        self.alphas = alphas
        self.n_alphas = n_alphas
        self.cv = cv
        self.fit_intercept = fit_intercept
        self.positive = positive
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.precompute = precompute
        self.copy_X = copy_X
        self.selection = selection
        self.verbose = verbose
