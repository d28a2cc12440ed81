"""Any loss with any penalty, along a sequence of strengths."""

import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Matrix, Samples, Vector, by_columns, optional, refuse_masked
from ._controls import Seed, controls, warn_if_early
from ._fits import DEFAULT_LENGTH, choose_alphas, follow
from ._levels import Table
from ._options import CLASSIFYING, engine_options, spelt
from ._outcomes import with_outcomes
from ._plans import find_classes, for_classes, one_solve
from ._plots import plot_path
from ._progress import progress_bar
from ._solve import solve

_OF_ONE_SOLVE = {"lam", "alpha", "lam_ratio", "start", "target_objective", "trace_every"}


@dataclass(frozen=True, kw_only=True, eq=False)
class PathResult:
    """What `path` returns: a fit for each strength."""

    alphas: Vector
    """The strengths against the mean loss, largest first."""
    coefs: Matrix
    """An array with a row for each feature and a column for each strength. With several targets
    or classes, one such for each, as `intercepts` then has a row for each."""
    intercepts: Vector
    """0 for a model without one."""
    gaps: Vector
    """Bounds on the objective's excess over its minimum; NaN where the problem has none."""
    statuses: list[str]
    """As `Result.status`."""
    names: list[str] | None = None
    """As `Result.names`."""
    classes: NDArray[Any] | None = None
    """A classifier's labels. But for "multinomial", over two are fitted one against the rest."""

    def plot(self, ax: Any = None) -> Any:
        """Draws each coefficient against alpha with matplotlib, and returns the axes.

        Of several scores, it draws the norm of each feature's coefficients.
        """
        return plot_path(ax, self.alphas, self.coefs, self.names)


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
    verbose: int = 0,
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
    sample_weight, offset, event, strata, tol, max_iter, n_jobs, random_state, verbose, **arguments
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
    table, loss, classes = Table.of(X), spelt(arguments.get("loss")), None
    rows, features = table.X.shape
    weights = optional(sample_weight, "sample_weight", rows)
    samples = Samples.of(by_columns(table.X), weights, optional(offset, "offset", rows))
    if loss in CLASSIFYING and np.shape(y) == (rows,):
        refuse_masked(y, "y")
        classes, codes = find_classes(np.asarray(y), any_two=True)
        plan = for_classes(with_outcomes(samples, codes, event, strata)[0], codes, loss)
    else:
        samples, target = with_outcomes(samples, y, event, strata)
        plan = one_solve(samples, target)
    options = controls(tol, max_iter, n_jobs, random_state)
    options |= engine_options(features, table.widths, samples.targets, **arguments)
    strengths = choose_alphas(plan, options, alphas, eps)
    with progress_bar(verbose, "path", len(strengths) * len(plan.solves)) as bar:
        fits = follow(plan, options | bar, strengths)
    warn_if_early(fits.statuses)
    chosen = 0 if len(fits.coefs) == 1 else slice(None)
    return PathResult(
        alphas=strengths,
        coefs=fits.coefs[chosen],
        intercepts=fits.intercepts[chosen],
        gaps=fits.gaps,
        statuses=fits.statuses,
        names=table.names,
        classes=classes,
    )
