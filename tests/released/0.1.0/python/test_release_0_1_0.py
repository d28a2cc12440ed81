"""A program written against release 0.1.0, and the pickles that it wrote."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import LeaveOneGroupOut

import rnbpg

# A name may be deprecated, as long as it keeps working.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

RELEASE = Path(__file__).parent.parent

# Centred orthogonal columns a, b and c of mean square 1. Least squares on Y at an alpha therefore
# gives the penalty's prox of 4, -2 and 1/2. With l2, only a gets a coefficient for BINARY.
X = np.array([[1.0, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
Y = 20 + X @ [4, -2, 0.5]
BINARY = np.array([1, 1, 0, 0])
LASSO, NET = [3, -1, 0], [3.75 / 1.75, -1, 0.25 / 1.75]
ONES = np.ones(4)

CONTROLS = {"tol": 1e-9, "max_iter": 100_000, "n_jobs": 1, "random_state": 0}
SHARED = CONTROLS | {"fit_intercept": True, "positive": False}
SKLEARN = {"precompute": False, "copy_X": True, "selection": "random"}
SKGLM = {"warm_start": True, "max_epochs": 50, "p0": 5, "ws_strategy": "fixpoint", "verbose": 0}
# With no epoch to take, the answer is the start.
WITHOUT_STEPS = {"method": "rbcd", "max_iter": 0}


def near(expected):
    return pytest.approx(np.asarray(expected, dtype=float), rel=5e-4, abs=5e-4)


def test_the_version_and_the_names_that_a_star_imports():
    assert tuple(map(int, rnbpg.__version__.split(".")[:2])) >= (0, 1)
    assert set(rnbpg.__all__) >= {
        *("ElasticNet", "ElasticNetCV", "GroupLasso", "Lasso", "LassoCV", "LinearSVC"),
        *(
            "MCPRegression",
            "Result",
            "SparseLogisticRegression",
            "enet_path",
            "lasso_path",
            "solve",
        ),
    }


@pytest.mark.parametrize(
    ("estimator", "coef"),
    [
        (rnbpg.Lasso(), LASSO),
        (rnbpg.Lasso(2, tol=1e-9, positive=True), [2, 0, 0]),
        (rnbpg.Lasso(alpha=1, warm_start=True, **SHARED, **SKLEARN), LASSO),
        (rnbpg.ElasticNet(), [3.5 / 1.5, -1, 0]),
        (rnbpg.ElasticNet(2, tol=1e-9), [1.5, -0.5, 0]),
        (rnbpg.ElasticNet(alpha=1, l1_ratio=0.25, warm_start=True, **SHARED, **SKLEARN), NET),
        (rnbpg.MCPRegression(), [4, -1.5, 0]),
        (rnbpg.MCPRegression(1, 5, [1, 1, 0]), [3.75, -1.25, 0.5]),
        (rnbpg.MCPRegression(alpha=1, gamma=5, weights=None, **SHARED, **SKGLM), [3.75, -1.25, 0]),
        (rnbpg.GroupLasso(), LASSO),
        (rnbpg.GroupLasso([2, 1], 1, [5**0.5, 0.25], tol=1e-9), [2, -1, 0.25]),
        (rnbpg.GroupLasso([[0, 1], [2]], 5**0.5, tol=1e-9), [2, -1, 0]),
        (rnbpg.GroupLasso(groups=2, alpha=5**0.5, weights=None, **SHARED, **SKGLM), [2, -1, 0]),
    ],
)
def test_regressors(estimator, coef):
    estimator = clone(estimator).set_params(tol=1e-9)
    assert estimator.fit(X=X, y=Y, sample_weight=ONES, check_input=True) is estimator
    assert estimator.coef_ == near(coef)
    assert estimator.sparse_coef_.toarray() == near([coef])
    assert estimator.intercept_ == near(20)
    assert estimator.predict(X=X) == near(20 + X @ coef)
    assert estimator.score(X, Y) == near(1 - np.mean((Y - 20 - X @ coef) ** 2) / np.var(Y))
    assert estimator.n_iter_ >= 1 and estimator.n_features_in_ == 3
    is_convex = not isinstance(estimator, rnbpg.MCPRegression)
    assert estimator.dual_gap_ == near(0) if is_convex else np.isnan(estimator.dual_gap_)


@pytest.mark.parametrize("kind", [np.float32, np.ndarray.tolist, sparse.csr_array, pd.DataFrame])
def test_kinds_of_data_and_several_targets(kind):
    lasso = rnbpg.Lasso(tol=1e-9).fit(kind(X), np.column_stack([Y, -Y]), ONES)
    assert lasso.coef_ == near([LASSO, np.negative(LASSO)])
    assert lasso.intercept_ == near([20, -20])
    assert isinstance(lasso, rnbpg.ElasticNet) and lasso.l1_ratio == 1


def test_cross_validation():
    twice, target, halves = np.vstack([X, X]), np.tile(Y, 2), np.repeat([0, 1], 4)
    others = SHARED | SKLEARN | {"verbose": 0}
    lasso = rnbpg.LassoCV(eps=0.25, alphas=3, n_alphas=None, cv=LeaveOneGroupOut(), **others)
    lasso.fit(X=twice, y=target, sample_weight=np.ones(8), groups=halves)
    assert lasso.alphas_ == near([4, 2, 1])
    assert lasso.mse_path_ == near([[20.25] * 2, [8.25] * 2, [2.25] * 2])
    assert [lasso.alpha_, lasso.intercept_, lasso.dual_gap_] == near([1, 20, 0])
    assert lasso.coef_ == near(LASSO) and lasso.n_iter_ >= 1
    assert lasso.predict(X=X) == near([22, 24, 16, 18])

    net = rnbpg.ElasticNetCV(l1_ratio=[0.25, 1], eps=0.5, alphas=[1, 2], cv=2, **others)
    net.fit(twice, target)
    assert [net.alpha_, net.l1_ratio_, *net.coef_] == near([1, 1, *LASSO])
    assert net.mse_path_.shape == (2, 2, 2)
    net = rnbpg.ElasticNetCV(n_alphas=2, eps=0.25, cv=2).fit(twice, target)
    assert net.alphas_ == near([8, 2])


@pytest.mark.parametrize(
    ("path", "own", "last"),
    [
        (rnbpg.lasso_path, {}, LASSO),
        (rnbpg.LassoCV.path, {}, LASSO),
        (rnbpg.enet_path, {"l1_ratio": 0.25}, NET),
        (rnbpg.ElasticNet.path, {"l1_ratio": 0.25}, NET),
        (rnbpg.ElasticNetCV.path, {"l1_ratio": 0.25}, NET),
        (rnbpg.Lasso.path, {"l1_ratio": 1}, LASSO),
    ],
)
def test_paths(path, own, last):
    first = 4 / own.get("l1_ratio", 1)
    alphas, coefs, gaps = path(X, Y, n_alphas=2, eps=1 / first, **own, **CONTROLS)
    assert alphas == near([first, 1]) and gaps == near([0, 0])
    assert coefs.T == near([[0, 0, 0], last])
    ignored = SKLEARN | {"Xy": None, "verbose": 0, "check_input": True, "do_screening": True}
    given = {"alphas": [1], "coef_init": [1, 1, 1], "sample_weight": ONES, "positive": True}
    _, coefs, _, n_iters = path(X=X, y=Y, return_n_iter=True, **given, **own, **ignored, **CONTROLS)
    assert coefs.T == near([np.maximum(last, 0)]) and len(n_iters) == 1


SVC = {"intercept_scaling": 2, "class_weight": "balanced", "multi_class": "ovr", "dual": True}


@pytest.mark.parametrize(
    ("estimator", "first"),
    [
        (rnbpg.LinearSVC(), 8 / 9),
        (rnbpg.LinearSVC("l1", "squared_hinge", C=0.25), 0.5),
        (rnbpg.LinearSVC("l2", "hinge", C=0.125, class_weight={"no": 0.5, "yes": 0.5}), 0.25),
        (
            rnbpg.LinearSVC(
                penalty="l2", loss="smoothed_hinge", C=0.125, smoothing=2, warm_start=True, **SVC
            ),
            0.2,
        ),
        (rnbpg.LinearSVC(verbose=0, **SHARED), 8 / 9),
        (rnbpg.SparseLogisticRegression(0.25), np.log(3)),
        (rnbpg.SparseLogisticRegression(2, 0, warm_start=True, max_epochs=5, verbose=0), 0.22232),
        (rnbpg.SparseLogisticRegression(alpha=0.25, l1_ratio=1, **SHARED), np.log(3)),
    ],
)
def test_classifiers(estimator, first):
    labels = ["yes", "yes", "no", "no"]
    estimator = clone(estimator).set_params(tol=1e-9).fit(X=X, y=labels, sample_weight=ONES)
    assert estimator.classes_.tolist() == ["no", "yes"]
    assert estimator.coef_ == near([[first, 0, 0]]) and estimator.intercept_ == near([0])
    assert estimator.dual_gap_ == near(0) and estimator.n_iter_ >= 1
    assert sparse.issparse(estimator.sparsify().coef_)
    assert estimator.decision_function(X=X) == near(first * X[:, 0])
    assert isinstance(estimator.densify().coef_, np.ndarray)
    assert estimator.predict(X=X).tolist() == labels and estimator.score(X, labels) == 1


def test_probabilities():
    estimator = rnbpg.SparseLogisticRegression(tol=1e-9).fit(X, BINARY)
    assert estimator.predict_proba(X=X[:1]) == near([[0.01, 0.99]])
    assert np.exp(estimator.predict_log_proba(X=X[2:3])) == near([[0.99, 0.01]])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_crammer_singer_is_taken():
    svc = rnbpg.LinearSVC(multi_class="crammer_singer").fit(X, BINARY)
    assert svc.predict(X).tolist() == BINARY.tolist()


def test_an_early_stop_warns():
    with pytest.warns(ConvergenceWarning):
        rnbpg.solve(X, BINARY, loss="logistic", method="rbcd", max_iter=1)


def test_a_result():
    result = rnbpg.solve(X=X, y=Y, lam=4, method="rbcd", block_size=2, trace_every=1, **CONTROLS)
    assert isinstance(result, rnbpg.Result)
    assert (result.status, result.criterion) == ("converged", "gap")
    assert (result.lam, result.alpha, result.dual, result.classes) == (4, None, None, None)
    assert result.coef == near(LASSO)
    figures = [result.intercept, result.objective, result.gap, result.stationarity]
    assert figures == near([20, 20.5, 0, 0])
    assert (result.block_size, result.threads) == (2, 1)
    last = result.trace[-1]
    assert [last["objective"], last["gap"]] == near([20.5, 0])
    for name in ["iterations", "epochs", "seconds"]:
        assert 0 < last[name] <= getattr(result, name)


def test_a_result_made_by_hand_is_a_start():
    start = rnbpg.Result(
        coef=np.array([0.25, 0, 0]),
        intercept=0.0,
        dual=ONES,
        classes=(0.0, 1.0),
        lam=16.0,
        alpha=None,
        status="converged",
        criterion="gap",
        objective=3.5,
        gap=0.0,
        stationarity=0.0,
        iterations=0,
        epochs=0.0,
        block_size=1,
        threads=1,
        seconds=0.0,
        trace=None,
    )
    result = rnbpg.solve(X, BINARY, loss="hinge", lam=16, start=start, **WITHOUT_STEPS)
    assert result.coef == near(start.coef) and result.dual == near(ONES)
    assert result.classes == (0, 1)


@pytest.mark.parametrize(
    ("options", "coef"),
    [
        ({"loss": "squared", "penalty": "l1"}, LASSO),
        ({"penalty": "l2"}, [2, -1, 0.25]),
        ({"penalty": "elastic_net", "l1_ratio": 0.25}, NET),
        ({"penalty": "group", "groups": ["x", "x", "y"]}, [2.73509, -1.36754, 0]),
        ({"penalty": "sparse_group", "groups": [0, 0, 1]}, [2.85007, -1.22146, 0]),
        ({"penalty": "mcp"}, [4, -1.5, 0]),
        ({"penalty": "scad", "gamma": 5}, [11 / 3, -1, 0]),
        ({"penalty": "l0"}, [4, -2, 0]),
        ({"alpha": None, "lam_ratio": 0.5}, [2, 0, 0]),
        ({"alpha": None}, [3.96, -1.96, 0.46]),
        ({"positive": True}, [3, 0, 0]),
        ({"bounds": (-0.5, [2, 2, 2])}, [2, -0.5, 0]),
        ({"bounds": (None, 2)}, [2, -1, 0]),
        ({"penalty_factors": [2, np.inf, 0]}, [2, 0, 0.5]),
        ({"alpha": None, "lam": 8, "sample_weight": 2 * ONES, "offset": X[:, 0]}, [2, -1, 0]),
        ({"method": "auto", "gram_limit": 0, "memory": 4, "start": [1, 1, 1]}, LASSO),
        ({"method": "rnbpg", "growth": 1.5, "sufficient_decrease": 1e-3}, LASSO),
        ({"method": "rnbpg", "first_curvature": "along_step", "curvature_clip": (1, 9)}, LASSO),
        ({"method": "rnbpg", "first_curvature": "previous_step", "sampling": "uniform"}, LASSO),
        ({"method": "rnbpg", "first_curvature": "lipschitz", "sampling": "lipschitz"}, LASSO),
        ({"method": "rnbpg", "first_curvature": "half_of_last", "sampling": "permutation"}, LASSO),
        ({"method": "rbcd_ls", "blocks": [0, 1, 0], "sampling": [3, 1]}, LASSO),
        ({"random_state": np.random.default_rng(0), "n_jobs": -1}, LASSO),
        ({"random_state": np.random.RandomState(0), "n_jobs": -2}, LASSO),
    ],
)
def test_penalties_and_methods(options, coef):
    assert rnbpg.solve(X, Y, **{"alpha": 1, "tol": 1e-9} | options).coef == near(coef)


def test_how_the_features_enter():
    assert rnbpg.solve(2 * X, Y, alpha=1, standardize=True, tol=1e-9).coef == near([1.5, -0.5, 0])
    assert rnbpg.solve(X, Y, alpha=1, fit_intercept=False).intercept == 0


@pytest.mark.parametrize(
    ("options", "first", "objective"),
    [
        ({"loss": "huber", "delta": 0.2}, 0.1, 0.07),
        ({"loss": "cauchy", "delta": 2}, 0.16358, 0.08256),
        ({"loss": "poisson"}, 0.20053, 0.79651),
        ({"loss": "logistic"}, 0.22232, 0.63758),
        ({"loss": "hinge"}, 0.5, 0.75),
        ({"loss": "smoothed_hinge", "smoothing": 2}, 0.2, 0.2),
        ({"loss": "squared_hinge"}, 0.5, 0.5),
    ],
)
def test_losses(options, first, objective):
    result = rnbpg.solve(X, BINARY, penalty="l2", alpha=2, tol=1e-9, **options)
    assert [*result.coef, result.objective, result.alpha] == near([first, 0, 0, objective, 2])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"max_iter": 1}, "max_epochs"),
        ({"time_limit": 0}, "time_limit"),
        ({"target_objective": 0.1}, "target_reached"),
    ],
)
def test_early_stops(limit, status):
    result = rnbpg.solve(X, BINARY, loss="logistic", alpha=1e-4, method="rbcd", **limit)
    assert result.status == status


def test_bad_input_is_a_value_error():
    with pytest.raises(ValueError):
        rnbpg.solve(X, Y[:3])


PICKLED = [
    *("ElasticNet", "ElasticNetCV", "GroupLasso", "Lasso", "LassoCV", "LinearSVC"),
    *("LinearSVC-sparsified", "MCPRegression", "SparseLogisticRegression"),
]


def plants():
    table = pd.read_csv(RELEASE / "data/plants.csv")
    return table[["depth", "age", "shade"]], table["height"], table["kind"]


def unpickle(name):
    """The object, once it is shown to hold all that it held; and what its methods returned."""
    path = RELEASE / f"stored/pickles/{name}.pickle"
    found, held = pickle.loads(path.read_bytes()), json.loads(path.with_suffix(".json").read_text())
    assert type(found) is getattr(rnbpg, name.split("-")[0])
    for attribute, expected in held["attributes"].items():
        value = getattr(found, attribute)
        value = value.toarray() if sparse.issparse(value) else value
        value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        np.testing.assert_equal(value, expected, err_msg=attribute)
    return found, held.get("outputs")


@pytest.mark.parametrize("name", PICKLED)
def test_a_pickled_estimator_predicts_and_is_fitted_again(name):
    (estimator, outputs), (features, height, kind) = unpickle(name), plants()
    for method, expected in outputs.items():
        found = getattr(estimator, method)(features[:6])
        if found.dtype.kind == "f":
            assert found == pytest.approx(np.array(expected), rel=1e-9)
        else:
            assert found.tolist() == expected
    # This fails if an estimator gains a parameter that its old pickles lack.
    target = kind if hasattr(estimator, "classes_") else height
    fresh = clone(estimator).set_params(tol=1e-9).fit(features, target)
    assert estimator.set_params(tol=1e-9).fit(features, target).coef_ == near(fresh.coef_)


def test_a_pickled_svm_starts_from_its_dual_variables():
    (svc, _), (features, _, kind) = unpickle("LinearSVC"), plants()
    stored = svc.coef_.copy()
    # Without them, the answer would be zero and come with a warning.
    assert svc.set_params(tol=1e-6, max_iter=0).fit(features, kind).coef_ == near(stored)


def test_a_pickled_result_is_a_start():
    (stored, _), (features, height, _) = unpickle("Result"), plants()
    result = rnbpg.solve(features, height > 0.5, loss="hinge", lam=2, start=stored, **WITHOUT_STEPS)
    assert result.status == "converged" and result.coef == near(stored.coef)
