"""Compares rnbpg's objective and time with its peers', model by model, on public data."""

import statistics
import sys
import timeit
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

import datasets
import options
from entrants import installed_version
from markdown import MISSING, milliseconds, setting, table
from models import Model
from problem import Array, Matrix
from translations import FITTERS
from workloads import LEUKEMIA, RCV1

# How far above the lowest objective a solver may end, relatively, on a convex model. Peers are
# held to a bound too: one that was set another problem would be too easy to beat.
OUR_SLACK = 1e-6
PEER_SLACK = 1e-5
TIMED_FITS = 3

EYE, WINE, CREDIT = "eyedata.csv", "csv/winequality-red.csv", "libsvm/australian_scale"
EYE_ROWS, EYE_COLUMNS = 120, 200
SKLEARN, SKGLM, ADELIE = "scikit-learn", "skglm", "adelie"
ALL = (SKLEARN, SKGLM, ADELIE)


@dataclass(frozen=True)
class Case:
    name: str
    file: str
    model: Model
    peers: tuple[str, ...]


def cases() -> Iterator[Case]:
    def eye(name: str, model: Model, *peers: str) -> Case:
        return Case(name, EYE, model, peers)

    def credit(name: str, model: Model, *peers: str) -> Case:
        return Case(name, CREDIT, model, peers)

    weights = np.resize(np.array([1.0, 2.0, 3.0]), EYE_ROWS)
    factors = np.linspace(0.5, 2, EYE_COLUMNS)
    # Of unequal sizes, so that the weight of a group matters.
    groups = np.repeat(np.arange(40), [3, 7] * 20)
    grouped = Model("squared", "sparse_group", 0.005, groups=groups, l1_ratio=0.3)

    yield eye("lasso", Model("squared", "l1", 0.005), *ALL)
    yield Case("lasso-sparse", RCV1, Model("squared", "l1", 2e-4), ALL)
    yield eye("lasso-positive", Model("squared", "l1", 0.005, positive=True), SKLEARN, SKGLM)
    yield eye(
        "lasso-weights", Model("squared", "l1", 0.005, sample_weight=weights), SKLEARN, ADELIE
    )
    yield eye(
        "lasso-factors", Model("squared", "l1", 0.005, penalty_factors=factors), SKGLM, ADELIE
    )
    yield eye("ridge", Model("squared", "l2", 0.5), *ALL)
    yield eye("elastic-net", Model("squared", "elastic_net", 0.01, l1_ratio=0.3), *ALL)
    yield eye("group", Model("squared", "group", 0.005, groups=groups), SKGLM, ADELIE)
    yield eye("sparse-group", grouped, SKGLM)
    yield eye("huber", Model("huber", "l1", 0.005, delta=0.05), SKGLM)
    yield Case("poisson-l1", WINE, Model("poisson", "l1", 0.01), (SKGLM, ADELIE))
    yield Case("poisson-l2", WINE, Model("poisson", "l2", 0.1), ALL)
    yield credit("logistic-l1", Model("logistic", "l1", 0.005), *ALL)
    yield credit("logistic-l2", Model("logistic", "l2", 0.01), *ALL)
    yield credit("logistic-net", Model("logistic", "elastic_net", 0.01, l1_ratio=0.3), *ALL)
    yield Case("logistic-sparse", RCV1, Model("logistic", "l1", 2e-4), (SKGLM, ADELIE))
    yield credit("hinge", Model("hinge", "l2", 0.01), SKLEARN)
    yield credit("hinge-origin", Model("hinge", "l2", 0.01, fit_intercept=False), SKLEARN, SKGLM)
    yield Case("squared-hinge-l2", RCV1, Model("squared_hinge", "l2", 1e-4), (SKLEARN,))
    # scikit-learn would penalise this model's intercept, which rnbpg leaves free.
    yield credit(
        "squared-hinge-l1", Model("squared_hinge", "l1", 0.01, fit_intercept=False), SKLEARN
    )
    for penalty, gamma in (("mcp", 3.0), ("scad", 3.7)):
        yield eye(f"{penalty}-eye", Model("squared", penalty, 0.01, gamma=gamma), SKGLM)
        model = Model("squared", penalty, 0.05, gamma=gamma)
        yield Case(f"{penalty}-leukemia", LEUKEMIA, model, (SKGLM,))


