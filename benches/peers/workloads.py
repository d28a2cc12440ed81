"""A row of a race, and where its numbers come from."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

import datasets
from cache import Cache
from problem import Array, Matrix, Problem

LEUKEMIA = "leukemia.csv.gz"
RCV1 = "rcv1_subset.svm.gz"
NEWS = "20news-bydate.tar.gz"
ADULT = "libsvm/a9a.gz"
LETTER = "letter.csv.gz"

Reader: TypeAlias = Callable[[Path], tuple[Matrix, Array]]


@dataclass(frozen=True)
class Sources:
    """Where the rows' numbers come from."""

    cache: Cache
    folder: Path | None
    seed: int

    def has(self, file: str | None) -> bool:
        return file is None or (self.folder is not None and (self.folder / file).is_file())

    def read(self, file: str, reader: Reader | None = None) -> tuple[Matrix, Array]:
        if reader:
            return reader(self._path(file))
        read = {LEUKEMIA: _leukemia, NEWS: datasets.newsgroups}.get(file, datasets.libsvm)
        path = self._path(file)
        return self.cache.remember(f"data/{self.fingerprint(file)}", lambda: read(path))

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
    own_tolerance: float | None = None
    """What rnbpg must use, if it may not search for its loosest."""
    reader: Reader | None = None
    """Reads the data file, if not in the usual way."""
    peer_limit: float = np.inf
    """The seconds at which a peer is given up even if it is the best so far."""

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
            return self.pose(*sources.read(self.source, self.reader))

        return sources.cache.remember(f"{self.key(sources)}/problem", make)


def _leukemia(path: Path) -> tuple[Matrix, Array]:
    matrix, y = datasets.standardised_table(path)
    return matrix, y - y.mean()
