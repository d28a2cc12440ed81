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
    rnbpg.GeneralizedLinearModel("multinomial", "l2"),
    rnbpg.GeneralizedLinearModel("poisson", alpha=0.01),
]
SHARED = [name for name in rnbpg.__all__ if hasattr(linear_model, name) or hasattr(svm, name)]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("estimator", [kind() for kind in KINDS] + VARIANTS, ids=repr)
def test_passes_every_check_of_scikit_learn(estimator):
    results = estimator_checks.check_estimator(estimator.set_params(tol=1e-12), on_fail=None)
    # Fewer checks apply to what is neither a classifier nor a regressor.
    assert len(results) > (40 if isinstance(estimator, rnbpg.CoxRegression) else 50)
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] != "passed"] == []
    estimator_checks.check_dataframe_column_names_consistency(repr(estimator), estimator)


@pytest.mark.parametrize("name", sorted(set(SHARED) - {"lasso_path"}))
def test_takes_every_argument_of_scikit_learn_with_its_default(name):
    theirs = inspect.signature(getattr(linear_model, name, None) or getattr(svm, name)).parameters
    ours = inspect.signature(getattr(rnbpg, name)).parameters
    positional = [name for name, p in theirs.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
    assert list(ours)[: len(positional)] == positional
    assert set(theirs) - set(ours) <= {"params"}
    for own in set(theirs) - {"params", "tol", "max_iter"}:
        assert theirs[own].default in (ours[own].default, "warn", "deprecated"), own


def test_grid_search_over_a_pipeline_picks_what_it_picks_for_scikit_learn(diabetes):
    def search(lasso):
        pipeline = make_pipeline(StandardScaler(), lasso(tol=1e-12, max_iter=100_000))
        return GridSearchCV(pipeline, {"lasso__alpha": [0.01, 0.1, 1, 10]}).fit(*diabetes)

    ours, theirs = search(rnbpg.Lasso), search(linear_model.Lasso)
    assert ours.best_params_ == theirs.best_params_
    assert ours.best_score_ == pytest.approx(theirs.best_score_)


@pytest.mark.parametrize("kind", [rnbpg.Lasso, rnbpg.RidgeCV, rnbpg.CoxRegression])
def test_a_pickle_names_only_public_modules(diabetes, kind):
    X, y = diabetes
    model = kind().fit(X, y)
    stored = pickle.dumps(model)
    assert b"rnbpg._" not in stored
    assert np.array_equal(pickle.loads(stored).predict(X), model.predict(X))


def test_the_examples_in_the_docstrings_hold():
    failed, attempted = doctest.testmod(rnbpg)
    assert attempted > 0 and failed == 0


@pytest.mark.parametrize("page", ["python.md", "python-models.md"])
def test_the_examples_in_the_documentation_hold(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    manual = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    examples = doctest.DocTestParser().get_doctest(manual.replace("```", ""), {}, page, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted > 0 and failed == 0
