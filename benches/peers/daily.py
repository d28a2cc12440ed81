"""Calls as users make them: an intercept, NumPy's row order or CSR, and the default tolerance."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

import datasets
from problem import HUBER_DELTA, Array, Loss, Matrix, Problem
from workloads import ADULT, RCV1, Workload

DEFAULT_TOLERANCE = 1e-6

Features: TypeAlias = Callable[[np.random.Generator], Matrix]


@dataclass(frozen=True)
class Call:
    """A model, with its strength as a `ratio` of lambda_max, or as `lam` if that is infinite."""

    loss: Loss = "squared"
    ratio: float = 1
    lam: float | None = None
    l1_ratio: float = 1
    group_size: int = 1
    length: int = 1
    """Of the path from lambda_max."""
    folds: int = 0

    def pose(self, matrix: Matrix, y: Array) -> Problem:
        pulls = (matrix.T @ self._slopes_at_zero(y)).reshape(-1, self.group_size)
        largest = float(np.sqrt((pulls**2).mean(axis=1)).max())
        lambda_max = largest / self.l1_ratio if self.l1_ratio else np.inf
        ratios = np.geomspace(self.ratio, 1, self.length)[::-1]
        lambdas = lambda_max * ratios if self.lam is None else np.array([self.lam], dtype=float)
        problem = Problem(matrix, y, self.loss, lambdas, lambda_max, has_intercept=True)
        return replace(
            problem, l1_ratio=self.l1_ratio, group_size=self.group_size, folds=self.folds
        )

    def _slopes_at_zero(self, y: Array) -> Array:
        if self.loss == "huber":
            return np.clip(y - np.median(y), -HUBER_DELTA, HUBER_DELTA)
        return (y - y.mean()) * {"logistic": 0.5, "squared_hinge": 2}.get(self.loss, 1)

    def draw(self, features: Features, effects: int, rng: np.random.Generator) -> Problem:
        """Poses the model on a target that follows it, with so many true effects."""
        matrix = features(rng)
        truth = np.zeros((matrix.shape[1] // self.group_size, self.group_size))
        chosen = rng.choice(len(truth), effects // self.group_size, replace=False)
        truth[chosen] = rng.standard_normal((len(chosen), self.group_size))
        signal = matrix @ truth.ravel()
        signal = (signal - signal.mean()) / signal.std()
        match self.loss:
            case "squared":
                y = 10 + 3 * signal + rng.standard_normal(len(signal))
            case "huber":
                y = 10 + 3 * signal + rng.standard_t(2, len(signal))
            case "poisson":
                y = rng.poisson(np.exp(0.5 + 0.6 * signal)).astype(float)
            case _:
                y = np.sign(2.5 * signal - 0.8 + rng.logistic(size=len(signal)))
        return self.pose(matrix, y)


def dense(rows: int, cols: int, correlation: float = 0.6, dtype: type = float) -> Features:
    def draw(rng: np.random.Generator) -> Matrix:
        return datasets.correlated(rng, rows, cols, correlation).astype(dtype, order="C")

    return draw


def _drawn(
    name: str, features: Features, effects: int, call: Call, target: float = 1e-6
) -> Workload:
    # Only a user who wants less accuracy than the default's would pass a tolerance.
    own = DEFAULT_TOLERANCE if call.folds else target
    return Workload(name, partial(call.draw, features, effects), target=target, own_tolerance=own)


def _read(name: str, file: str, call: Call, target: float = 1e-6) -> Workload:
    return Workload(name, file, call.pose, target, own_tolerance=target)


_ONE_HOT = partial(datasets.categories, rows=150_000, fields=16, levels=800)
_ridge = partial(Call, l1_ratio=0)

DAILY = (
    _drawn("lasso-wide", dense(600, 15_000), 60, Call(ratio=0.04)),
    _drawn("lasso-tall", dense(150_000, 120), 40, Call(ratio=0.002)),
    _drawn("lasso-f32", dense(2500, 8000, dtype=np.float32), 60, Call(ratio=0.025), 1e-5),
    _drawn("lasso-one-hot", _ONE_HOT, 1500, Call(ratio=0.001)),
    _drawn("elastic-net", dense(1200, 4000), 800, Call(ratio=0.01, l1_ratio=0.1)),
    _drawn("ridge-tall", dense(12_000, 800, 0.9), 800, _ridge(lam=10)),
    _drawn("ridge-wide", dense(600, 8000, 0.9), 800, _ridge(lam=5)),
    _drawn("group", dense(1200, 9000), 180, Call(ratio=0.05, group_size=6)),
    _drawn("huber", dense(2500, 1500), 60, Call("huber", ratio=0.04)),
    _drawn("poisson", dense(40_000, 250), 40, Call("poisson", ratio=0.01, l1_ratio=0.5)),
    _drawn("logistic-l1-dense", dense(4000, 2500), 60, Call("logistic", ratio=0.025)),
    _read("logistic-l1-adult", ADULT, Call("logistic", ratio=0.001)),
    _drawn("logistic-l2-tall", dense(150_000, 120), 40, _ridge("logistic", lam=1)),
    _read("logistic-l2-text", RCV1, _ridge("logistic", lam=1)),
    _drawn("logistic-l2-one-hot", _ONE_HOT, 1500, _ridge("logistic", lam=1)),
    _drawn("svm-dense", dense(25_000, 150), 40, _ridge("squared_hinge", lam=1)),
    _read("svm-hinge-adult", ADULT, _ridge("hinge", lam=1), 1e-4),
    _read("svm-l1-text", RCV1, Call("squared_hinge", ratio=0.01)),
    _drawn("lasso-path-wide", dense(400, 6000), 60, Call(ratio=0.01, length=100)),
    _drawn("lasso-path-tall", dense(60_000, 120), 40, Call(ratio=0.001, length=100)),
    _drawn("logistic-path", dense(600, 4000), 60, Call("logistic", ratio=0.02, length=50)),
    _drawn("cv-wide", dense(250, 3500), 25, Call(ratio=0.01, length=100, folds=5), 1e-3),
    _drawn("cv-tall", dense(80_000, 40), 15, Call(ratio=0.001, length=100, folds=5), 1e-3),
)
