"""The rows of the models race: a dense and a sparse one for each kind of outcome."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

import datasets
from daily import Features, dense
from outcomes import QUANTILE, TWEEDIE_POWER, OutcomeProblem
from problem import Array, Loss, Matrix, Problem
from workloads import LETTER, NEWS, Reader, Workload

PEER_LIMIT_SECONDS = 4
LETTER_ROWS = 5000


def _ridge(matrix: Matrix, y: Array, loss: Loss, lam: float) -> OutcomeProblem:
    lambdas = np.array([lam], dtype=float)
    return OutcomeProblem(matrix, y, loss, lambdas, l1_ratio=0, has_intercept=True)


def _selecting(
    matrix: Matrix, y: Array, loss: Loss, slopes: Array, ratio: float, l1_ratio: float = 1
) -> OutcomeProblem:
    """At a `ratio` of lambda_max, from the loss's `slopes` at the best model without features."""
    pulls = matrix.T @ slopes
    sizes = np.linalg.norm(pulls, axis=1) if y.ndim == 2 else np.abs(pulls)
    lambda_max = float(sizes.max()) / l1_ratio
    problem = OutcomeProblem(matrix, y, loss, np.array([ratio * lambda_max]), lambda_max)
    return replace(problem, l1_ratio=l1_ratio, has_intercept=loss != "cox")


def _signals(rng: np.random.Generator, matrix: Matrix, effects: int, count: int = 1) -> Array:
    """Standardised scores that share so many true effects."""
    truth = np.zeros((matrix.shape[1], count))
    truth[rng.choice(len(truth), effects, replace=False)] = rng.standard_normal((effects, count))
    signals = matrix @ truth
    return (signals - signals.mean(axis=0)) / signals.std(axis=0)


def _weights(rng: np.random.Generator, rows: int) -> Array:
    counts = 1.0 + rng.poisson(1, rows)
    return counts / counts.mean()


def _letters(matrix: Matrix, y: Array) -> Problem:
    return _ridge(matrix[:LETTER_ROWS], y[:LETTER_ROWS], "multinomial", lam=1)


def _topics(matrix: Matrix, y: Array) -> Problem:
    matrix, y = matrix[::2], y[::2].copy()
    marks = (y[:, None] == np.unique(y)).astype(float)
    return _selecting(matrix, y, "multinomial", marks - marks.mean(axis=0), ratio=0.05)


def _targets(
    rng: np.random.Generator, matrix: Matrix, effects: int, targets: int, ratio: float
) -> Problem:
    signals = _signals(rng, matrix, effects, targets)
    y = 10 + 3 * signals + rng.standard_normal(signals.shape)
    return _selecting(matrix, y, "squared", y - y.mean(axis=0), ratio)


def _survival(
    rng: np.random.Generator, matrix: Matrix, effects: int, ratio: float, l1_ratio: float, ties: str
) -> Problem:
    """Times are whole days, so many are tied. About a third are censored."""
    lives = rng.exponential(365 * np.exp(-_signals(rng, matrix, effects)[:, 0]))
    stays = rng.exponential(730, len(lives))
    days, events = np.ceil(np.minimum(lives, stays)), (lives <= stays).astype(float)
    _, moment, counts = np.unique(days, return_inverse=True, return_counts=True)
    hazard = (np.bincount(moment, events) / counts[::-1].cumsum()[::-1]).cumsum()
    problem = _selecting(matrix, days, "cox", events - hazard[moment], ratio, l1_ratio)
    return replace(problem, events=events, ties=ties)


def _severities(rng: np.random.Generator, matrix: Matrix) -> Problem:
    means = np.exp(7 + 0.5 * _signals(rng, matrix, 30)[:, 0])
    weights = _weights(rng, len(means))
    y = rng.gamma(2 * weights, means / (2 * weights))
    return replace(_ridge(matrix, y, "gamma", lam=1e-3 * len(y)), weights=weights)


def _claims(rng: np.random.Generator, matrix: Matrix) -> Problem:
    """Sums of a Poisson number of amounts, most of them 0. The offset is the log of an exposure."""
    exposures = rng.uniform(0.1, 1, matrix.shape[0])
    counts = rng.poisson(0.3 * exposures * np.exp(0.5 * _signals(rng, matrix, 200)[:, 0]))
    y, weights = rng.gamma(counts, 1000), _weights(rng, len(counts))
    tilted = weights * exposures ** (1 - TWEEDIE_POWER)
    means = exposures * (tilted @ y) / (tilted @ exposures)
    slopes = weights * (y - means) * means ** (1 - TWEEDIE_POWER)
    problem = _selecting(matrix, y, "tweedie", slopes, ratio=0.02, l1_ratio=0.5)
    return replace(problem, weights=weights, offset=np.log(exposures))


def _heavy_tailed(rng: np.random.Generator, matrix: Matrix, effects: int) -> Array:
    return 3 * _signals(rng, matrix, effects)[:, 0] + rng.standard_t(3, matrix.shape[0])


def _quantile(rng: np.random.Generator, matrix: Matrix) -> Problem:
    y = 10 + _heavy_tailed(rng, matrix, 15)
    slopes = QUANTILE - (y < np.quantile(y, QUANTILE)).astype(np.float64)
    return _selecting(matrix, y, "quantile", slopes, ratio=0.05)


def _svr(rng: np.random.Generator, matrix: Matrix) -> Problem:
    problem = _ridge(matrix, _heavy_tailed(rng, matrix, 500), "epsilon_insensitive", lam=10)
    return replace(problem, has_intercept=False)


def _one_hot(rows: int, fields: int, levels: int) -> Features:
    return partial(datasets.categories, rows=rows, fields=fields, levels=levels)


_row = partial(Workload, peer_limit=PEER_LIMIT_SECONDS)


def _drawn(
    name: str,
    features: Features,
    pose: Callable[..., Problem],
    target: float = 1e-6,
    **details: object,
) -> Workload:
    def draw(rng: np.random.Generator) -> Problem:
        return pose(rng, features(rng), **details)

    return _row(name, draw, target=target, own_tolerance=target)


def _read(name: str, file: str, read: Reader, pose: Callable[[Matrix, Array], Problem]) -> Workload:
    return _row(name, file, pose, own_tolerance=1e-6, reader=read)


_cox_lasso = partial(_survival, l1_ratio=1, ties="breslow")
_cox_net = partial(_survival, l1_ratio=0.5, ties="efron")

OUTCOME_ROWS = (
    _read("multinomial-letter", LETTER, datasets.labelled_table, _letters),
    _read("multinomial-news", NEWS, datasets.newsgroup_topics, _topics),
    _drawn("multitask-dense", dense(500, 4000), _targets, effects=50, targets=20, ratio=0.1),
    _drawn(
        "multitask-one-hot", _one_hot(20_000, 10, 200), _targets, effects=300, targets=8, ratio=0.02
    ),
    _drawn("cox-dense", dense(2500, 1200), _cox_lasso, effects=40, ratio=0.1),
    _drawn("cox-one-hot", _one_hot(30_000, 10, 200), _cox_net, effects=300, ratio=0.01),
    _drawn("gamma-dense", dense(100_000, 100), _severities),
    _drawn("tweedie-one-hot", _one_hot(100_000, 12, 100), _claims),
    _drawn("quantile-dense", dense(2000, 60), _quantile, 1e-4),
    _drawn("svr-one-hot", _one_hot(40_000, 12, 300), _svr, 1e-4),
)
