import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import datasets, linear_model, svm
from sklearn.base import clone
from sklearn.ensemble import BaggingClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.multiclass import OneVsRestClassifier

import rnbpg


@pytest.mark.parametrize("data", ["cancer", "wine"])
@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"loss": "hinge"},
        {"loss": "hinge", "intercept_scaling": 5.0},
        {"intercept_scaling": 0.1},
        {"class_weight": "balanced"},
        {"penalty": "l1", "fit_intercept": False},
    ],
    ids=str,
)
def test_the_svm_agrees_with_scikit_learn(request, data, is_weighted, options):
    X, y = request.getfixturevalue(data)
    weights = 0.5 + np.arange(len(y)) % 3 if is_weighted else None
    ours = rnbpg.LinearSVC(C=0.1, tol=1e-12, **options).fit(X, y, weights)
    theirs = svm.LinearSVC(C=0.1, tol=1e-10, max_iter=1_000_000, random_state=0, **options)
    theirs.fit(X, y, weights)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-5, strict=True)
    assert_allclose(ours.intercept_, theirs.intercept_, atol=1e-5, strict=True)
    assert_allclose(ours.decision_function(X), theirs.decision_function(X), atol=1e-4, strict=True)
    assert np.array_equal(ours.predict(X), theirs.predict(X))


def test_the_svm_agrees_with_scikit_learn_on_sparse_digits_with_class_weights():
    X, y = datasets.load_digits(return_X_y=True)
    X, options = sparse.csr_matrix(X / 16), {"C": 0.1, "class_weight": {3: 5.0, 8: 0.2}}
    ours = rnbpg.LinearSVC(tol=1e-12, **options).fit(X, y)
    theirs = svm.LinearSVC(tol=1e-10, **options).fit(X, y)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-5)


def test_the_smoothed_hinge_has_no_gradient_at_its_solution(cancer):
    X, y = cancer
    model = rnbpg.LinearSVC(loss="smoothed_hinge", smoothing=0.5, C=2, tol=1e-12).fit(X, y)
    signs = 2 * y - 1
    pull = 2 * signs * np.clip((1 - signs * model.decision_function(X)) / 0.5, 0, 1)
    assert_allclose(model.coef_[0], X.T @ pull, atol=1e-4)
    assert_allclose(model.intercept_[0], pull.sum(), atol=1e-4)


def test_the_svm_gap_bounds_the_excess_of_the_documented_objective(cancer):
    X, y = cancer

    def objective(model):
        losses = np.maximum(0, 1 - (2 * y - 1) * model.decision_function(X))
        return 50 * losses.sum() + (np.sum(model.coef_**2) + model.intercept_[0] ** 2) / 2

    with pytest.warns(ConvergenceWarning):
        early = rnbpg.LinearSVC(loss="hinge", C=50, max_iter=3).fit(X, y)
    best = rnbpg.LinearSVC(loss="hinge", C=50).fit(X, y)
    assert 0 < objective(early) - objective(best) <= early.dual_gap_


@pytest.mark.parametrize(
    "model", [rnbpg.LinearSVC(loss="hinge"), rnbpg.SparseLogisticRegression()], ids=repr
)
def test_a_warm_start_saves_epochs_and_survives_other_data(wine, model):
    X, y = wine
    model.set_params(warm_start=True, tol=1e-10)
    assert model.fit(X, y).n_iter_ > 1
    assert model.fit(X, y).n_iter_ == 1
    for other in [(X, y, np.full(len(y), 0.01)), (X, y[::-1]), (X[::2], y[::2]), (X[:99], y[:99])]:
        cold = type(model)(**model.get_params()).fit(*other)
        assert_allclose(model.fit(*other).coef_, cold.coef_, atol=1e-3)


CLASSIFIERS = [
    rnbpg.LinearSVC(tol=1e-12),
    rnbpg.SparseLogisticRegression(tol=1e-12),
    rnbpg.LogisticRegression(tol=1e-12),
    rnbpg.GeneralizedLinearModel("multinomial", alpha=0.01, tol=1e-12),
]


@pytest.mark.parametrize("model", CLASSIFIERS, ids=repr)
def test_a_class_without_weight_keeps_its_place_and_is_never_predicted(wine, model):
    X, y = wine
    kept = y != "barolo"
    weighted, without = clone(model).fit(X, y, kept), clone(model).fit(X[kept], y[kept])
    assert weighted.classes_.tolist() == ["barbera", "barolo", "grignolino"]
    assert not weighted.coef_[1].any() and "barolo" not in weighted.predict(X)
    assert np.array_equal(weighted.predict(X[kept]), without.predict(X[kept]))
    assert set(clone(model).fit(X, y, y == "barolo").predict(X)) == {"barolo"}


def test_a_class_weight_of_zero_gives_the_probabilities_of_scikit_learn(wine):
    options = {"class_weight": {"barolo": 0}, "tol": 1e-12}
    theirs = linear_model.LogisticRegression(solver="newton-cg", **options).fit(*wine)
    ours = rnbpg.LogisticRegression(**options).fit(*wine)
    assert_allclose(ours.predict_proba(wine[0]), theirs.predict_proba(wine[0]), atol=1e-5)
    svc = rnbpg.LinearSVC(**options).fit(*wine)
    assert set(svc.predict(wine[0])) == {"barbera", "grignolino"} < set(svc.classes_)


@pytest.mark.parametrize("model", CLASSIFIERS, ids=repr)
@pytest.mark.parametrize("classes", [2, 3])
def test_bagging_survives_draws_that_miss_a_rare_class(model, classes):
    y = np.append(np.arange(40) % (classes - 1) + 1, 0)
    X = np.eye(classes)[y] + np.random.default_rng(0).normal(0, 0.1, (41, classes))
    bag = BaggingClassifier(model, 12, random_state=0).fit(X, y)
    assert any(40 not in rows for rows in bag.estimators_samples_)
    assert np.array_equal(bag.predict(X[:40]), y[:40])
    assert_allclose(bag.predict_proba(X).sum(axis=1), 1)


def test_crammer_singer_says_that_it_is_not_what_is_fitted(wine):
    with pytest.warns(UserWarning, match="one class against the rest"):
        rnbpg.LinearSVC(multi_class="crammer_singer").fit(*wine)


@pytest.mark.parametrize("data", ["cancer", "wine"])
@pytest.mark.parametrize("l1_ratio", [1.0, 0.3])
def test_logistic_regression_agrees_with_scikit_learn(request, data, l1_ratio):
    X, y = request.getfixturevalue(data)
    ours = rnbpg.SparseLogisticRegression(0.05, l1_ratio, tol=1e-12).fit(X, y)
    options = {"solver": "saga", "tol": 1e-9, "max_iter": 100_000, "random_state": 0}
    binary = linear_model.LogisticRegression(C=1 / (0.05 * len(y)), l1_ratio=l1_ratio, **options)
    theirs = OneVsRestClassifier(binary).fit(X, y)
    assert_allclose(ours.coef_, np.vstack([each.coef_ for each in theirs.estimators_]), atol=1e-4)
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)


@pytest.mark.parametrize("kind", [rnbpg.LinearSVC, rnbpg.SparseLogisticRegression])
def test_positive_leaves_no_negative_coefficient(wine, kind):
    assert kind().fit(*wine).coef_.min() < 0
    constrained = kind(positive=True).fit(*wine).coef_
    assert constrained.min() == 0 < constrained.max()
