"""Generated instances, and readers for the public data. README.md credits the sources."""

import tarfile
from pathlib import Path, PurePosixPath

import numpy as np
from scipy import sparse

from problem import Array, Matrix, Problem

SIGNAL_NONZEROS = 100
SIGNAL_TO_NOISE = 3
POSITIVE_NEWSGROUPS = ("comp.", "sci.", "misc.")
TOPIC_WORDS = 5000


def known_optimum_lasso(rng: np.random.Generator, rows: int, cols: int, nonzeros: int) -> Problem:
    """Nesterov's instance: columns are scaled until a drawn residual certifies a drawn x."""
    matrix = rng.uniform(-1, 1, (cols, rows)).T
    residual = rng.uniform(0, 1, rows)
    residual /= np.linalg.norm(residual)
    correlations = matrix.T @ residual
    sizes = np.abs(correlations)
    support = np.argsort(sizes)[-nonzeros:]

    scales = np.where(sizes <= 0.1, 1, rng.uniform(0, 1, cols) / sizes)
    scales[support] = 1 / sizes[support]
    matrix *= scales
    solution = np.zeros(cols)
    solution[support] = np.sign(correlations[support]) * rng.uniform(0, nonzeros**-0.5, nonzeros)
    y = residual + matrix @ solution
    lambda_max = float(np.abs(matrix.T @ y).max())
    return Problem(matrix, y, "squared", np.ones(1), lambda_max, solution)


def correlated(rng: np.random.Generator, rows: int, cols: int, correlation: float) -> Array:
    """Gaussian columns, of which i and j correlate as correlation^|i - j|."""
    matrix = rng.standard_normal((cols, rows)).T
    for j in range(1, cols):
        matrix[:, j] *= np.sqrt(1 - correlation**2)
        matrix[:, j] += correlation * matrix[:, j - 1]
    return matrix


def autoregressive(
    rng: np.random.Generator, rows: int, cols: int, correlation: float
) -> tuple[Matrix, Array]:
    """Such columns, and a y from a noisy sparse model."""
    matrix = correlated(rng, rows, cols, correlation)
    support = rng.choice(cols, SIGNAL_NONZEROS, replace=False)
    signal = matrix[:, support] @ rng.standard_normal(SIGNAL_NONZEROS)
    return matrix, signal + rng.normal(0, signal.std() / SIGNAL_TO_NOISE, rows)


def categories(rng: np.random.Generator, rows: int, fields: int, levels: int) -> Matrix:
    """One-hot columns, in which the k-th level of a field is k times rarer than its first."""
    odds = 1 / np.arange(1, levels + 1)
    drawn = rng.choice(levels, (rows, fields), p=odds / odds.sum()) + levels * np.arange(fields)
    starts = fields * np.arange(rows + 1)
    return sparse.csr_matrix((np.ones(drawn.size), drawn.ravel(), starts), (rows, fields * levels))


def standardised_table(path: Path, target: int = 0, delimiter: str = ",") -> tuple[Matrix, Array]:
    """A numeric table with a header: its other columns standardised, and its target."""
    table = np.loadtxt(path, delimiter=delimiter, skiprows=1)
    matrix = np.delete(table, target, axis=1)
    matrix = (matrix - matrix.mean(axis=0)) / matrix.std(axis=0)
    return np.asfortranarray(matrix), table[:, target].copy()


def labelled_table(path: Path) -> tuple[Matrix, Array]:
    """A table with a header: its other columns standardised, and the first as classes from 0."""
    table = np.loadtxt(path, dtype=str, delimiter=",", skiprows=1)
    matrix = table[:, 1:].astype(float)
    return (matrix - matrix.mean(axis=0)) / matrix.std(axis=0), _classes(table[:, 0].tolist())


def libsvm(path: Path) -> tuple[Matrix, Array]:
    """A LIBSVM file, as CSR with the 32-bit indices that several peers insist on."""
    from sklearn.datasets import load_svmlight_file

    matrix, y = load_svmlight_file(str(path))
    matrix.indices = matrix.indices.astype(np.int32)
    matrix.indptr = matrix.indptr.astype(np.int32)
    return matrix, y


def newsgroups(path: Path) -> tuple[Matrix, Array]:
    """One row of unit length for each post, marking the words and word pairs in it."""
    from sklearn.feature_extraction.text import CountVectorizer
    from sklearn.preprocessing import normalize

    texts, groups = _posts(path)
    marks = CountVectorizer(ngram_range=(1, 2), binary=True, dtype=np.float64).fit_transform(texts)
    y = np.where([group.startswith(POSITIVE_NEWSGROUPS) for group in groups], 1.0, -1.0)
    return normalize(marks).sorted_indices(), y


def newsgroup_topics(path: Path) -> tuple[Matrix, Array]:
    """The tf-idf of the commonest words in each training post, and its group as a class from 0."""
    from sklearn.feature_extraction.text import TfidfVectorizer

    texts, groups = _posts(path, "20news-bydate-train")
    words = TfidfVectorizer(max_features=TOPIC_WORDS, stop_words="english", sublinear_tf=True)
    return words.fit_transform(texts).sorted_indices(), _classes(groups)


def _posts(path: Path, folder: str = "") -> tuple[list[str], list[str]]:
    """The text and the newsgroup of each post in a folder of the archive."""
    texts, groups = [], []
    with tarfile.open(path) as archive:
        for entry in archive:
            if folder in entry.name and (post := archive.extractfile(entry)) is not None:
                texts.append(post.read().decode("latin-1"))
                groups.append(PurePosixPath(entry.name).parent.name)
    return texts, groups


def _classes(labels: list[str]) -> Array:
    return np.unique(labels, return_inverse=True)[1].astype(float)
