"""Reading the command's model files."""

import json
import os
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from . import _engine
from ._controls import warn
from ._general import CoxRegression, GeneralizedLinearModel
from ._options import spelt
from ._outcomes import baselines


def load(file: str | os.PathLike[str]) -> GeneralizedLinearModel | CoxRegression:
    """The fitted model in a file that the command or an estimator's `save` wrote.

    Like the command, it finds its columns in a data frame by name, and ignores the others.

    Raises
    ------
    OSError
        If the file cannot be read.
    ValueError
        If it is no model file, is damaged, or is of a newer version.
    """
    # Python's own error tells a missing file from a forbidden one.
    os.stat(file)
    stored = json.loads(_engine.read_model(os.fspath(file)))
    if stored["status"] != "converged":
        warn(f"the model is unfinished: its status is {stored['status']}", ConvergenceWarning)
    arguments, schema = _arguments(stored["model"]), stored["schema"]
    model: Any
    if arguments["loss"] == "cox":
        del arguments["loss"], arguments["fit_intercept"]
        model = CoxRegression(**arguments)
    else:
        model = GeneralizedLinearModel(**arguments)
    model.tol = stored["settings"]["tolerance"]

    coefs = np.zeros((len(stored["rules"]), schema["width"]))
    for coef, rule in zip(coefs, stored["rules"], strict=True):
        coef[rule["indices"]] = rule["values"]
    intercepts = np.array([rule["intercept"] for rule in stored["rules"]])
    chosen = 0 if stored["classes"] is None and len(coefs) == 1 else slice(None)
    model.coef_, model.intercept_ = coefs[chosen], intercepts[chosen]
    if stored["classes"] is not None:
        model.classes_ = _labels(stored["classes"])
    _take_columns(model, schema)
    outcomes = stored.get("outcomes", {})
    if isinstance(model, CoxRegression):
        own = stored.get("baselines", [])
        steps = [(b["stratum"], np.array(b["times"]), np.array(b["log_hazards"])) for b in own]
        model.baselines_ = baselines(steps, outcomes.get("stratum_names") or [None])

    gap = None if stored["gap"] is None else float(stored["gap"])
    model.status_, model.objective_ = stored["status"], float(stored["objective"])
    model.dual_gap_, model._targets, model._truths = np.nan if gap is None else gap, [], []
    model._record = {
        "model": model._options(schema["width"]),
        "status": model.status_,
        "objective": model.objective_,
        "gap": gap,
        "offset": stored["offset"],
        "outcomes": outcomes,
        "schema": schema,
    }
    return model


def _arguments(model: dict[str, Any]) -> dict[str, Any]:
    names = {"lambda": "lam", "ratio": "lam_ratio", "scale": "delta"}
    arguments = {name: model[name] for name in ("standardize", "positive")}
    arguments["fit_intercept"] = model["intercept"]
    for part in ("loss", "penalty", "strength"):
        for name, value in model[part].items():
            arguments |= {part: spelt(value)} if name == "name" else {names.get(name, name): value}
    # NumPy reads the file's "inf" and "-inf".
    if model["penalty_factors"]:
        arguments["penalty_factors"] = np.array(model["penalty_factors"], dtype=float)
    if bounds := model["bounds"]:
        arguments["bounds"] = tuple(
            np.array(bounds[end], dtype=float) for end in ("lower", "upper")
        )
    return arguments


def _labels(classes: list[Any]) -> Any:
    if classes == ["false", "true"]:
        return np.array([False, True])
    are_whole = all(
        isinstance(own, float) and own.is_integer() and abs(own) < 2**53 for own in classes
    )
    return np.array(classes, dtype=int if are_whole else None)


def _take_columns(model: Any, schema: dict[str, Any]) -> None:
    columns = [column for column in schema.get("columns", []) if column["role"] == "feature"]
    model.n_features_in_ = len(columns) or schema["width"]
    if columns and not schema.get("positional"):
        model.feature_names_in_ = np.array([column["name"] for column in columns], dtype=object)
    if any(levels := [column.get("levels") for column in columns]):
        model.categories_ = levels
