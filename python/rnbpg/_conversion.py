"""A fitted estimator as one of scikit-learn's own."""

from copy import deepcopy
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from ._options import HINGES, POWERS, spelt

# These mean something else there.
_CONTROLS = {"tol", "max_iter", "n_jobs", "random_state", "verbose"}
_LINKED = ("PoissonRegressor", "GammaRegressor", "TweedieRegressor")


def convert(ours: Any) -> BaseEstimator:
    theirs = _counterpart(ours)
    if type(theirs).__name__ in _LINKED:
        # These learn their link only in `fit`.
        theirs.fit(np.zeros((2, 1)), np.ones(2))
    fitted = {name: value for name, value in vars(ours).items() if name.endswith("_")}
    if fitted.pop("categories_", None):
        fitted.pop("feature_names_in_", None)
        fitted["n_features_in_"] = ours.coef_.shape[-1]
    fitted.pop("baselines_", None)
    if len(getattr(ours, "classes_", ())) == 2 and ours.coef_.shape[0] == 2:
        fitted |= {name: np.diff(fitted[name], axis=0) for name in ("coef_", "intercept_")}
    vars(theirs).update(deepcopy(fitted))
    return theirs


def _counterpart(ours: Any) -> Any:
    """The class of the same name with the same arguments, or else one that predicts alike."""
    # Importing these takes longer than the whole package.
    from sklearn import linear_model, svm

    if getattr(ours, "_record", {}).get("offset", "none") != "none":
        raise ValueError("the model was fitted with an offset, which scikit-learn's cannot take")
    model = ours._model(ours.coef_.shape[-1])
    loss, count = spelt(model.get("loss")), len(getattr(ours, "classes_", ()))
    if loss == "logistic" and count > 2:
        # No other class of theirs scales the probabilities of each class against the rest.
        return linear_model.SGDClassifier(loss="log_loss")
    for name in (kind.__name__ for kind in type(ours).__mro__ if kind.__module__ == "rnbpg"):
        if kind := getattr(linear_model, name, None) or getattr(svm, name, None):
            given = ours.get_params(deep=False)
            shared = (given.keys() & kind().get_params().keys()) - _CONTROLS
            return kind(**{name: given[name] for name in shared})
    if loss in POWERS:
        power = POWERS[loss] if model.get("power") is None else model["power"]
        return linear_model.TweedieRegressor(power=power, link="log")
    if count:
        return svm.LinearSVC() if loss in HINGES else linear_model.LogisticRegression()
    return linear_model.LinearRegression()
