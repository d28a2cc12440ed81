"""What the cross-validated estimators share: splits, metadata routing and held-out errors."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn import get_config
from sklearn.base import is_classifier
from sklearn.metrics import get_scorer
from sklearn.model_selection import check_cv
from sklearn.utils import _safe_indexing
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from . import _engine
from ._arrays import Matrix, Samples, Vector
from ._base import LinearEstimator
from ._plans import Solve

# The rows to fit to and the rows to judge on. Either may repeat a row.
Split: TypeAlias = tuple[NDArray[np.intp], NDArray[np.intp]]

_USUAL_FOLDS = 5


class Routed(NamedTuple):
    """The metadata for the splitter and for the scorer."""

    split: dict[str, Any]
    score: dict[str, Any]

    def score_on(self, chosen: NDArray[np.intp], rows: int) -> dict[str, Any]:
        """The scorer's metadata for some of the rows."""
        return {
            name: _safe_indexing(value, chosen) if np.shape(value)[:1] == (rows,) else value
            for name, value in self.score.items()
        }


@dataclass(eq=False, repr=False, kw_only=True)
class Splitting(LinearEstimator):
    cv: Any = None

    # It is the splitter that asks for `groups`.
    __metadata_request__fit: ClassVar = {"groups": False}

    def _scorer(self) -> Any:
        """None unless `scoring` names one."""
        scoring = getattr(self, "scoring", None)
        return None if scoring in (None, "warn") else get_scorer(scoring)

    def get_metadata_routing(self) -> MetadataRouter:
        """Where the metadata of `fit` go: to the splitter, and to a scorer if there is one."""
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        router.add(
            splitter=self.cv, method_mapping=MethodMapping().add(caller="fit", callee="split")
        )
        mapping = MethodMapping().add(caller="fit", callee="score")
        if is_classifier(self):
            mapping.add(caller="score", callee="score")
        return router.add(scorer=self._scorer(), method_mapping=mapping)

    def _routed(
        self,
        weights: Vector | None,
        groups: ArrayLike | None,
        params: dict[str, Any],
        method: str = "fit",
    ) -> Routed:
        split = {} if groups is None else {"groups": groups}
        score = {} if weights is None else {"sample_weight": weights}
        if get_config()["enable_metadata_routing"]:
            routed = process_routing(self, method, **split, **score, **params)
            own = routed.scorer.get("score", {}) if self._scorer() else score
            return Routed(routed.splitter.get("split", {}), own)
        if params:
            raise ValueError(
                f"{method} takes {', '.join(sorted(params))} only as metadata, which needs "
                "sklearn.set_config(enable_metadata_routing=True)"
            )
        return Routed(split, score)

    def _splits(
        self, X: Matrix, y: NDArray[Any], routed: Routed, stratify: bool = False
    ) -> list[Split]:
        rows, cv = np.arange(len(y)), self.cv
        if cv is None and stratify:
            # Stratifying needs a class with a row for each fold.
            cv = int(np.clip(np.unique(y, return_counts=True)[1].max(), 2, _USUAL_FOLDS))
        given = check_cv(cv, y, classifier=stratify).split(X, y, **routed.split)
        splits = [(_indices(train, rows), _indices(test, rows)) for train, test in given]
        if not splits:
            raise ValueError("cv gives no folds")
        return splits


class CrossValidated(Splitting):
    """A replacement for one of scikit-learn's `CV` estimators."""

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        **params: Any,
    ) -> Self:
        """Scores each strength on each fold, and fits the best to all rows.

        `groups` goes to the splitter. Under metadata routing, `params` go to it and to a scorer.
        """
        is_multi_output = self.__sklearn_tags__().target_tags.multi_output
        X, y, weights = self._check(X, y, sample_weight, multi_output=is_multi_output)
        self._tune(X, y, weights, self._routed(weights, groups, params))
        return self

    def _tune(self, X: Matrix, y: NDArray[Any], weights: Vector | None, routed: Routed) -> None:
        raise NotImplementedError


def _indices(chosen: Any, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """The rows in one side of a split, which may be a mask."""
    is_listed = isinstance(chosen, np.ndarray) and chosen.dtype.kind == "i"
    return chosen if is_listed else rows[chosen]


def weights_of(chosen: NDArray[np.intp], samples: Samples) -> Vector:
    """The weight of each row in one side of a split, so that the matrix need not be copied."""
    rows = samples.shape[0]
    counts = np.bincount(np.arange(rows)[chosen], minlength=rows).astype(np.float64)
    counts *= 1 if samples.weights is None else samples.weights
    if not counts.any():
        raise ValueError("one side of a split has no rows, or only rows whose weight is zero")
    return counts


class Errors(NamedTuple):
    errors: NDArray[np.float64]
    """A row for each alpha, and a column for each split."""
    statuses: set[str]


def held_out_errors(
    X: Matrix, whole: Solve, splits: list[Split], options: dict[str, Any], alphas: Vector
) -> Errors:
    """Splits that share out the rows run side by side, and others one after another."""
    samples, target, listed = whole.samples, whole.target, alphas.tolist()
    assignment = _assignment(splits, samples.weights, samples.shape[0])
    if assignment is None:
        found = []
        for train, test in splits:
            training = samples._replace(weights=weights_of(train, samples)), target
            testing = _copy_rows(X, whole, weights_of(test, samples))
            found.append(_engine.validate(training, testing, listed, options))
    else:
        found = _engine.cross_validate(samples, target, assignment, listed, options)
    return Errors(np.transpose([own for own, _ in found]), {s for _, own in found for s in own})


def _copy_rows(X: Matrix, whole: Solve, weights: Vector) -> tuple[Samples, Vector]:
    """The rows that have weight. They are stored by columns, of which a sparse model reads few."""
    rows, samples = np.flatnonzero(weights), whole.samples
    copy = X[rows].tocsc() if sparse.issparse(X) else np.asfortranarray(X[rows])
    parts = {name: getattr(samples, name) for name in ("offset", "events", "strata")}
    own = {name: values[rows] for name, values in parts.items() if values is not None}
    target = whole.target.reshape(samples.targets, -1)[:, rows].ravel()
    return Samples.of(copy, weights[rows])._replace(targets=samples.targets, **own), target


def _assignment(splits: list[Split], weights: Vector | None, rows: int) -> NDArray[np.uintp] | None:
    """The fold that holds out each row, if each is held out once and trained on in all others."""
    assignment, is_free = np.zeros(rows, np.uintp), np.ones(rows, bool)
    for fold, (train, test) in enumerate(splits):
        is_used = np.zeros(rows, bool)
        is_used[train] = is_used[test] = True
        is_whole = len(train) + len(test) == rows and is_used.all()
        has_weight = len(test) > 0 and (weights is None or weights[test].any())
        if not (is_whole and has_weight and is_free[test].all()):
            return None
        assignment[test], is_free[test] = fold, False
    return None if is_free.any() or len(splits) < 2 else assignment
