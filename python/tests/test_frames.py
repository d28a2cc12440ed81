"""Data frames with text and categorical columns."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn import linear_model

import rnbpg

RANDOM = np.random.default_rng(0)
COLUMNS = {
    "soil": RANDOM.choice(["sand", "clay", "Loam"], 80).tolist(),
    "depth": RANDOM.normal(size=80),
    "site": RANDOM.choice(["b", "a"], 80).tolist(),
    "age": RANDOM.integers(0, 9, 80),
}
NAMES = ["soil=Loam", "soil=clay", "soil=sand", "depth", "site=a", "site=b", "age"]
DUMMIES = pd.get_dummies(pd.DataFrame(COLUMNS), prefix_sep="=", dtype=float)[NAMES]
Y = DUMMIES.to_numpy() @ [2, 0, -1, 1, 0, 0, 0.3] + RANDOM.normal(0, 0.1, 80)
FRAMES = {
    "text": pd.DataFrame(COLUMNS),
    "objects": pd.DataFrame(COLUMNS).astype({"soil": object, "age": object}),
    "categories": pd.DataFrame(COLUMNS).astype({"site": pd.CategoricalDtype(["c", "b", "a"])}),
    "polars text": pl.DataFrame(COLUMNS),
    "polars categories": pl.DataFrame(COLUMNS).cast(
        {"soil": pl.Categorical, "site": pl.Enum(["c", "b", "a"])}
    ),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_levels_are_fitted_as_dummies_and_come_back_by_name(frame):
    theirs = linear_model.ElasticNet(0.01, tol=1e-13, max_iter=10**5).fit(DUMMIES, Y)
    ours = rnbpg.ElasticNet(0.01, tol=1e-12).fit(frame, Y)
    assert list(ours.named_coef_) == NAMES and ours.feature_names_in_.tolist() == list(COLUMNS)
    assert_allclose(list(ours.named_coef_.values()), theirs.coef_, atol=1e-5)
    assert_allclose(ours.predict(frame[:2]), theirs.predict(DUMMIES[:2]), atol=1e-5)
    result = rnbpg.solve(frame, Y, penalty="elastic_net", alpha=0.01, tol=1e-12)
    assert result.names == rnbpg.path(frame, Y, alphas=2).names == NAMES
    assert_allclose(result.coef, theirs.coef_, atol=1e-5)


def test_a_columns_levels_are_a_group_and_share_its_factor():
    model = rnbpg.GeneralizedLinearModel(penalty="group", alpha=0.05).fit(FRAMES["text"], Y)
    assert (model.coef_ != 0).tolist() == [True] * 4 + [False] * 2 + [True]
    model.set_params(penalty_factors=[np.inf, 1, 1, 1]).fit(FRAMES["text"], Y)
    assert not model.coef_[:3].any() and model.coef_[3]


def test_categories_that_are_numbers_are_levels_only_in_the_general_models():
    frame = pd.DataFrame({"age": pd.Categorical(COLUMNS["age"])})
    theirs = linear_model.Ridge().fit(frame, Y)
    assert_allclose(rnbpg.Ridge().fit(frame, Y).coef_, theirs.coef_)
    names = list(rnbpg.GeneralizedLinearModel().fit(frame, Y).named_coef_)
    assert names == [f"age={age}" for age in range(9)]


def test_an_unseen_level_counts_as_none():
    model, row = rnbpg.Ridge().fit(FRAMES["text"], Y), FRAMES["text"][:1]
    with pytest.warns(UserWarning, match="'soil' that the model has not seen.*peat"):
        found = model.predict(row.assign(soil="peat"))
    assert_allclose(found, model.predict(row) - model.named_coef_[f"soil={row.soil[0]}"])


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize(
    "values, cause",
    [(["a", None, "b"], "'c' has a missing value in row 1"), (["1", "2", "?"], r"such as '\?'")],
)
def test_gaps_and_stray_words_are_refused(library, values, cause):
    with pytest.raises(ValueError, match=cause):
        rnbpg.Lasso().fit(library.DataFrame({"c": values}), [1, 2, 3])


def test_many_levels_take_no_dense_copy():
    codes = np.arange(20_000) % 2000
    frame = pd.DataFrame({"town": pd.Categorical([f"t{code}" for code in codes])})
    tracemalloc.start()
    model = rnbpg.Lasso(1e-4).fit(frame, codes == 7)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20_000 * 2000 / 10
    assert [name for name, coef in model.named_coef_.items() if coef] == ["town=t7"]


def test_dates_are_refused_by_name():
    with pytest.raises(TypeError, match="'sown' holds dates"):
        rnbpg.Lasso().fit(FRAMES["text"].assign(sown=pd.Timestamp("2020-03-01")), Y)
