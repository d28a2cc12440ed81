"""One row of the race: each solver's loosest sufficient tolerance, and its time there."""

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from entrants import Entrant, installed_version
from lane import Lane, Lap, SolverError, open_lane
from problem import Array, Problem
from workloads import Sources, Workload

FITS = 5
# Tolerances are 10^(-notch / NOTCHES_PER_DECADE), from 10 down to 1e-20.
NOTCHES_PER_DECADE = 4
NOTCHES = range(-NOTCHES_PER_DECADE, 20 * NOTCHES_PER_DECADE + 1)
# A running fit is stopped at twice the limit for its row, but never sooner or later than these.
MIN_TIMEOUT_SECONDS = 2
MAX_TIMEOUT_SECONDS = 120


@dataclass(frozen=True)
class Record:
    """How one solver did on one row."""

    solver: str
    status: Literal["finished", "outpaced", "failed"]
    seconds: float = math.inf
    """The median if it finished. If outpaced, the time at which we gave up on it."""
    tolerance: float | None = None
    error: float | None = None
    """The worst excess over F* of the timed fits, in the terms of the row's target."""
    binding_seconds: float | None = None
    note: str = ""


class OutpacedError(Exception):
    def __init__(self, seconds: float, tolerance: float, note: str) -> None:
        super().__init__(note)
        self.seconds, self.tolerance = seconds, tolerance


@dataclass(frozen=True)
class Contest:
    workload: Workload
    sources: Sources
    problem: Problem
    optima: Array
    patience: float
    """A peer this many times slower than the best one so far is given up."""

    def error(self, lap: Lap) -> float:
        excess = self.problem.objectives(lap.answer.coefficients) - self.optima
        # An answer far below F* would show that F* is wrong, so it fails too.
        return float(np.max(abs(excess / self.optima if self.workload.relative else excess)))

    def meets_target(self, lap: Lap) -> bool:
        return self.error(lap) <= self.workload.target

    def run(self, entrants: list[Entrant], fresh: bool) -> Iterator[Record]:
        """Races them one after another. Unless `fresh`, peers start from their last record."""
        last = {
            entrant.name: last_record(self.workload, self.sources, entrant)
            for entrant in entrants
            if entrant.is_peer and not fresh
        }

        def seeding(entrant: Entrant) -> tuple[float, bool]:
            record = last.get(entrant.name)
            return record.seconds if record else math.inf, not entrant.favourite(self.problem)

        best = math.inf
        for entrant in sorted(entrants, key=seeding):
            peer_limit = min(self.patience * best, self.workload.peer_limit)
            limit = peer_limit if entrant.is_peer else math.inf
            earlier = last.get(entrant.name)
            if earlier is not None and earlier.status != "failed" and earlier.seconds > limit:
                yield replace(earlier, status="outpaced", note="in an earlier run")
                continue
            known = earlier.tolerance if earlier and earlier.status == "finished" else None
            known = known if entrant.is_peer else self.workload.own_tolerance
            record = self._race(entrant, limit, known)
            self.sources.cache.put(_record_key(self.workload, self.sources, entrant), record)
            if entrant.is_peer and record.status == "finished":
                best = min(best, record.seconds)
            yield record

    def _race(self, entrant: Entrant, limit: float, known: float | None) -> Record:
        try:
            with open_lane(entrant.name, self.workload.name, self.sources) as lane:
                heat = _Heat(self, lane, limit)
                notch = _notch(known) if known else heat.search(_notch(entrant.first_tolerance))
                tolerance, laps = heat.time(notch, is_fixed=bool(known) and not entrant.is_peer)
        except OutpacedError as stop:
            return Record(entrant.name, "outpaced", stop.seconds, stop.tolerance, note=str(stop))
        except (SolverError, TimeoutError) as error:
            return Record(entrant.name, "failed", note=str(error) or "it did not start in time")
        binding = [
            lap.seconds - lap.answer.inner_seconds
            for lap in laps
            if lap.answer.inner_seconds is not None
        ]
        return Record(
            entrant.name,
            "finished",
            statistics.median(lap.seconds for lap in laps),
            tolerance,
            max(map(self.error, laps)),
            statistics.median(binding) if binding else None,
        )


def last_record(workload: Workload, sources: Sources, entrant: Entrant) -> Record | None:
    record: Record | None = sources.cache.get(_record_key(workload, sources, entrant))
    return record


@dataclass(frozen=True)
class _Heat:
    """One solver's fits, given up if they take longer than `limit` seconds."""

    contest: Contest
    lane: Lane
    limit: float

    def search(self, start: int) -> int:
        """The loosest notch that meets the target: by decades to a bracket, then by halves."""
        missed, met = NOTCHES.start - 1, NOTCHES.stop
        notch = start
        while met - missed > 1:
            if self._suffices(notch):
                met = notch
            else:
                missed = notch
            if met not in NOTCHES:
                notch = min(missed + NOTCHES_PER_DECADE, NOTCHES[-1])
            elif missed not in NOTCHES:
                notch = max(met - NOTCHES_PER_DECADE, NOTCHES[0])
            else:
                notch = (missed + met) // 2
        return met

    def time(self, loosest: int, is_fixed: bool) -> tuple[float, list[Lap]]:
        """Every timed fit must meet the target, so a randomised solver may need a tighter notch."""
        for tolerance in map(_tolerance, range(loosest, NOTCHES.stop)):
            laps = [self._fit(tolerance), self._fit(tolerance)]
            self._check_pace(laps, tolerance, "in two fits")
            laps += [self._fit(tolerance) for _ in range(FITS - len(laps))]
            if all(map(self.contest.meets_target, laps)):
                return tolerance, laps
            if is_fixed:
                raise SolverError("its own tolerance misses the target")
        raise SolverError("no tolerance meets the target")

    def _suffices(self, notch: int) -> bool:
        tolerance = _tolerance(notch)
        lap = self._fit(tolerance)
        if self.contest.meets_target(lap):
            return True
        if lap.seconds > self.limit:
            self._check_pace([lap, self._fit(tolerance)], tolerance, "still short of the target")
        return False

    def _check_pace(self, laps: list[Lap], tolerance: float, note: str) -> None:
        fastest = min(lap.seconds for lap in laps)
        if fastest > self.limit:
            raise OutpacedError(fastest, tolerance, note)

    def _fit(self, tolerance: float) -> Lap:
        timeout = min(max(2 * self.limit, MIN_TIMEOUT_SECONDS), MAX_TIMEOUT_SECONDS)
        try:
            return self.lane.fit(tolerance, timeout)
        except TimeoutError:
            raise OutpacedError(timeout, tolerance, "stopped during a fit") from None


def _record_key(workload: Workload, sources: Sources, entrant: Entrant) -> str:
    return f"{workload.key(sources)}/{entrant.name}@{installed_version(entrant.package)}"


def _tolerance(notch: int) -> float:
    return float(10 ** (-notch / NOTCHES_PER_DECADE))


def _notch(tolerance: float) -> int:
    return round(-NOTCHES_PER_DECADE * math.log10(tolerance))
