"""The sets of rows that can be raced, and who enters them."""

from classic import CLASSIC
from daily import DAILY
from entrants import ENTRANTS, Entrant
from outcome_entrants import OUTCOME_ENTRANTS
from outcome_rows import OUTCOME_ROWS
from workloads import Workload

RACES = {"classic": CLASSIC, "everyday": DAILY, "models": OUTCOME_ROWS}
# A name stands for the same package in every race.
PACKAGES = {name: entrant.package for name, entrant in (ENTRANTS | OUTCOME_ENTRANTS).items()}


def find(name: str) -> Workload:
    return next(row for rows in RACES.values() for row in rows if row.name == name)


def entrants_of(row: Workload) -> dict[str, Entrant]:
    return OUTCOME_ENTRANTS if row in OUTCOME_ROWS else ENTRANTS
