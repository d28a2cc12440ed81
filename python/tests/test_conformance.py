import doctest
import inspect
import pickle
from pathlib import Path

import numpy as np
import pytest
from sklearn import linear_model, svm
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

import rnbpg

KINDS = [kind for kind in vars(rnbpg).values() if hasattr(kind, "get_params")]
VARIANTS = [
    rnbpg.GroupLasso(groups=2, alpha=0.01),
    rnbpg.Lasso(alpha=0.01),
    rnbpg.LinearSVC(loss="hinge"),
    rnbpg.LinearSVC(loss="smoothed_hinge"),
]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("estimator", [kind() for kind in KINDS] + VARIANTS, ids=repr)
def test_passes_every_check_of_scikit_learn(estimator):
    results = estimator_checks.check_estimator(estimator.set_params(tol=1e-12), on_fail=None)
    assert len(results) > 50
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] != "passed"] == []
    estimator_checks.check_dataframe_column_names_consistency(repr(estimator), estimator)


@pytest.mark.parametrize(
    "name", ["Lasso", "ElasticNet", "LassoCV", "ElasticNetCV", "LinearSVC", "enet_path"]
)
def test_takes_every_argument_of_scikit_learn(name):
    theirs = inspect.signature(getattr(linear_model, name, svm.LinearSVC)).parameters
    ours = inspect.signature(getattr(rnbpg, name)).parameters
    assert set(theirs) - set(ours) <= {"params"}
    positional = [name for name, p in theirs.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
    assert list(ours)[: len(positional)] == positional


def test_grid_search_over_a_pipeline_picks_what_it_picks_for_scikit_learn(diabetes):
    def search(lasso):
        pipeline = make_pipeline(StandardScaler(), lasso(tol=1e-12, max_iter=100_000))
        return GridSearchCV(pipeline, {"lasso__alpha": [0.01, 0.1, 1, 10]}).fit(*diabetes)

    ours, theirs = search(rnbpg.Lasso), search(linear_model.Lasso)
    assert ours.best_params_ == theirs.best_params_
    assert ours.best_score_ == pytest.approx(theirs.best_score_)


def test_a_pickle_names_only_public_modules(diabetes):
    X, y = diabetes
    model = rnbpg.Lasso(alpha=0.1).fit(X, y)
    stored = pickle.dumps(model)
    assert b"rnbpg._" not in stored
    assert np.array_equal(pickle.loads(stored).predict(X), model.predict(X))


def test_the_examples_in_the_documentation_hold():
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text(encoding="utf-8")
    examples = doctest.DocTestParser().get_doctest(manual.replace("```", ""), {}, "manual", None, 0)
    for failed, attempted in (doctest.testmod(rnbpg), doctest.DocTestRunner().run(examples)):
        assert attempted > 0 and failed == 0
