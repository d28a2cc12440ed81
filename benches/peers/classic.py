"""The twelve rows that papers race on: no intercept, and each solver's own layout."""

import numpy as np

import datasets
from problem import Array, Loss, Matrix, Problem
from workloads import LEUKEMIA, NEWS, RCV1, Workload

SVM_ALPHA = 1e-4


def _l1(matrix: Matrix, y: Array, ratio: float | Array, loss: Loss = "squared") -> Problem:
    slope_at_zero = 0.5 if loss == "logistic" else 1
    lambda_max = slope_at_zero * float(np.abs(matrix.T @ y).max())
    by_columns = matrix if isinstance(matrix, np.ndarray) else matrix.tocsc()
    return Problem(by_columns, y, loss, lambda_max * np.atleast_1d(ratio), lambda_max)


def _svm(matrix: Matrix, y: Array, loss: Loss) -> Problem:
    return Problem(matrix, y, loss, np.array([SVM_ALPHA * len(y)]), l1_ratio=0)


def _paper(name: str, rows: int, cols: int, nonzeros: int) -> Workload:
    return Workload(
        name, lambda rng: datasets.known_optimum_lasso(rng, rows, cols, nonzeros), relative=False
    )


def _drawn(name: str, rows: int, cols: int, correlation: float, ratio: float | Array) -> Workload:
    return Workload(
        name, lambda rng: _l1(*datasets.autoregressive(rng, rows, cols, correlation), ratio)
    )


CLASSIC = (
    _paper("paper-small", 1000, 2000, nonzeros=200),
    _paper("paper-large", 2000, 4000, nonzeros=400),
    _drawn("wide-easy", 2000, 20_000, correlation=0.6, ratio=0.1),
    _drawn("wide-hard", 1000, 10_000, correlation=0.6, ratio=0.01),
    _drawn("tall", 50_000, 500, correlation=0.9, ratio=0.001),
    Workload("leukemia", LEUKEMIA, lambda a, y: _l1(a, y, 0.01)),
    Workload("rcv1-lasso", RCV1, lambda a, y: _l1(a, y, 0.01)),
    Workload("news-lasso", NEWS, lambda a, y: _l1(a, y, 0.01)),
    Workload("rcv1-svm", RCV1, lambda a, y: _svm(a, y, "squared_hinge")),
    Workload("news-svm", NEWS, lambda a, y: _svm(a, y, "hinge"), target=1e-4),
    Workload("rcv1-logistic", RCV1, lambda a, y: _l1(a, y, 0.01, "logistic")),
    _drawn("path", 500, 5000, correlation=0.6, ratio=np.geomspace(1, 0.01, 100)),
)
