"""Writing the command's model files."""

import json
import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _engine
from ._arrays import Vector, vector
from ._fits import worst
from ._levels import Levels, text, widths
from ._plans import Plan


class Contents(NamedTuple):
    rules: list[tuple[Vector, float]]
    classes: list[float] | None
    class_names: list[str] | None
    objective: float
    gap: float | None
    description: str
    """A JSON list of the file's `status`, `schema`, `offset`, `outcomes` and `baselines`."""


def column_names(values: Any) -> list[str]:
    """The name of a series, or those of a frame's columns, if they are text."""
    names: list[Any] = list(getattr(values, "columns", [getattr(values, "name", None)]))
    return names if all(name and isinstance(name, str) for name in names) else []


def record(plan: Plan, model: dict[str, Any], reports: list[dict[str, Any]]) -> dict[str, Any]:
    """What was fitted, and how its solves ended."""
    gaps = [report["gap"] for report in reports]
    if reports and model.get("alpha") is None:
        model = model | {"lam": reports[0]["lam"], "lam_ratio": None}
    return {
        "model": model if len({solve.lam for solve in plan.solves}) < 2 else None,
        "status": worst([report["status"] for report in reports]),
        "objective": sum(report["objective"] for report in reports),
        "gap": None if None in gaps else sum(gaps),
        "offset": "none",
        "outcomes": {},
    }


def write(estimator: Any, file: str | os.PathLike[str]) -> None:
    kept = getattr(estimator, "_record", None)
    if kept is None:
        raise ValueError("a model file needs the record of a solve, which this estimator lacks")
    if kept["model"] is None:
        raise ValueError("a model file holds one strength, but the targets have different alphas")
    coefs, model = np.atleast_2d(estimator._dense_coef()), kept["model"]
    levels = getattr(estimator, "categories_", None)
    if estimator._truths:
        levels = levels or [None] * coefs.shape[1]
        coefs, model, levels = _with_truths_as_text(coefs, model, levels, estimator._truths)
    intercepts = np.broadcast_to(estimator.intercept_, len(coefs)).tolist()
    rules = [vector(coef, "coef_", coefs.shape[1]) for coef in coefs]
    outcomes, targets = dict(kept["outcomes"]), estimator._targets
    if len(targets) == len(coefs) > 1:
        outcomes["targets"] = targets
    baselines = getattr(estimator, "baselines_", {})
    if baselines and None not in baselines:
        outcomes["stratum_names"] = [text(label) for label in baselines]
    steps = [
        {"stratum": place, "times": own.times.tolist(), "log_hazards": own.log_hazards.tolist()}
        for place, own in enumerate(baselines.values())
    ]
    schema = kept.get("schema") or _schema(estimator, levels, coefs.shape[1])
    contents = Contents(
        list(zip(rules, intercepts, strict=True)),
        *_classes(getattr(estimator, "classes_", None)),
        kept["objective"],
        kept["gap"],
        json.dumps([kept["status"], schema, kept["offset"], outcomes, steps]),
    )
    settings = {"tol": estimator.tol, "max_iter": estimator.max_iter}
    _engine.write_model(os.fspath(file), contents, model | settings)


def _with_truths_as_text(
    coefs: NDArray[np.float64], model: dict[str, Any], levels: Levels, columns: list[int]
) -> tuple[NDArray[np.float64], dict[str, Any], Levels]:
    """The command reads true and false as levels, so each false gets a feature that is excluded."""
    places = np.cumsum(widths(levels) or [])[columns] - 1
    model = {"penalty_factors": np.ones(coefs.shape[1])} | {
        name: value for name, value in model.items() if value is not None
    }
    fills = {"penalty_factors": np.inf, "groups": 0, "lower": 0, "upper": 0}
    for name in fills.keys() & model.keys():
        model[name] = np.insert(model[name], places, fills[name])
    levels = [["false", "true"] if place in columns else own for place, own in enumerate(levels)]
    return np.insert(coefs, places, 0, axis=1), model, levels


def _classes(labels: Any) -> tuple[list[float] | None, list[str] | None]:
    if labels is None:
        return None, None
    if labels.dtype.kind in "iuf":
        return labels.tolist(), None
    return list(range(len(labels))), [text(label) for label in labels]


def _schema(estimator: Any, levels: Levels | None, width: int) -> dict[str, Any]:
    names = list(getattr(estimator, "feature_names_in_", []))
    if not (names or levels):
        return {"width": width}
    levels = levels or [None] * width
    unnamed = [f"V{place + 1}" for place in range(len(levels))]
    columns = [
        {"name": name, "role": "feature", "levels": own}
        for name, own in zip(names or unnamed, levels, strict=True)
    ]
    if names and not set(estimator._targets) & set(names):
        labels = _classes(getattr(estimator, "classes_", None))[1]
        target = {"role": "target", "levels": labels and sorted(labels)}
        columns += [target | {"name": name} for name in estimator._targets[:1]]
    return {"width": width, "columns": columns, "positional": not names}
