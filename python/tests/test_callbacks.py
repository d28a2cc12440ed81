"""scikit-learn's callbacks on `LogisticRegression`."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn import linear_model
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from rnbpg import LogisticRegression

callback = pytest.importorskip("sklearn.callback")


class Recorder:
    """Notes the hooks of whole fits, and not those of a solver's steps."""

    def __init__(self):
        self.calls = []

    def note(self, hook, context):
        if "iter" not in context.task_name:
            self.calls.append((hook, context.estimator_name, context.task_name, context.task_id))

    def setup(self, estimator, context):
        self.note("setup", context)

    def on_fit_task_begin(self, estimator, context):
        self.note("begin", context)

    def on_fit_task_end(self, estimator, context):
        self.note("end", context)

    def teardown(self, estimator, context):
        self.note("teardown", context)


class Propagated(Recorder):
    max_propagation_depth = None


@pytest.mark.parametrize("is_propagated", [False, True])
@pytest.mark.parametrize(
    "wrap",
    [
        lambda model: model,
        lambda model: make_pipeline(StandardScaler(), model),
        lambda model: GridSearchCV(model, {"C": [0.1, 1]}, cv=2),
    ],
    ids=["alone", "pipeline", "search"],
)
def test_the_hooks_around_a_fit_are_those_of_scikit_learn(wine, wrap, is_propagated):
    def calls(model):
        recorder = Propagated() if is_propagated else Recorder()
        whole = wrap(model)
        (whole if is_propagated else model).set_callbacks(recorder)
        whole.fit(*wine)
        return recorder.calls

    ours = calls(LogisticRegression())
    assert ("end", "LogisticRegression") in [call[:2] for call in ours]
    assert ours == calls(linear_model.LogisticRegression())


@pytest.mark.parametrize("solver", ["lbfgs", "liblinear"])
def test_a_monitor_scores_the_fitted_model_on_weighted_rows_with_text(cancer, solver):
    X, y = pd.DataFrame({"size": cancer[0][:, 0], "site": np.resize(["a", "b"], 569)}), cancer[1]
    monitor, weights = callback.ScoringMonitor(scoring="neg_log_loss"), 1 + np.arange(569) % 3
    model = LogisticRegression(solver=solver).set_callbacks(monitor).fit(X, y, weights)
    (row,) = monitor.get_logs().data
    expected = log_loss(y, model.predict_proba(X), sample_weight=weights)
    assert row["neg_log_loss"] == pytest.approx(-expected)


def test_a_failed_fit_still_tears_down(wine):
    recorder = Recorder()
    with pytest.raises(ValueError, match="C must"):
        LogisticRegression(C=-1).set_callbacks(recorder).fit(*wine)
    assert [call[0] for call in recorder.calls] == ["setup", "begin", "teardown"]


def test_the_package_works_where_scikit_learn_has_no_callbacks():
    # This version's own modules need theirs, so they are imported before it is hidden.
    script = """
import sys, sklearn.metrics, sklearn.model_selection
sys.modules["sklearn.callback"] = None
from rnbpg import LogisticRegression
model = LogisticRegression().fit([[0], [1]], [0, 1])
assert model.predict([[1]]) == 1 and not hasattr(model, "set_callbacks")
"""
    subprocess.run([sys.executable, "-c", script], check=True)
