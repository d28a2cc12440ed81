"""Any loss with any penalty, along a sequence of strengths."""

import inspect
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ._arrays import Matrix, Samples, Vector, matrix, optional
from ._controls import Seed, controls, warn_if_early
from ._outcomes import groups_for, with_outcomes
from ._path import DEFAULT_LENGTH, by_columns, choose_alphas, follow
from ._solve import engine_options, solve

_OF_ONE_SOLVE = {"lam", "alpha", "lam_ratio", "start", "target_objective", "trace_every"}


@dataclass(frozen=True, kw_only=True, eq=False)
class PathResult:
    """What `path` returns: a fit for each strength."""

    alphas: Vector
    """The strengths against the mean loss, largest first."""
    coefs: Matrix
    """An array with a row for each feature and a column for each strength. With several targets
    or "multinomial", one such for each, as `intercepts` then has a row for each."""
    intercepts: Vector
    """0 for a model without one."""
    gaps: Vector
    """Bounds on the objective's excess over its minimum; NaN where the problem has none."""
    statuses: list[str]
    """As `Result.status`."""


def path(
    X: Matrix,
    y: ArrayLike,
    *,
    alphas: int | ArrayLike = DEFAULT_LENGTH,
    eps: float = 1e-3,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    event: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    **arguments: Any,
) -> PathResult:
    """Fits a model of `solve` at many strengths, each from the solution before.

    Parameters
    ----------
    X : array, data frame or sparse matrix of shape (n_samples, n_features)
    y : array of shape (n_samples,) or (n_samples, n_targets)
    alphas : int or array
        The length of a grid, or the strengths themselves.
    eps : float
        A grid's last alpha over its first, which is the least that makes the coefficients zero.
    sample_weight, offset, event, strata, tol, max_iter, n_jobs, random_state, **arguments
        As in `solve`, but for a strength, `start`, `target_objective` and `trace_every`. The
        limits are those of each fit.

    Examples
    --------
    >>> X = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    >>> fits = path(X, [15, 11, 7, 7], alphas=[2, 0.5])
    >>> fits.coefs.round(6).tolist(), fits.intercepts.round(6).tolist()
    ([[1.0, 2.5], [0.0, 0.5]], [10.0, 10.0])
    """
    if unknown := arguments.keys() - (inspect.signature(solve).parameters.keys() - _OF_ONE_SOLVE):
        raise TypeError(f"path() does not take {', '.join(sorted(unknown))}")
    X = by_columns(matrix(X))
    rows, features = X.shape
    weights = optional(sample_weight, "sample_weight", rows)
    samples = Samples.of(X, weights, optional(offset, "offset", rows))
    samples, target = with_outcomes(samples, y, event, strata)
    arguments["groups"] = groups_for(samples, *map(arguments.get, ["loss", "penalty", "groups"]))
    options = controls(tol, max_iter, n_jobs, random_state) | engine_options(features, **arguments)
    strengths = choose_alphas(samples, target, options, alphas, None, eps)
    fits = follow(samples, target, options, strengths)
    warn_if_early(fits.statuses)
    coefs, intercepts = fits.coefs.toarray(), fits.intercepts
    if len(coefs) > features:
        coefs = coefs.reshape(-1, features, len(strengths))
        intercepts = intercepts.reshape(len(strengths), -1).T
    return PathResult(
        alphas=strengths,
        coefs=coefs,
        intercepts=intercepts,
        gaps=fits.gaps,
        statuses=fits.statuses,
    )
