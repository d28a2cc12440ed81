"""Races rnbpg against its peers, to the same accuracy, on a set of workloads."""

import argparse
import sys
import timeit
from pathlib import Path

from threadpoolctl import threadpool_limits

import options
import report
from cache import Cache
from contest import Contest, last_record
from entrants import Entrant, installed_version
from problem import Problem
from races import PACKAGES, RACES, entrants_of
from reference import certified_optima
from standings import Row
from workloads import Sources, Workload

PASSES = 20


def parse_arguments() -> argparse.Namespace:
    parser = options.base_parser("benches/peers/run", __doc__)
    add = parser.add_argument
    rows = [workload.name for workloads in RACES.values() for workload in workloads]
    add("data", nargs="?", type=options.folder, help="without it only generated rows run")
    add("--race", choices=RACES, default="classic", help="the set of rows (default: classic)")
    add("--only", type=options.names_from(rows), metavar="ROWS", help=", ".join(rows))
    add("--solvers", type=options.names_from(PACKAGES), help=", ".join(PACKAGES))
    add("--seed", type=int, default=0, help="changes the generated rows (default: 0)")
    add("--cache", type=Path, default=options.TARGET / "cache", help="default: target/peers/cache")
    add("--patience", type=float, default=3, help="give up on peers this much slower (default: 3)")
    add("--fresh", action="store_true", help="search every peer's tolerance again")
    add("--report", action="store_true", help="race nobody: report each solver's last times")
    arguments = parser.parse_args()
    if arguments.seed < 0:
        parser.error("--seed must not be negative")
    if not arguments.patience >= 1:
        parser.error("--patience must be at least 1")
    return arguments


def log(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def one_pass_seconds(problem: Problem) -> float:
    """The best time of a product with the transposed matrix, on one thread or on all."""
    transposed = problem.matrix.T.copy()
    times = []
    for threads in (1, None):
        with threadpool_limits(threads):
            times += timeit.repeat(lambda: transposed @ problem.y, number=1, repeat=PASSES)
    return min(times)


def race(
    workload: Workload, sources: Sources, entrants: list[Entrant], fresh: bool, patience: float
) -> Row:
    log(workload.name)
    problem, key = workload.load(sources), workload.key(sources)
    optima = sources.cache.remember(f"{key}/optima", lambda: certified_optima(workload, problem))
    contest = Contest(workload, sources, problem, optima, patience)
    records = []
    # Idle BLAS threads spin, and here they would take a core from the solver being timed.
    with threadpool_limits(1):
        for record in contest.run([e for e in entrants if e.enters(problem)], fresh):
            log(
                f"  {record.solver:24}{record.status:9}{1e3 * record.seconds:9.1f} ms {record.note}"
            )
            records.append(record)
    one_pass = one_pass_seconds(problem)
    sources.cache.put(f"{key}/one-pass", one_pass)
    return Row(workload.name, records, one_pass)


def recall(workload: Workload, sources: Sources, entrants: list[Entrant]) -> Row:
    records = [last_record(workload, sources, entrant) for entrant in entrants]
    one_pass = sources.cache.get(f"{workload.key(sources)}/one-pass")
    return Row(workload.name, [record for record in records if record], one_pass)


def main() -> int:
    arguments = parse_arguments()
    sources = Sources(Cache(arguments.cache), arguments.data, arguments.seed)

    workloads = RACES[arguments.race]
    field = entrants_of(workloads[0])
    entrants = [e for e in field.values() if e.name in (arguments.solvers or field)]
    for package in sorted({e.package for e in entrants if not installed_version(e.package)}):
        log(f"{package} is left out: it is not installed")
    entrants = [entrant for entrant in entrants if installed_version(entrant.package)]

    rows = []
    for workload in workloads:
        if arguments.only and workload.name not in arguments.only:
            continue
        if not sources.has(workload.file):
            log(f"{workload.name} is left out: it needs {workload.file} in the data folder")
        elif arguments.report:
            rows.append(recall(workload, sources, entrants))
        else:
            rows.append(race(workload, sources, entrants, arguments.fresh, arguments.patience))
    rows = [row for row in rows if row.records]
    if not rows:
        log("error: none of these solvers has a result on any of these rows")
        return 1

    stem = arguments.output / arguments.race
    print(report.write(rows, stem, arguments.seed, one_run=not arguments.report))
    log(f"the results are in {stem}.md, .csv and .svg")
    return int(any(row.we_failed for row in rows))


if __name__ == "__main__":
    sys.exit(main())
