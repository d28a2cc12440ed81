"""Times each estimator against scikit-learn's, with default arguments on both sides.

    python benches/estimators.py [--cpu] [NAME ...]

It prints a Markdown table, and fails if ours is slower or its objective is worse by more than its
default tolerance.
"""

import argparse
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from sklearn import linear_model, metrics, svm

import rnbpg

SMALL = (150, 4)
TOLERANCE = 1e-6
# A pair of fits is repeated until it has taken so many seconds.
SECONDS = 1.0

# Of our estimator, whose strength counts, and the target, scores, coefficients and intercept.
Objective = Callable[[Any, Any, Any, Any, Any], float]


def chosen(model: Any, name: str, default: float = 1.0) -> float:
    return float(np.ravel(getattr(model, name + "_", getattr(model, name, default)))[0])


def elastic_net(model: Any, y: Any, z: Any, w: Any, b: Any) -> float:
    ratio, norms = chosen(model, "l1_ratio"), np.linalg.norm(np.atleast_2d(w), axis=0)
    penalty = ratio * norms.sum() + (1 - ratio) * (w**2).sum() / 2
    return ((y - z) ** 2).sum() / (2 * len(y)) + chosen(model, "alpha") * penalty


def ridge(model: Any, y: Any, z: Any, w: Any, b: Any) -> float:
    return ((y - z) ** 2).sum() + chosen(model, "alpha") * (w**2).sum()


def logistic(model: Any, y: Any, z: Any, w: Any, b: Any) -> float:
    losses = -special.log_softmax(z, axis=1)[np.arange(len(y)), y]
    return chosen(model, "C") * losses.sum() + (w**2).sum() / 2


def svc(model: Any, y: Any, z: Any, w: Any, b: Any) -> float:
    signs = 2 * np.equal.outer(y, model.classes_) - 1
    return (np.maximum(0, 1 - signs * z) ** 2).sum() + ((w**2).sum() + (b**2).sum()) / 2


def svr(model: Any, y: Any, z: Any, w: Any, b: Any) -> float:
    return abs(y - z).sum() + ((w**2).sum() + (b**2).sum()) / 2


def deviance(power: int) -> Objective:
    def objective(model: Any, y: Any, z: Any, w: Any, b: Any) -> float:
        means = np.exp(z) if power else z
        return (metrics.mean_tweedie_deviance(y, means, power=power) + (w**2).sum()) / 2

    return objective


def median(model: Any, y: Any, z: Any, w: Any, b: Any) -> float:
    return abs(y - z).mean() / 2 + abs(w).sum()


class Row(NamedTuple):
    target: str
    large: tuple[int, int]
    objective: Objective


ROWS = {
    "Lasso": Row("numbers", (10_000, 1000), elastic_net),
    "ElasticNet": Row("numbers", (10_000, 1000), elastic_net),
    "LassoCV": Row("numbers", (10_000, 500), elastic_net),
    "ElasticNetCV": Row("numbers", (10_000, 500), elastic_net),
    "lasso_path": Row("numbers", (10_000, 500), elastic_net),
    "enet_path": Row("numbers", (10_000, 500), elastic_net),
    "MultiTaskLasso": Row("tasks", (10_000, 500), elastic_net),
    "MultiTaskElasticNet": Row("tasks", (10_000, 500), elastic_net),
    "MultiTaskLassoCV": Row("tasks", (2000, 100), elastic_net),
    "MultiTaskElasticNetCV": Row("tasks", (2000, 100), elastic_net),
    "Ridge": Row("numbers", (10_000, 1000), ridge),
    "RidgeCV": Row("numbers", (10_000, 500), ridge),
    "LogisticRegression": Row("classes", (20_000, 200), logistic),
    "LogisticRegressionCV": Row("classes", (5000, 100), logistic),
    "LinearSVC": Row("classes", (5000, 100), svc),
    "LinearSVR": Row("numbers", (10_000, 100), svr),
    "PoissonRegressor": Row("counts", (50_000, 200), deviance(1)),
    "GammaRegressor": Row("amounts", (50_000, 200), deviance(2)),
    "TweedieRegressor": Row("numbers", (50_000, 200), deviance(0)),
    "QuantileRegressor": Row("numbers", (3000, 100), median),
}


