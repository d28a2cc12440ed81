"""The sets of rows that can be raced."""

from classic import CLASSIC
from daily import DAILY
from workloads import Workload

RACES = {"classic": CLASSIC, "everyday": DAILY}


def find(name: str) -> Workload:
    return next(row for rows in RACES.values() for row in rows if row.name == name)
