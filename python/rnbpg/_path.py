"""Least squares along a sequence of strengths."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Matrix, Samples, by_columns, floats, optional, vector
from ._controls import Seed, controls, warn_if_early
from ._fits import DEFAULT_LENGTH, choose_alphas, follow
from ._levels import Table
from ._options import shared_support
from ._plans import targets_together
from ._precomputed import gram_plan
from ._progress import progress_bar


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
        Several targets share one support, as in the multi-task Lasso.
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
    positive, sample_weight, tol, max_iter, n_jobs, random_state, verbose
        As in `solve`.
    precompute, Xy
        With one target, arrays are used as `X.T @ X` and `X.T @ y`.
    copy_X, check_input, selection, do_screening
        Accepted, and without effect.

    Returns
    -------
    alphas : array of shape (n_alphas,), largest first
    coefs : array of shape (n_features, n_alphas) or (n_targets, n_features, n_alphas)
    dual_gaps : array of shape (n_alphas,)
    n_iters : list of int, if `return_n_iter`
    """
    X, y = by_columns(Table.of(X).X), floats(y, "y")
    rows, features = X.shape
    if y.shape[:1] != (rows,) or y.ndim > 2 or 0 in y.shape[1:]:
        raise ValueError(f"y must have the shape ({rows},) or ({rows}, n_targets), not {y.shape}")
    weights = optional(sample_weight, "sample_weight", rows)
    options = controls(tol, max_iter, n_jobs, random_state)
    options |= {"fit_intercept": False, "positive": positive, "l1_ratio": l1_ratio}
    if y.size == rows:
        options["penalty"] = "elastic_net"
        plan = gram_plan(precompute, X, y, weights, centre=False, Xy=Xy)
    else:
        options, plan = options | shared_support(features), None
    plan = plan or targets_together(Samples.of(X, weights), y)

    length = features * len(plan.intercepts)
    start = None if coef_init is None else vector(np.ravel(coef_init), "coef_init", length)
    alphas = choose_alphas(plan, options, alphas, eps, n_alphas)
    with progress_bar(verbose, "path", len(alphas)) as bar:
        path = follow(plan, options | bar, alphas, start)
    warn_if_early(path.statuses)
    coefs = path.coefs.reshape(*y.shape[1:], features, len(alphas))
    return (alphas, coefs, path.gaps, path.n_iters.tolist())[: 4 if return_n_iter else 3]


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
