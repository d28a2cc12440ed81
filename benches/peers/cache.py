"""Results that are slow to make and safe to keep from one race to the next."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

# Raise this when a workload's definition or a stored type changes.
FORMAT_VERSION = 2

T = TypeVar("T")


@dataclass(frozen=True)
class Cache:
    """A folder of pickles, written and read by the race alone."""

    folder: Path

    def path(self, key: str) -> Path:
        return self.folder / f"v{FORMAT_VERSION}" / f"{key}.pickle"

    def get(self, key: str) -> Any:
        if not self.path(key).exists():
            return None
        with self.path(key).open("rb") as file:
            return pickle.load(file)

    def put(self, key: str, value: object) -> None:
        partial = self.path(key).with_suffix(".partial")
        partial.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            pickle.dump(value, file, protocol=5)
        partial.replace(self.path(key))

    def remember(self, key: str, make: Callable[[], T]) -> T:
        value: T | None = self.get(key)
        if value is None:
            value = make()
            self.put(key, value)
        return value
