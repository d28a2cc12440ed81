"""Compares rnbpg with PyLops' FISTA on the same operators, in products and in time.

    pip install . pylops && python benches/deconvolution.py

rnbpg stops when it has proven a relative gap of 1e-6. FISTA is spared the proof: it is given its
step size, and the least number of iterations that brings its objective within 1e-6 of the minimum.
The method needs two products an iteration, and PyLops takes a third for its record of the cost.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pylops
from numpy.typing import NDArray
from pylops.optimization.cls_sparsity import FISTA
from scipy.sparse.linalg import eigsh

import rnbpg

Vector = NDArray[np.float64]
TOLERANCE = 1e-6
MOST_ITERATIONS = 50_000


def problems(random: np.random.Generator) -> Iterator[tuple[str, Any, Vector]]:
    """Operators, each with a sparse signal."""

    def spikes(size: int, count: int) -> Vector:
        signal = np.zeros(size)
        signal[random.choice(size, count, replace=False)] = random.normal(size=count)
        return signal

    wavelet, _, centre = pylops.utils.wavelets.ricker(np.arange(41) * 0.004, f0=20)
    seismic = pylops.signalprocessing.Convolve1D(20_000, wavelet, offset=centre)
    yield "Ricker wavelet, 20 000", seismic, spikes(20_000, 600)
    bell = np.exp(-0.5 * (np.arange(-8, 9) / 2) ** 2)
    blur = pylops.signalprocessing.Convolve2D((128, 128), np.outer(bell, bell), offset=(8, 8))
    yield "Gaussian blur, 128 × 128", blur, np.abs(spikes(128**2, 160))
    kept = pylops.Restriction(2**14, np.sort(random.choice(2**14, 2**12, replace=False)))
    sensing = kept @ pylops.signalprocessing.DCT(2**14)
    yield "A quarter of a DCT, 16 384", sensing, spikes(2**14, 800)


def measure(solve: Callable[[], object], operator: Any, repeats: int) -> tuple[int, float]:
    """The products of one solve, and its least time."""
    times = []
    for _ in range(repeats):
        operator.reset_count()
        started = time.perf_counter()
        solve()
        times.append(time.perf_counter() - started)
    return operator.matvec_count + operator.rmatvec_count, min(times)


def compare(operator: Any, y: Vector, lam: float, repeats: int) -> str:
    def objective(x: Vector) -> float:
        return 0.5 * np.sum((operator.matvec(x) - y) ** 2) + lam * np.abs(x).sum()

    def ours(tol: float = TOLERANCE) -> Vector:
        result = rnbpg.solve(operator, y, lam=lam, fit_intercept=False, tol=tol)
        assert result.status == "converged"
        return result.coef

    goal = objective(ours(1e-9)) * (1 + TOLERANCE)
    assert objective(ours()) <= goal
    (lipschitz,) = eigsh(operator.H @ operator, k=1, tol=1e-4, return_eigenvectors=False)
    # PyLops leaves the half out of the loss.
    options = {"eps": 2 * lam, "alpha": 1 / (1.001 * lipschitz), "tol": 0, "preallocate": True}
    fista, iterations = FISTA(operator), 0
    x = fista.setup(y, niter=MOST_ITERATIONS, **options)
    ahead = x.copy()
    while objective(x) > goal:
        assert iterations < MOST_ITERATIONS
        x, ahead, _ = fista.step(x, ahead)
        iterations += 1

    def theirs() -> None:
        pylops.optimization.sparsity.fista(operator, y, niter=iterations, **options)

    (products, seconds), (their_products, their_seconds) = (
        measure(solve, operator, repeats) for solve in (ours, theirs)
    )
    return f"{products} | {2 * iterations} | {their_products} | {seconds:.3f} | {their_seconds:.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="the least time of so many counts")
    repeats, random = parser.parse_args().repeats, np.random.default_rng(0)
    print("| Operator | λ/λmax | rnbpg | FISTA | PyLops' FISTA | rnbpg, s | PyLops, s |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, operator, signal in problems(random):
        y = operator.matvec(signal)
        y += 0.02 * y.std() * random.normal(size=y.size)
        for ratio in [0.05, 0.005]:
            lam = ratio * np.abs(operator.rmatvec(y)).max()
            print(f"| {name} | {ratio} | {compare(operator, y, lam, repeats)} |", flush=True)


if __name__ == "__main__":
    main()
