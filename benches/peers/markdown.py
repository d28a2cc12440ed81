"""The pieces that both reports are made of."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from entrants import installed_version

MISSING = "-"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: set[int]) -> str:
    rule = ["---" if column in text_columns else "---:" for column in range(len(header))]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, rule, *rows])


def number(value: float | None) -> str:
    if value is None:
        return MISSING
    return f"{value:.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def milliseconds(seconds: float | None) -> str:
    return number(None if seconds is None else 1e3 * seconds)


def setting(packages: Iterable[str]) -> str:
    """The hardware, and the versions of those packages that are installed."""
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    versions = {name: installed_version(name) for name in sorted({*packages, "numpy", "scipy"})}
    listed = ", ".join(f"{name} {version}" for name, version in versions.items() if version)
    return (
        f"Hardware: {model[1] if model else platform.processor()}, {os.cpu_count()} logical cores, "
        f"{memory:.0f} GiB, {platform.system()} {platform.machine()}.\n\n"
        f"Versions: Python {platform.python_version()}, {listed}."
    )
