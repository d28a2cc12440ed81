"""What the records of a row add up to."""

import statistics
from dataclasses import dataclass

from contest import Record
from races import PACKAGES


@dataclass(frozen=True)
class Row:
    name: str
    records: list[Record]
    one_pass_seconds: float | None

    def finished(self, solver: str) -> Record | None:
        return next((r for r in self.finishers if r.solver == solver), None)

    def seconds(self, solver: str) -> float | None:
        record = self.finished(solver)
        return record.seconds if record else None

    @property
    def finishers(self) -> list[Record]:
        return [record for record in self.records if record.status == "finished"]

    @property
    def fastest_peer(self) -> Record | None:
        peers = [record for record in self.finishers if is_peer(record)]
        return min(peers, key=lambda record: record.seconds, default=None)

    @property
    def score(self) -> float | None:
        """The fastest peer's time over ours with default settings."""
        peer = self.fastest_peer
        return ratio(peer.seconds if peer else None, self.seconds("rnbpg"))

    @property
    def we_failed(self) -> bool:
        return any(r.status != "finished" and not is_peer(r) for r in self.records)


def is_peer(record: Record) -> bool:
    return PACKAGES[record.solver] != "rnbpg"


def ratio(numerator: float | None, denominator: float | None) -> float | None:
    return numerator / denominator if numerator and denominator else None


def mean_score(rows: list[Row]) -> float | None:
    """The geometric mean, which exists only if every row has a score."""
    scores = [row.score for row in rows if row.score]
    return statistics.geometric_mean(scores) if len(scores) == len(rows) else None
