"""Least squares along a sequence of strengths."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from . import _engine
from ._arrays import Matrix, Samples, Vector, floats, matrix, optional, vector
from ._controls import Seed, controls, iterations, warn_if_early

DEFAULT_LENGTH = 100


class Path(NamedTuple):
    coefs: Matrix
    """Sparse, with a column for each alpha."""
    intercepts: Vector
    gaps: Vector
    n_iters: list[int]
    statuses: list[str]


def by_columns(X: Matrix) -> Matrix:
    """Spares the engine a transpose of sparse rows in each of several calls."""
    return X.tocsc() if sparse.issparse(X) else X


def choose_alphas(
    samples: Samples, y: Vector, options: dict[str, Any], alphas: Any, n_alphas: Any, eps: float
) -> Vector:
    """The given alphas or a grid of so many, largest first."""
    if alphas is not None and not isinstance(alphas, Integral):
        listed = floats(alphas, "alphas")
        if listed.ndim != 1 or listed.size == 0 or not (listed >= 0).all():
            raise ValueError("alphas must be a count, or a list of numbers that are 0 or more")
        return np.sort(listed)[::-1]
    count: Any = next(given for given in (n_alphas, alphas, DEFAULT_LENGTH) if given is not None)
    if count < 1:
        raise ValueError(f"the number of alphas must be at least 1, not {count}")
    if not 0 < eps <= 1:
        raise ValueError(f"eps must be above 0 and at most 1, not {eps}")
    # The grid takes the spelling of the model's own strength.
    return np.array(_engine.grid(samples, y, count, eps, options | {"alpha": 1.0}))


def follow(
    samples: Samples,
    y: Vector,
    options: dict[str, Any],
    alphas: Vector,
    start: Vector | None = None,
) -> Path:
    """Fits the model at each alpha, each from the solution before."""
    path = _engine.path(samples, y, alphas.tolist(), start, options)
    outputs = len(path["intercepts"]) // len(alphas)
    arrays = path["values"], path["features"], path["offsets"]
    coefs = sparse.csc_array(arrays, shape=(samples.shape[1] * outputs, len(alphas)))
    n_iters = [iterations(epochs) for epochs in path["epochs"]]
    return Path(coefs, path["intercepts"], path["gaps"], n_iters, path["statuses"])


def enet_path(
    X: Matrix,
    y: ArrayLike,
    *,
    l1_ratio: float = 0.5,
    eps: float = 1e-3,
    n_alphas: int | None = None,
    alphas: int | ArrayLike | None = DEFAULT_LENGTH,
    coef_init: ArrayLike | None = None,
    return_n_iter: bool = False,
    positive: bool = False,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    precompute: Any = "auto",
    Xy: ArrayLike | None = None,
    copy_X: bool = True,
    verbose: int = False,
    check_input: bool = True,
    selection: str = "cyclic",
    do_screening: bool = True,
) -> tuple[Any, ...]:
    """The elastic net without an intercept at many strengths, as `sklearn.linear_model.enet_path`.

    Parameters
    ----------
    X : array, data frame or sparse matrix of shape (n_samples, n_features)
    y : array of shape (n_samples,) or (n_samples, n_targets)
        Several targets share one support, as in the multi-task Lasso. They need `l1_ratio=1`.
    l1_ratio : float
        The share of the l1 term in the penalty.
    eps : float
        A grid's last alpha over its first, which is the least that makes the coefficients zero.
    n_alphas : int
        The older spelling of an integer `alphas`.
    alphas : int or array
        The length of the grid, or the strengths themselves.
    coef_init : array of shape (n_features,) or (n_targets, n_features)
        The point that the first solve starts from.
    return_n_iter : bool
        Whether to return `n_iters` too.
    positive, sample_weight, tol, max_iter, n_jobs, random_state
        As in `solve`.
    precompute, Xy, copy_X, verbose, check_input, selection, do_screening
        Accepted, and without effect.

    Returns
    -------
    alphas : array of shape (n_alphas,), largest first
    coefs : array of shape (n_features, n_alphas) or (n_targets, n_features, n_alphas)
    dual_gaps : array of shape (n_alphas,)
    n_iters : list of int, if `return_n_iter`
    """
    X, y = by_columns(matrix(X)), floats(y, "y")
    rows, features = X.shape
    weights = optional(sample_weight, "sample_weight", rows)
    options = controls(tol, max_iter, n_jobs, random_state)
    options |= {"fit_intercept": False, "positive": positive}
    tasks = y.shape[1] if y.ndim == 2 and len(y) == rows else 1
    if tasks == 1:
        options |= {"penalty": "elastic_net", "l1_ratio": l1_ratio}
    elif l1_ratio == 1 and tasks > 1:
        X, weights = _side_by_side(X, weights, tasks, options)
    else:
        raise ValueError(f"y has {tasks} columns; a path takes one, or several with l1_ratio=1")

    samples = Samples.of(X, weights)
    target = vector(y.ravel("F") if y.shape == (rows, tasks) else y, "y", rows * tasks)
    start = None if coef_init is None else vector(np.ravel(coef_init), "coef_init", X.shape[1])
    alphas = choose_alphas(samples, target, options, alphas, n_alphas, eps)
    path = follow(samples, target, options, alphas, start)
    warn_if_early(path.statuses)
    coefs = path.coefs.toarray().reshape(*y.shape[1:], features, len(alphas))
    return (alphas, coefs, tasks * path.gaps, path.n_iters)[: 4 if return_n_iter else 3]


def _side_by_side(
    X: Matrix, weights: Vector | None, tasks: int, options: dict[str, Any]
) -> tuple[Matrix, Vector | None]:
    """Poses the multi-task Lasso as a group Lasso with a copy of `X` for each task."""
    features = X.shape[1]
    # Undoes the mean over all copies' rows, and the root of a group's size.
    factors = np.full(tasks * features, tasks**-1.5)
    groups = np.tile(np.arange(features, dtype=np.uintp), tasks)
    options.update(penalty="group", groups=groups, penalty_factors=factors)
    copies = sparse.block_diag([sparse.csc_array(X)] * tasks, format="csc")
    return copies, None if weights is None else np.tile(weights, tasks)


def lasso_path(X: Matrix, y: ArrayLike, **options: Any) -> tuple[Any, ...]:
    """The Lasso without an intercept at many strengths, as `sklearn.linear_model.lasso_path`.

    This is `enet_path` with `l1_ratio=1`, and takes its other arguments.

    Returns
    -------
    alphas : array of shape (n_alphas,), largest first
    coefs : array of shape (n_features, n_alphas) or (n_targets, n_features, n_alphas)
    dual_gaps : array of shape (n_alphas,)
    n_iters : list of int, if `return_n_iter`

    Examples
    --------
    >>> X = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    >>> alphas, coefs, gaps = lasso_path(X, [5, 1, -3, -3], alphas=[2, 0.5])
    >>> coefs.round(6).tolist()
    [[1.0, 2.5], [0.0, 0.5]]
    """
    return enet_path(X, y, l1_ratio=1.0, **options)
