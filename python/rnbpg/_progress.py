"""A progress bar on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_WIDTH = 30


class _Bar:
    def __init__(self, label: str, solves: int) -> None:
        self.label, self.solves, self.done = label, max(solves, 1), 0.0
        self.started, self.line = time.monotonic(), ""

    def advance(self, solves: float) -> None:
        self.done += solves
        share = min(round(self.done / self.solves, 2), 1)
        filled = ("#" * int(_WIDTH * share)).ljust(_WIDTH, "-")
        line = f"\r{self.label} [{filled}] {share:4.0%} {time.monotonic() - self.started:.0f} s"
        if line != self.line:
            self.line = line
            print(line, end="", file=sys.stderr, flush=True)


@contextmanager
def progress_bar(verbose: int, label: str, solves: int) -> Iterator[dict[str, Any]]:
    """The option that has the engine move a bar of so many solves, if `verbose`."""
    if not verbose:
        yield {}
        return
    bar = _Bar(label, solves)
    bar.advance(0)
    try:
        yield {"bar": bar.advance}
        bar.advance(bar.solves)
    finally:
        print(file=sys.stderr)
