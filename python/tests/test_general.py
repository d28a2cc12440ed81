"""`GeneralizedLinearModel`, its cross-validated twin and `CoxRegression`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import linear_model, metrics
from sklearn.base import is_classifier, is_regressor
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit
from sklearn.multiclass import OneVsRestClassifier

from rnbpg import CoxRegression, GeneralizedLinearModel, GeneralizedLinearModelCV
from test_outcomes import (
    CLASSES,
    EVENTS,
    ROWS,
    STRATA,
    TARGETS,
    TIMES,
    WEIGHTS,
    X,
    Y,
    assert_l1_optimal,
    partial_likelihood,
)


def test_counts_with_an_exposure_are_rates_with_weights():
    model = GeneralizedLinearModel("poisson", "l2", lam=3, tol=1e-12)
    model.fit(X, TIMES, offset=np.log(WEIGHTS))
    theirs = linear_model.PoissonRegressor(alpha=3 / WEIGHTS.sum(), tol=1e-10)
    theirs.fit(X, TIMES / WEIGHTS, WEIGHTS)
    assert is_regressor(model) and not hasattr(model, "predict_proba")
    assert_allclose(model.predict(X, np.log(WEIGHTS)), WEIGHTS * theirs.predict(X), rtol=1e-5)
    assert model.score(X, TIMES, offset=0) == pytest.approx(theirs.score(X, TIMES), rel=1e-5)
    with pytest.raises(ValueError, match="fitted with an offset"):
        model.predict(X)


def test_standardising_factors_and_bounds_meet_the_optimality_conditions():
    factors = np.array([1, 2, 0.1, 1, 3])
    options = {"standardize": True, "penalty_factors": factors, "bounds": (None, 0.7)}
    model = GeneralizedLinearModel("huber", alpha=0.02, delta=0.5, tol=1e-12, **options).fit(X, Y)
    pulls = X.T @ (Y - model.predict(X)).clip(-0.5, 0.5) / (ROWS * 0.02 * factors * X.std(axis=0))
    assert model.coef_[0] == pytest.approx(0.7) and pulls[0] > 1
    assert_l1_optimal(model.coef_[1:], pulls[1:])


@pytest.mark.parametrize("loss", ["logistic", "multinomial"])
def test_a_classifier_has_the_probabilities_of_scikit_learn(wine, loss):
    model = GeneralizedLinearModel(loss, "l2", tol=1e-12).fit(*wine)
    theirs = linear_model.LogisticRegression(solver="newton-cg", tol=1e-10)
    theirs = (OneVsRestClassifier(theirs) if loss == "logistic" else theirs).fit(*wine)
    assert is_classifier(model) and np.array_equal(model.predict(wine[0]), theirs.predict(wine[0]))
    assert_allclose(model.predict_proba(wine[0]), theirs.predict_proba(wine[0]), atol=1e-5)


def test_a_ratio_is_of_the_strength_that_makes_every_class_zero():
    model = GeneralizedLinearModel("logistic", lam_ratio=0.999, tol=1e-12).fit(X, CLASSES)
    assert np.count_nonzero(model.coef_) == 1


def test_several_targets_under_a_group_penalty_are_the_multi_task_lasso():
    model = GeneralizedLinearModel(penalty="group", alpha=0.2, tol=1e-12).fit(X, TARGETS)
    theirs = linear_model.MultiTaskLasso(0.2, tol=1e-12).fit(X, TARGETS)
    assert_allclose(model.predict(X), theirs.predict(X), atol=1e-5)


@pytest.mark.parametrize("cv", [KFold(7), TimeSeriesSplit(3)], ids=["shared out", "any"])
@pytest.mark.parametrize("select", ["best", "one_se"])
def test_cross_validation_has_the_errors_of_a_plain_loop(cv, select):
    alphas, splits = np.geomspace(2, 0.01, 12), list(cv.split(X))
    options = {"alphas": alphas, "cv": cv, "select": select, "measure": "absolute_error"}
    model = GeneralizedLinearModelCV("poisson", "l2", tol=1e-12, **options).fit(X, TIMES, WEIGHTS)

    def theirs(alpha, rows):
        regressor = linear_model.PoissonRegressor(alpha=alpha, solver="newton-cholesky", tol=1e-12)
        return regressor.fit(X[rows], TIMES[rows], WEIGHTS[rows])

    def error(alpha, train, test):
        found = theirs(alpha, train).predict(X[test])
        return metrics.mean_absolute_error(TIMES[test], found, sample_weight=WEIGHTS[test])

    errors = np.array([[error(alpha, *split) for split in splits] for alpha in alphas])
    assert_allclose(model.fold_errors_, errors, rtol=1e-4)
    shares = np.array([WEIGHTS[test].sum() for _, test in splits])
    means = errors @ shares / shares.sum()
    spread = np.sqrt(np.cov(errors[means.argmin()], aweights=shares, ddof=0) / (len(splits) - 1))
    assert model.alpha_ == alphas[means <= means.min() + (select == "one_se") * spread].max()
    assert_allclose(model.coef_, theirs(model.alpha_, slice(None)).coef_, atol=1e-5)


@pytest.mark.parametrize("loss", ["logistic", "multinomial", "hinge"])
def test_a_cross_validated_classifier_beats_its_strongest_penalty(wine, loss):
    model = GeneralizedLinearModelCV(loss, alphas=8, measure="misclassification").fit(*wine)
    assert model.errors_.min() < 0.05 and model.score(*wine) > 0.95
    assert model.alpha_ < model.alphas_[0]


def test_a_cross_validated_mcp_finds_the_true_features():
    model = GeneralizedLinearModelCV(penalty="mcp", alphas=20, select="one_se").fit(X, Y)
    assert np.flatnonzero(model.coef_).tolist() == [0, 1]


RECORDS = np.rec.fromarrays([EVENTS, TIMES], names=["died", "days"])


@pytest.mark.parametrize(
    "y, event", [(TIMES, EVENTS), (np.c_[TIMES, EVENTS], None), (RECORDS, None)], ids=[*"abc"]
)
def test_cox_regression_is_optimal_and_scores_its_concordance(y, event):
    model = CoxRegression(lam=3, tol=1e-12).fit(X, y, event=event)
    assert_l1_optimal(model.coef_, -partial_likelihood(model.coef_, "efron", 0 * Y)[1] / 3)
    risks = model.predict(X)
    is_later = np.less.outer(TIMES, TIMES) | (np.equal.outer(TIMES, TIMES) & ~EVENTS)
    orders = (1 + np.sign(np.subtract.outer(risks, risks))) / 2
    assert model.score(X, y, event=event) == pytest.approx(
        orders[is_later & EVENTS[:, None]].mean()
    )


def test_without_coefficients_survival_follows_nelson_and_aalen_in_each_stratum():
    model = CoxRegression(lam=1e3, ties="breslow").fit(X, TIMES, event=EVENTS, strata=STRATA)
    curves = model.predict_survival(X[:2], [4], strata=STRATA[:2])
    for curve, stratum in zip(curves, STRATA[:2], strict=True):
        own = STRATA == stratum
        hazard = sum(1 / (own & (TIMES >= end)).sum() for end in TIMES[own & EVENTS & (TIMES <= 4)])
        assert curve == pytest.approx([np.exp(-hazard)])
    with pytest.raises(ValueError, match="stratum 'north' had no event"):
        model.predict_survival(X[:1], [4], strata=["north"])


def test_a_cox_model_is_tuned_as_by_a_grid_search():
    options = {"alphas": [0.3, 0.1, 0.01], "cv": KFold(3), "measure": "concordance", "tol": 1e-10}
    model = GeneralizedLinearModelCV("cox", **options).fit(X, RECORDS)
    search = GridSearchCV(CoxRegression(tol=1e-10), {"alpha": model.alphas_}, cv=KFold(3))
    assert_allclose(1 - model.errors_, search.fit(X, RECORDS).cv_results_["mean_test_score"])
