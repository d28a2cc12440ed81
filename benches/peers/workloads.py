"""The twelve rows of the race."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import datasets
from cache import Cache
from problem import Array, Loss, Matrix, Problem

LEUKEMIA = "leukemia.csv.gz"
RCV1 = "rcv1_subset.svm.gz"
NEWS = "20news-bydate.tar.gz"
SVM_ALPHA = 1e-4


@dataclass(frozen=True)
class Sources:
    """Where the rows' numbers come from."""

    cache: Cache
    folder: Path | None
    seed: int

    def has(self, file: str | None) -> bool:
        return file is None or (self.folder is not None and (self.folder / file).is_file())

    def read(self, file: str) -> tuple[Matrix, Array]:
        readers = {LEUKEMIA: _leukemia, RCV1: datasets.libsvm, NEWS: datasets.newsgroups}
        path = self._path(file)
        return self.cache.remember(f"data/{self.fingerprint(file)}", lambda: readers[file](path))

    def fingerprint(self, file: str) -> str:
        return f"{zlib.crc32(self._path(file).read_bytes()):08x}"

    def _path(self, file: str) -> Path:
        if self.folder is None:
            raise FileNotFoundError(f"{file} needs a data folder")
        return self.folder / file


@dataclass(frozen=True)
class Workload:
    """A problem, and how close to its optimum a solver must come."""

    name: str
    source: str | Callable[[np.random.Generator], Problem]
    """A data file's name, or a generator."""
    pose: Callable[[Matrix, Array], Problem] | None = None
    """What to solve on a data file."""
    target: float = 1e-6
    relative: bool = True

    @property
    def file(self) -> str | None:
        return self.source if isinstance(self.source, str) else None

    def key(self, sources: Sources) -> str:
        """Names this row's part of the cache, so another seed or file starts afresh."""
        variant = sources.fingerprint(self.file) if self.file else f"seed{sources.seed}"
        return f"{self.name}-{variant}"

    def load(self, sources: Sources) -> Problem:
        def make() -> Problem:
            if callable(self.source):
                entropy = [sources.seed, zlib.crc32(self.name.encode())]
                return self.source(np.random.default_rng(entropy))
            assert self.pose is not None
            return self.pose(*sources.read(self.source))

        return sources.cache.remember(f"{self.key(sources)}/problem", make)


def _leukemia(path: Path) -> tuple[Matrix, Array]:
    matrix, y = datasets.standardised_table(path)
    return matrix, y - y.mean()


def _l1(matrix: Matrix, y: Array, ratio: float | Array, loss: Loss = "squared") -> Problem:
    slope_at_zero = 0.5 if loss == "logistic" else 1
    lambda_max = slope_at_zero * float(np.abs(matrix.T @ y).max())
    by_columns = matrix if isinstance(matrix, np.ndarray) else matrix.tocsc()
    return Problem(by_columns, y, loss, lambda_max * np.atleast_1d(ratio), lambda_max)


def _svm(matrix: Matrix, y: Array, loss: Loss) -> Problem:
    return Problem(matrix, y, loss, np.array([SVM_ALPHA * len(y)]))


def _paper(name: str, rows: int, cols: int, nonzeros: int) -> Workload:
    return Workload(
        name, lambda rng: datasets.known_optimum_lasso(rng, rows, cols, nonzeros), relative=False
    )


def _drawn(name: str, rows: int, cols: int, correlation: float, ratio: float | Array) -> Workload:
    return Workload(
        name, lambda rng: _l1(*datasets.autoregressive(rng, rows, cols, correlation), ratio)
    )


WORKLOADS = (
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


def find(name: str) -> Workload:
    return next(workload for workload in WORKLOADS if workload.name == name)
