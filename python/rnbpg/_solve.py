"""Any loss with any penalty, by any method."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _engine
from ._arrays import Matrix, Samples, Start, Vector, floats, optional, vector
from ._controls import Seed, controls, warn_if_early
from ._gram import Gram
from ._levels import Table
from ._operator import Products, is_operator
from ._options import engine_options
from ._outcomes import Baseline, baselines, stratum_labels, with_outcomes
from ._progress import progress_bar
from ._threads import limit_name

# In the order of `trace_row` in `src/results.rs`.
_TRACE = np.dtype(
    [(name, float) for name in ["iterations", "epochs", "seconds", "objective", "gap"]]
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """What `solve` returns. Its figures are computed afresh from the returned point."""

    coef: Vector
    """One for each feature, in the data's own units; a row of them for each target or, under
    "multinomial", each class."""
    intercept: Any
    """A float, which is 0 for a model without one; an array if `coef` has rows."""
    names: list[str] | None = None
    """For a data frame, the name of each coefficient. That of a level is `column=level`."""
    dual: Vector | None
    """For a hinge with l2, each sample's dual variable."""
    classes: tuple[float, ...] | None
    """For a classifier, the labels in increasing order. A positive single score is the second."""
    baselines: dict[Any, Baseline] = field(default_factory=dict)
    """Under "cox", the hazard of each stratum that has an event; without strata, under `None`."""
    lam: float | None
    """The strength that was used, unless `alpha` was given."""
    alpha: float | None
    """The strength, if it was given as `alpha`."""
    status: str
    """"converged", "stalled", "max_epochs", "time_limit", "target_reached" or "no_minimum"."""
    criterion: str
    """What `tol` bounds: "gap" (over the objective) or "stationarity"."""
    objective: float
    """With the mean loss under `alpha`, and otherwise the sum. For an SVM, the primal's."""
    gap: float | None
    """A bound on the objective's excess over its minimum, where the problem has one."""
    stationarity: float
    """The size of a proximal step, without units. It is 0 at a stationary point."""
    iterations: int
    """Block steps taken."""
    epochs: float
    """Coordinates visited over their number; under "auto", sweeps of the working set."""
    block_size: int
    """The block size that was given or chosen."""
    threads: int
    """The number of threads chosen."""
    thread_limit: str | None = None
    """Why they are no more, such as "argument", "threadpoolctl", "cores" or "problem"."""
    backend: str = "auto"
    """The back end that was asked for."""
    seconds: float
    """The time in the engine, preparation included."""
    trace: NDArray[np.void] | None
    """With `trace_every`: records of `iterations`, `epochs`, `seconds`, `objective` and `gap`."""