def problem(target: str, shape: tuple[int, int]) -> tuple[Any, Any]:
    """Neighbouring features have the correlation 0.5, and scales from 1 to 10. A tenth matter."""
    random, (rows, features) = np.random.default_rng(0), shape
    X = random.normal(size=(rows, features + 1))
    X = (X[:, 1:] + X[:, :-1]) / np.sqrt(2)
    used = random.choice(features, max(2, features // 10), replace=False)
    scores = X[:, used] @ random.normal(size=(len(used), 3)) / np.sqrt(len(used))
    numbers, means = 10 * scores + random.normal(5, 3, scores.shape), np.exp(scores[:, 0] / 2)
    targets = {
        "numbers": numbers[:, 0].copy(),
        "tasks": numbers,
        "classes": (2 * scores + random.gumbel(size=scores.shape)).argmax(axis=1),
        "counts": random.poisson(means),
        "amounts": random.gamma(2, means / 2),
    }
    return (X + 0.5) * np.geomspace(1, 10, features), targets[target]


def excess(name: str, ours: Any, theirs: Any, X: Any, y: Any) -> float:
    """Our objective over theirs, less 1; of a path, the worst."""
    if name.endswith("path"):
        ratio = 1.0 if name == "lasso_path" else 0.5
        models = [rnbpg.ElasticNet(alpha, l1_ratio=ratio) for alpha in ours[0]]
        fits = [[(w, 0.0) for w in path[1].T] for path in (ours, theirs)]
    else:
        models, fits = [ours], [[(own.coef_, own.intercept_)] for own in (ours, theirs)]
    values = [
        [
            ROWS[name].objective(m, y, X @ w.T + b, w, b)
            for m, (w, b) in zip(models, own, strict=True)
        ]
        for own in fits
    ]
    return np.divide(values[0], values[1]).max() - 1


def race(name: str, shape: tuple[int, int], clock: Callable[[], float]) -> list[float]:
    """The median seconds of ours and of theirs, which take turns, and our objective's excess."""
    X, y = problem(ROWS[name].target, shape)
    kinds = getattr(rnbpg, name), getattr(linear_model, name, None) or getattr(svm, name)
    times: list[list[float]] = [[], []]
    while sum(map(sum, times)) < (SECONDS / 4 if shape == SMALL else SECONDS):
        fits = []
        for kind, own in zip(kinds, times, strict=True):
            # A BLAS's threads spin for a while after their work, on the other side's time.
            time.sleep(0 if shape == SMALL else 0.15)
            started = clock()
            fits.append(kind(X, y) if name.endswith("path") else kind().fit(X, y))
            own.append(clock() - started)
    return [*map(statistics.median, times), excess(name, fits[0], fits[1], X, y)]


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: all")
    parser.add_argument("--cpu", action="store_true", help="processor time, for a busy machine")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - ROWS.keys():
        parser.error(f"there is no row for {', '.join(sorted(unknown))}")
    clock = time.process_time if arguments.cpu else time.perf_counter
    warnings.simplefilter("ignore")
    warnings.filterwarnings("default", "rnbpg")

    print("| Name | 150 × 4, ms | Times as fast | Large | ms | Times as fast | Objective |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    has_failed = False
    for name in arguments.names or ROWS:
        results = [race(name, shape, clock) for shape in (SMALL, ROWS[name].large)]
        small, large = (f"{1e3 * own:.4g} | {other / own:.1f}" for own, other, _ in results)
        worst, (rows, features) = max(result[2] for result in results), ROWS[name].large
        print(
            f"| `{name}` | {small} | {rows:,} × {features:,} | {large} | {worst:+.0e} |", flush=True
        )
        has_failed |= not worst <= TOLERANCE or any(own > other for own, other, _ in results)
    return has_failed


if __name__ == "__main__":
    sys.exit(main())