@cache
def read(folder: Path, file: str) -> tuple[Matrix, Array]:
    if file == WINE:
        return datasets.standardised_table(folder / file, target=-1, delimiter=";")
    if file in (EYE, LEUKEMIA):
        return datasets.standardised_table(folder / file)
    matrix, y = datasets.libsvm(folder / file)
    return matrix.toarray(order="F") if file == CREDIT else matrix, y


def measure(solver: str, model: Model, matrix: Matrix, y: Array) -> tuple[float, float]:
    """The objective and the median time. The first fit, which may compile, is not timed."""
    if not isinstance(matrix, np.ndarray) and not model.loss.endswith("hinge"):
        matrix = matrix.tocsc()
    fit = FITTERS[solver]
    objective = model.objective(matrix, y, *fit(model, matrix, y))
    times = timeit.repeat(lambda: fit(model, matrix, y), number=1, repeat=TIMED_FITS)
    return objective, statistics.median(times)


def compare(case: Case, folder: Path, solvers: list[str]) -> tuple[list[list[str]], list[str]]:
    """The case's lines of the table, and what went wrong in it."""
    results, faults = {}, []
    matrix, y = read(folder, case.file)
    for solver in solvers:
        try:
            results[solver] = measure(solver, case.model, matrix, y)
        except Exception as error:  # noqa: BLE001 - reported, and the other cases still run
            faults.append(f"{case.name}: {solver} failed with {type(error).__name__}: {error}")

    lines = []
    lowest = min((objective for objective, _ in results.values()), default=np.nan)
    for solver, (objective, seconds) in results.items():
        excess = (objective - lowest) / abs(lowest)
        slack = OUR_SLACK if solver == "rnbpg" else PEER_SLACK
        if not np.isfinite(objective) or (case.model.is_convex and excess > slack):
            faults.append(f"{case.name}: {solver} is {excess:.1e} above the lowest objective")
        shown = f"{excess:.1e}" if excess else MISSING
        cells = [solver, f"{objective:.10g}", shown, milliseconds(seconds)]
        lines.append([case.name, Path(case.file).name, *cells])
    return lines, faults


def main() -> int:
    parser = options.base_parser("benches/peers/run agree", __doc__)
    names = [case.name for case in cases()]
    parser.add_argument("data", type=options.folder, help="the folder of public data")
    parser.add_argument("--only", type=options.names_from(names), help=", ".join(names))
    arguments = parser.parse_args()
    chosen = [case for case in cases() if case.name in (arguments.only or names)]
    if absent := sorted({c.file for c in chosen if not (arguments.data / c.file).is_file()}):
        parser.error(f"{arguments.data} lacks {', '.join(absent)}")
    ours = ["rnbpg"] if installed_version("rnbpg") else []

    lines, faults = [], []
    for case in chosen:
        print(case.name, file=sys.stderr, flush=True)
        case_lines, case_faults = compare(case, arguments.data, [*ours, *case.peers])
        lines += case_lines
        faults += case_faults

    header = ("Model", "Data", "Solver", "Objective", "Above the lowest", "Time, ms")
    paragraphs = [table(header, lines, text_columns={0, 1, 2}), *faults, setting(FITTERS)]
    if not ours:
        paragraphs.append("rnbpg is not installed: only the peers were compared.")
    text = "\n\n".join(paragraphs)
    arguments.output.mkdir(parents=True, exist_ok=True)
    (arguments.output / "agree.md").write_text(text + "\n", encoding="utf-8")
    print(text)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