def solve(
    X: Matrix,
    y: ArrayLike,
    *,
    loss: str = "squared",
    penalty: str | None = None,
    lam: float | None = None,
    alpha: float | None = None,
    lam_ratio: float | None = None,
    l1_ratio: float | None = None,
    gamma: float | None = None,
    groups: ArrayLike | None = None,
    delta: float | None = None,
    smoothing: float | None = None,
    power: float | None = None,
    quantile: float | None = None,
    epsilon: float | None = None,
    ties: str | None = None,
    event: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    fit_intercept: bool = True,
    standardize: bool = False,
    positive: bool = False,
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
    penalty_factors: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    start: Result | ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int | None = None,
    time_limit: float | None = None,
    target_objective: float | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    backend: str = "auto",
    method: str = "auto",
    block_size: int | None = None,
    blocks: ArrayLike | None = None,
    sampling: str | ArrayLike = "uniform",
    memory: int | None = None,
    growth: float | None = None,
    sufficient_decrease: float | None = None,
    curvature_clip: tuple[float, float] | None = None,
    first_curvature: str | None = None,
    gram_limit: int | None = None,
    trace_every: int | None = None,
    verbose: int = 0,
) -> Result:
    """Minimises the losses of a linear model plus a penalty.

    Parameters
    ----------
    X : array, data frame or sparse matrix of shape (n_samples, n_features)
        Or a real `LinearOperator` with `rmatvec`, for a convex model. Or a `Gram`, with `X.T @ y`
        as `y`. Each level of a frame's text or categorical column is a feature; `groups`, `bounds`
        and `penalty_factors` may then have an entry for each column instead.
    y : array of shape (n_samples,) or, for several targets at once, (n_samples, n_targets)
        For a classifier, two numeric labels, of which the larger is the positive class; any number
        of them for "multinomial". For "cox", times.
    loss : str
        "squared", "logistic", "multinomial", "huber", "poisson", "gamma", "tweedie", "cox",
        "hinge", "smoothed_hinge", "squared_hinge", "quantile", "epsilon_insensitive",
        "squared_epsilon_insensitive" or "cauchy".
    penalty : str
        "l1", "l2", "elastic_net", "group", "sparse_group", "group_elastic_net", "mcp", "scad" or
        "l0". The default is "l1", or "l2" for the hinges.
    lam, alpha, lam_ratio : float
        At most one. The penalty's strength against the sum of the losses, against their mean, or
        as a fraction of the least `lam` that makes the coefficients zero. The default is
        `lam_ratio=0.01`, or `lam=1` for "l2".
    l1_ratio : float, default 0.5
        The share of the l1 term in "elastic_net" and "sparse_group", and of the groups'
        norms in "group_elastic_net".
    gamma : float
        The concavity of "mcp" (default 3) and "scad" (default 3.7).
    groups : array of shape (n_features,)
        Equal labels form a group, whose norm is weighted by the root of its size. With several
        targets or "multinomial", the default is a group for each feature.
    delta : float
        The size of residual at which "huber" (default 1.35) and "cauchy" (default 1) bend.
    smoothing : float, default 1
        The width of the quadratic part of "smoothed_hinge".
    power : float, default 1.5
        The power of the mean that the variance of "tweedie" grows with.
    quantile : float, default 0.5
        The share of targets that lie below the prediction of "quantile".
    epsilon : float, default 0
        The residual up to which "epsilon_insensitive" and its square cost nothing.
    ties : str
        The rule of "cox" for events at equal times: "efron" (the default) or "breslow".
    event, strata : array of shape (n_samples,)
        For "cox": 1 where a time ends in an event and 0 where it is censored (default: all 1), and
        labels of any kind for the rows that share a baseline hazard.
    fit_intercept : bool
        The intercept is free, except for a hinge with "l2", where it is a constant feature.
    standardize : bool
        Whether the penalty sees features of unit variance. `coef` stays in the data's units.
    positive : bool
        Whether no coefficient may be negative.
    bounds : (lower, upper)
        Each is None, a number, or an array of shape (n_features,).
    penalty_factors : array of shape (n_features,)
        A factor on each feature's penalty: 0 frees the feature, and infinity excludes it.
    sample_weight : array of shape (n_samples,)
        2 is the row twice, and 0 leaves it out.
    offset : array of shape (n_samples,)
        A known part of each row's score.
    start : Result or array shaped as its `coef`
        The point to start from. An SVM that is solved in its dual needs a Result.
    tol : float
        The bound on the duality gap over the objective or, without a gap, on the stationarity.
    max_iter, time_limit, target_objective
        Stop after so many epochs, after so many seconds, or at this objective.
    n_jobs : int
        The most threads to use. The default is threadpoolctl's limit, `RNBPG_NUM_THREADS`,
        `OMP_NUM_THREADS`, `SLURM_CPUS_PER_TASK` or the physical cores.
    random_state : int, RandomState or Generator
        Makes solves with equal threads repeat bit for bit.
    backend : str
        Who multiplies dense blocks: "auto", "native", "faer" or, in a build with it, "blas".
    method : str
        "auto", or the paper's "rnbpg", "rbcd" and "rbcd_ls".
    block_size : int
        The coordinates in a block. The default is tuned.
    blocks : array of labels
        The blocks of the paper's methods: a label for each feature (each sample, for an SVM).
    sampling : str or array
        How those methods draw blocks: "uniform", "lipschitz", "permutation", or a probability for
        each block, in the order of their labels.
    memory, growth, sufficient_decrease, curvature_clip
        The paper's M (default 10), eta (1.1), sigma (1e-4) and range of theta (1e-8, 1e8).
    first_curvature : str
        The first theta of "rnbpg": "along_step" (the default), "previous_step", "lipschitz" or
        "half_of_last".
    gram_limit : int
        The most bytes for a Gram matrix; 0 keeps none.
    trace_every : int
        Records `Result.trace` every so many steps; under "auto", at each round.
    verbose : int
        Whether to show a progress bar on standard error, unless X is an operator.

    Raises
    ------
    ValueError, TypeError
        For bad input, including a parameter that the loss and the penalty do not have.

    Warns
    -----
    ConvergenceWarning
        If it stops before `tol` or `target_objective` is met.

    Examples
    --------
    >>> X = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    >>> result = solve(X, [15, 11, 7, 7], alpha=0.5)
    >>> result.status, result.coef.round(6).tolist(), round(result.intercept, 6)
    ('converged', [2.5, 0.5], 10.0)
    """
    gram = X if isinstance(X, Gram) else None
    table = Table(Products.of(X)) if is_operator(X) else Table.of(gram.matrix if gram else X)
    X, targets = table.X, 1
    rows, features = X.shape
    weights = optional(sample_weight, "sample_weight", rows)
    offset = optional(offset, "offset", rows)
    if gram or isinstance(X, Products):
        if event is not None or strata is not None:
            raise ValueError("event and strata need the matrix itself")
        y = vector(y, "y", features if gram else rows)
    else:
        samples, y = with_outcomes(Samples.of(X, weights, offset), y, event, strata)
        targets = samples.targets
    options = controls(tol, max_iter, n_jobs, random_state) | engine_options(
        features,
        table.widths,
        targets,
        loss=loss,
        penalty=penalty,
        lam=lam,
        alpha=alpha,
        lam_ratio=lam_ratio,
        l1_ratio=l1_ratio,
        gamma=gamma,
        groups=groups,
        delta=delta,
        smoothing=smoothing,
        power=power,
        quantile=quantile,
        epsilon=epsilon,
        ties=ties,
        fit_intercept=fit_intercept,
        standardize=standardize,
        positive=positive,
        penalty_factors=penalty_factors,
        time_limit=time_limit,
        target_objective=target_objective,
        backend=backend,
        method=method,
        block_size=block_size,
        blocks=blocks,
        memory=memory,
        growth=growth,
        sufficient_decrease=sufficient_decrease,
        curvature_clip=curvature_clip,
        first_curvature=first_curvature,
        gram_limit=gram_limit,
        trace_every=trace_every,
        bounds=bounds,
        sampling=sampling,
    )
    first = _start(start, features)
    if gram:
        if weights is not None or offset is not None:
            raise ValueError(
                "sample_weight and offset must already be part of a Gram matrix and its y"
            )
        samples = Samples.of(X)._replace(gram=(gram.y_norm_sq, gram.n_samples))
    if isinstance(X, Products):
        fields = _engine.fit_operator(X, y, weights, offset, first.coef if first else None, options)
    else:
        with progress_bar(verbose, "solve", 1) as bar:
            (fields,) = _engine.fit(samples, [(y, first)], options | bar)
    if np.ndim(fields["intercept"]):
        fields["coef"] = fields["coef"].reshape(-1, features)
    fields["baselines"] = baselines(fields["baselines"], stratum_labels(strata))
    if fields["trace"] is not None:
        fields["trace"] = fields["trace"].view(_TRACE)
    fields["thread_limit"] = limit_name(fields["thread_limit"], n_jobs)
    warn_if_early([fields["status"]])
    return Result(names=table.names, **fields)


def _start(start: Result | ArrayLike | None, features: int) -> Start | None:
    coef = start.coef if isinstance(start, Result) else start
    if coef is not None and np.ndim(coef) == 2 and len(rows := floats(coef, "start")) > 1:
        return Start(np.concatenate([vector(row, "each row of start", features) for row in rows]))
    if isinstance(start, Result):
        return Start(start.coef, start.intercept, start.dual)
    return None if start is None else Start(vector(start, "start", features))
