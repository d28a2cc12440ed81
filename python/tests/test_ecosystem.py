"""The estimators among scikit-learn's own, and what they show: plots and progress."""

import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from sklearn import config_context, linear_model
from sklearn.base import clone, is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.feature_selection import SelectFromModel
from sklearn.metrics import get_scorer
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline

import rnbpg
from test_conformance import KINDS

GROUPS = np.arange(178) % 7
TUNED = [
    rnbpg.LassoCV(alphas=4),
    rnbpg.ElasticNetCV(alphas=4, l1_ratio=[0.5, 1]),
    rnbpg.RidgeCV(),
    rnbpg.LogisticRegressionCV(Cs=3),
    rnbpg.GeneralizedLinearModelCV(alphas=4),
]


def target_for(model, X, labels):
    if is_classifier(model):
        return labels
    amounts = np.exp(X[:, :2] / 2)
    return amounts if "MultiTask" in type(model).__name__ else amounts[:, 0]


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize(
    "model",
    [kind() for kind in KINDS]
    + [rnbpg.TweedieRegressor(power=1.5), rnbpg.LogisticRegression(solver="liblinear")]
    + [rnbpg.GeneralizedLinearModel(loss) for loss in ("multinomial", "hinge", "gamma")],
    ids=repr,
)
def test_a_converted_estimator_predicts_the_same(wine, model, classes):
    X, labels = pd.DataFrame(wine[0][:, :5], columns=[*"abcde"]), wine[1]
    y = target_for(model, X.to_numpy(), labels if classes == 3 else labels == "barolo")
    ours = clone(model).fit(X, y)
    theirs = ours.to_sklearn()
    assert type(theirs).__module__.startswith("sklearn.")
    if is_classifier(ours):
        assert np.array_equal(theirs.predict(X), ours.predict(X))
    method = "decision_function" if is_classifier(ours) else "predict"
    for name in filter(lambda name: hasattr(ours, name), [method, "predict_proba"]):
        assert_allclose(getattr(theirs, name)(X), getattr(ours, name)(X), atol=1e-12, strict=True)


@pytest.mark.parametrize("library", [pd, pl])
def test_selecting_and_calibrating_give_what_they_give_for_scikit_learn(wine, library):
    X, y = library.DataFrame({f"f{j}": own for j, own in enumerate(wine[0].T)}), wine[1]

    def probabilities(module):
        options = {"tol": 1e-11, "max_iter": 10**5, "random_state": 0}
        sparse = module.LogisticRegression(C=0.05, l1_ratio=1, solver="saga", **options)
        smooth = module.LogisticRegression(solver="newton-cg", **options)
        steps = SelectFromModel(sparse), CalibratedClassifierCV(smooth, cv=3)
        return make_pipeline(*steps).fit(X, y).predict_proba(X)

    assert_allclose(probabilities(rnbpg), probabilities(linear_model), atol=1e-4)


@pytest.mark.parametrize("model", TUNED, ids=repr)
def test_routed_groups_reach_the_splitter(wine, model):
    X, y = wine[0], target_for(model, *wine)
    model = clone(model).set_params(tol=1e-12)
    listed = clone(model).set_params(cv=list(GroupKFold(3).split(X, y, GROUPS))).fit(X, y)
    model.set_params(cv=GroupKFold(3))
    with config_context(enable_metadata_routing=True):
        routed = make_pipeline(model).fit(X, y, groups=GROUPS)[0]
    assert_allclose(routed.coef_, listed.coef_, atol=1e-5)
    with pytest.raises(ValueError, match="colour only as metadata"):
        model.fit(X, y, colour=GROUPS)


def test_routed_weights_reach_the_scorer_under_their_alias(wine):
    def scores(kind):
        scorer = get_scorer("f1_macro").set_score_request(sample_weight="worth")
        options = {"l1_ratios": [0], "use_legacy_attributes": False, "solver": "newton-cg"}
        return (
            kind(Cs=[1e-3], scoring=scorer, tol=1e-10, **options).fit(*wine, worth=GROUPS).scores_
        )

    with config_context(enable_metadata_routing=True):
        ours, theirs = map(scores, [rnbpg.LogisticRegressionCV, linear_model.LogisticRegressionCV])
    assert_allclose(ours, theirs)


@pytest.fixture
def closed_figures():
    yield
    pyplot.close("all")


def test_a_path_draws_each_coefficient_and_names_the_largest(wine, closed_figures):
    X = pd.DataFrame(wine[0]).add_prefix("$f_")
    fits = rnbpg.path(X, wine[0] @ np.arange(13), alphas=9)
    ax = fits.plot()
    ax.figure.canvas.draw()
    assert len(ax.lines) == fits.coefs.any(axis=1).sum() > 10 and ax.get_xscale() == "log"
    largest = abs(fits.coefs).max(axis=1).argmax()
    assert ax.lines[0].get_label().endswith(f"f_{largest}")
    assert_allclose(ax.lines[0].get_xydata().T, [fits.alphas, fits.coefs[largest]])


@pytest.mark.parametrize("model", TUNED, ids=repr)
def test_a_cross_validation_marks_the_extreme_of_its_curves(wine, model, closed_figures):
    lines = clone(model).fit(wine[0], target_for(model, *wine)).plot().lines
    points = np.vstack([line.get_xydata() for line in lines if line.get_marker() == "."])
    is_score = isinstance(model, rnbpg.RidgeCV | rnbpg.LogisticRegressionCV)
    (mark,) = (line for line in lines if line.get_linestyle() == "--")
    assert mark.get_xdata()[0] == points[(points[:, 1] * (-1 if is_score else 1)).argmin(), 0]


def test_without_matplotlib_a_plot_says_what_to_install(diabetes, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        rnbpg.path(*diabetes, alphas=2).plot()


def test_verbose_shows_a_bar_that_only_advances(wine, capsys):
    rnbpg.LogisticRegressionCV().fit(*wine)
    assert capsys.readouterr() == ("", "")
    rnbpg.LogisticRegressionCV(verbose=1).fit(*wine)
    out, err = capsys.readouterr()
    shares = [int(line.split("]")[1].split("%")[0]) for line in err.split("\r")[1:]]
    assert (out, shares[0], shares[-1], err[-1]) == ("", 0, 100, "\n")
    assert shares == sorted(shares) and len(set(shares)) > 4
