"""Paths and held-out errors, drawn with matplotlib."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Vector

# matplotlib's colours repeat after so many lines.
_NAMED_LINES = 10


def plot_path(ax: Any, alphas: Vector, coefs: NDArray[np.float64], names: list[str] | None) -> Any:
    lines = coefs if coefs.ndim == 2 else np.linalg.norm(coefs, axis=0)
    ax = _axes(ax, alphas, "alpha", "coefficient" if coefs.ndim == 2 else "norm of coefficients")
    sizes = np.abs(lines).max(axis=1)
    used = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    for feature in used[:_NAMED_LINES]:
        ax.plot(alphas, lines[feature], label=_literal(names[feature]) if names else f"x{feature}")
    if len(used) > _NAMED_LINES:
        ax.plot(alphas, lines[used[_NAMED_LINES:]].T, color="0.8", linewidth=0.5, zorder=1)
    if len(used):
        ax.legend(fontsize="small")
    return ax


def plot_errors(
    ax: Any,
    grids: NDArray[np.float64],
    errors: NDArray[np.float64],
    ratios: ArrayLike,
    labels: tuple[str, str],
    chosen: float,
) -> Any:
    """`errors` has axes for the l1 ratios, the strengths and the folds."""
    spreads = errors.std(axis=2) / np.sqrt(max(1, errors.shape[2] - 1))
    names = [f"l1 ratio {ratio}" if len(grids) > 1 else None for ratio in np.ravel(ratios)]
    curves = list(zip(grids, errors.mean(axis=2), spreads, names, strict=True))
    return plot_curves(ax, curves, labels, {"chosen": chosen})


def plot_curves(
    ax: Any,
    curves: list[tuple[Vector, Vector, Vector, str | None]],
    labels: tuple[str, str],
    marks: dict[str, float],
) -> Any:
    """A curve is its strengths, its means, their standard errors and its name."""
    ax = _axes(ax, curves[0][0], *labels)
    for strengths, means, spreads, name in curves:
        ax.plot(strengths, means, marker=".", label=name)
        ax.fill_between(strengths, means - spreads, means + spreads, alpha=0.2)
    for (name, strength), style in zip(marks.items(), ["--", ":"], strict=False):
        ax.axvline(strength, color="0.3", linestyle=style, label=name)
    ax.legend(fontsize="small")
    return ax


def _axes(ax: Any, strengths: Vector, across: str, up: str) -> Any:
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plot needs matplotlib: pip install matplotlib") from error
        ax = pyplot.subplots()[1]
    ax.set(xlabel=across, ylabel=up)
    positive = strengths[strengths > 0]
    if len(positive) == len(strengths):
        ax.set_xscale("log")
    elif len(positive):
        ax.set_xscale("symlog", linthresh=positive.min())
    return ax


def _literal(name: str) -> str:
    """matplotlib reads dollars as the ends of a formula."""
    return name.replace("$", r"\$")
