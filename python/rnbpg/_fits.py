"""Carries out a plan, at one strength or along a path."""

from collections.abc import Sequence
from itertools import groupby
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _engine
from ._arrays import Start, Vector, floats, vector
from ._controls import iterations
from ._plans import Plan, Solve

DEFAULT_LENGTH = 100


class Fit(NamedTuple):
    """Each array has a first axis for the scores. Those of one solve share its gap and epochs."""

    coef: NDArray[np.float64]
    intercept: Vector
    gaps: Vector
    n_iters: NDArray[np.int32]
    duals: list[Vector | None]
    reports: list[dict[str, Any]]
    """For each solve, the fields of a `Result`."""


class Path(NamedTuple):
    """Each array has a last axis for the strengths."""

    coefs: NDArray[np.float64]
    intercepts: NDArray[np.float64]
    gaps: Vector
    n_iters: NDArray[np.int32]
    statuses: list[str]


def run(plan: Plan, options: dict[str, Any], starts: Sequence[Start] | None = None) -> Fit:
    """`starts` has one for each score."""
    reports = []
    # Solves on the same samples share what the engine has learnt of the matrix.
    for _, group in groupby(plan.solves, lambda solve: (id(solve.samples), solve.lam)):
        solves = list(group)
        jobs = [(solve.target, _start(solve, starts)) for solve in solves]
        reports += _engine.fit(solves[0].samples, jobs, _own(solves[0], options))
    count = len(plan.intercepts)
    coef, intercept = _assemble(plan, [(own["coef"], own["intercept"]) for own in reports], ())
    fit = Fit(coef, intercept, np.zeros(count), np.ones(count, np.int32), [None] * count, reports)
    for solve, report in zip(plan.solves, reports, strict=True):
        fit.gaps[solve.scores] = np.nan if report["gap"] is None else report["gap"]
        fit.n_iters[solve.scores] = iterations(report["epochs"])
        fit.duals[solve.scores[0]] = report["dual"]
    return fit


def follow(
    plan: Plan, options: dict[str, Any], alphas: Vector, start: Vector | None = None
) -> Path:
    """Fits the model at each alpha, each from the solution before."""
    count, parts = len(alphas), []
    gaps, n_iters, statuses = np.zeros(count), np.ones(count, np.int32), ["converged"] * count
    for solve in plan.solves:
        own = _engine.path(
            solve.samples, solve.target, alphas.tolist(), start, _own(solve, options)
        )
        coefs = np.zeros((len(solve.scores) * solve.samples.shape[1], count))
        coefs[own["features"], np.repeat(np.arange(count), np.diff(own["offsets"]))] = own["values"]
        parts.append((coefs, own["intercepts"].reshape(count, -1).T))
        gaps += own["gaps"]
        np.maximum(n_iters, np.ceil(own["epochs"]).astype(np.int32), out=n_iters)
        statuses = [worst(both) for both in zip(statuses, own["statuses"], strict=True)]
    return Path(*_assemble(plan, parts, (count,)), gaps, n_iters, statuses)


def worst(statuses: Sequence[str]) -> str:
    return next((status for status in statuses if status != "converged"), "converged")


def choose_alphas(
    plan: Plan, options: dict[str, Any], alphas: Any, eps: float, n_alphas: Any = None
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
    if not plan.solves:
        raise ValueError("only one class has rows with weight, so there is no grid of alphas")
    # The grid takes the spelling of the model's own strength.
    model = options | {"alpha": 1.0}
    grids = (
        _engine.grid(own.samples, own.target, count, eps, _own(own, model)) for own in plan.solves
    )
    return np.array(max(grids))


def _own(solve: Solve, options: dict[str, Any]) -> dict[str, Any]:
    if solve.samples.constant or solve.samples.gram:
        options = options | {"fit_intercept": False}
    return options if solve.lam is None else options | {"lam": solve.lam}


def _start(solve: Solve, starts: Sequence[Start] | None) -> Start | None:
    if starts is None:
        return None
    (rows, width), constant = solve.samples.shape, solve.samples.constant
    own = [starts[score] for score in solve.scores]
    coefs = [
        np.append(each.coef, each.intercept / constant) if constant else each.coef for each in own
    ]
    dual = own[0].dual if own[0].dual is not None and len(own[0].dual) == rows else None
    return Start(vector(np.concatenate(coefs), "coef_", len(own) * width), own[0].intercept, dual)


def _assemble(
    plan: Plan, parts: list[tuple[Any, Any]], tail: tuple[int, ...]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Every score's coefficients and intercept from the solves', with `tail` as further axes."""
    shape = (len(plan.intercepts), plan.features, *tail)
    coefs, intercepts = np.zeros(shape), np.add.outer(plan.intercepts, np.zeros(tail))
    for solve, (own, levels) in zip(plan.solves, parts, strict=True):
        own = own.reshape(len(solve.scores), -1, *tail)
        if solve.samples.constant:
            own, levels = own[:, :-1].copy(), own[:, -1] * solve.samples.constant
        intercepts[solve.scores] += levels
        # A wide model's zeros take no memory until they are copied.
        if own.shape == shape:
            coefs = own
        else:
            coefs[solve.scores] = own
    if plan.centres is not None:
        intercepts -= np.tensordot(coefs, plan.centres, (1, 0))
    return coefs, intercepts
