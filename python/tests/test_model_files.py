"""Models that go between Python and the command, which RNBPG_COMMAND names."""

import io
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone, is_classifier
from sklearn.exceptions import ConvergenceWarning

import rnbpg
from test_conformance import KINDS
from test_ecosystem import target_for

RELEASE = Path(__file__).parents[2] / "tests/released/0.1.0"
TABLE = RELEASE / "data/plants.csv"
PLANTS = pd.read_csv(TABLE)


def command(*arguments):
    if "RNBPG_COMMAND" not in os.environ:
        pytest.skip("RNBPG_COMMAND is not set")
    line = [os.environ["RNBPG_COMMAND"], *map(str, arguments)]
    return subprocess.run(line, check=True, stdout=subprocess.PIPE, text=True).stdout


def predicted(model, *flags, table=TABLE):
    return pd.read_csv(io.StringIO(command("predict", table, "--model", model, *flags)))


def assert_equal_predictions(found, expected):
    if np.asarray(expected).dtype.kind == "f":
        assert_allclose(np.squeeze(found), np.squeeze(expected), rtol=1e-12, atol=1e-12)
    else:
        assert list(found) == list(expected)


@pytest.mark.parametrize("kind", KINDS)
def test_every_estimator_is_saved_and_loaded(wine, tmp_path, kind):
    X = wine[0][:, :4]
    model = kind().fit(X, target_for(kind(), *wine))
    model.save(tmp_path / "first.json")
    loaded = rnbpg.load(tmp_path / "first.json")
    assert_equal_predictions(loaded.predict(X), model.predict(X))
    loaded.save(tmp_path / "second.json")
    assert (tmp_path / "first.json").read_text() == (tmp_path / "second.json").read_text()


@pytest.mark.parametrize(
    "model, target",
    [
        (rnbpg.LassoCV(alphas=5), "height"),
        (rnbpg.LinearSVR(), "height"),
        (rnbpg.PoissonRegressor(), "seeds"),
        (rnbpg.LogisticRegression(), "kind"),
        (rnbpg.LinearSVC(), "kind"),
        (rnbpg.MultiTaskLasso(0.1), ["height", "seeds"]),
    ],
    ids=str,
)
def test_the_command_predicts_from_a_saved_model(tmp_path, model, target):
    X = PLANTS[["shade", "soil", "depth"]]
    model = clone(model).fit(X, PLANTS[target])
    model.save(tmp_path / "model.json")
    found = predicted(tmp_path / "model.json")
    assert_equal_predictions(found.iloc[:, 0] if is_classifier(model) else found, model.predict(X))


def test_boolean_columns_are_saved_as_the_levels_that_the_command_reads(tmp_path):
    X = pd.get_dummies(PLANTS[["kind", "depth", "soil"]], columns=["soil"])
    X.to_csv(tmp_path / "X.csv", index=False)
    model = rnbpg.GeneralizedLinearModel(penalty="group", tol=1e-12).fit(X, PLANTS.height)
    model.save(tmp_path / "model.json")
    found = predicted(tmp_path / "model.json", table=tmp_path / "X.csv")
    assert_equal_predictions(found, model.predict(X))
    loaded = rnbpg.load(tmp_path / "model.json")
    assert_equal_predictions(loaded.predict(X.astype({"soil_clay": int})), model.predict(X))


def test_the_command_predicts_an_array_from_a_saved_model(tmp_path, diabetes):
    np.save(tmp_path / "X.npy", diabetes[0])
    (model := rnbpg.Ridge().fit(*diabetes)).save(tmp_path / "model.json")
    found = predicted(tmp_path / "model.json", table=tmp_path / "X.npy")
    assert_equal_predictions(found, model.predict(diabetes[0]))


@pytest.mark.parametrize(
    "flags",
    [
        "--target height --penalty group --group-size 2 --standardize",
        "--target height --target seeds --penalty group-elastic-net",
        "--target height --loss cauchy --penalty mcp --categorical seeds --upper 1",
        "--target seeds --loss poisson --offset shade",
        "--target kind --loss multinomial",
        "--target kind --loss logistic",
    ],
)
def test_a_model_of_the_command_predicts_the_same_once_loaded(tmp_path, flags):
    command("fit", TABLE, *flags.split(), "--model", tmp_path / "model.json")
    model, expected = rnbpg.load(tmp_path / "model.json"), predicted(tmp_path / "model.json")
    expected = expected.iloc[:, 0] if is_classifier(model) else expected
    assert_equal_predictions(expected, model.predict(PLANTS))


def test_survival_curves_go_both_ways(tmp_path):
    table = PLANTS.assign(died=np.arange(len(PLANTS)) % 4 > 0)
    table.astype({"died": int}).to_csv(tmp_path / "trial.csv", index=False)
    X = table[["depth", "age"]]
    model = rnbpg.CoxRegression().fit(X, table.seeds, event=table.died, strata=table.soil)
    model.save(tmp_path / "ours.json")
    flags = ["--loss", "cox", "--target", "seeds", "--event", "died", "--strata", "soil", "--model"]
    command("fit", tmp_path / "trial.csv", *flags, tmp_path / "theirs.json")
    for file in (tmp_path / "ours.json", tmp_path / "theirs.json"):
        expected = predicted(file, "--times", "1,3", table=tmp_path / "trial.csv").iloc[:, -2:]
        assert_allclose(rnbpg.load(file).predict_survival(table, [1, 3], table.soil), expected)
    curves = rnbpg.load(tmp_path / "ours.json").predict_survival(X, [1, 3], table.soil)
    assert_allclose(curves, model.predict_survival(X, [1, 3], table.soil))


def test_a_released_file_is_refitted_to_its_own_objective():
    file = RELEASE / "stored/models/text-columns.json"
    model = rnbpg.load(file)
    again = clone(model).fit(PLANTS[model.feature_names_in_], PLANTS.height)
    assert again.objective_ == pytest.approx(json.loads(file.read_text())["objective"], rel=2e-6)


@pytest.mark.parametrize("library", [pd, pl])
def test_a_loaded_model_fills_gaps_as_the_command_does(tmp_path, library):
    train, new, file = tmp_path / "train.csv", tmp_path / "new.csv", tmp_path / "model.json"
    table, row = PLANTS[["height", "depth", "age", "soil"]], PLANTS.index
    table = table.assign(depth=table.depth.mask(row % 5 == 0), soil=table.soil.mask(row % 7 == 0))
    table.to_csv(train, index=False)
    # These rows have other means, and gaps in a column that had none.
    rows = table.assign(age=table.age.mask(row % 3 == 0)).head(16)
    rows.to_csv(new, index=False)
    flags = "--target height --penalty l2 --impute mean --model"
    command("fit", train, *flags.split(), file)

    model = rnbpg.load(file)
    assert model.coef_.all()
    found = model.predict(library.read_csv(new))
    assert_equal_predictions(found, predicted(file, table=new))
    fills = {"depth": table.depth.mean(), "age": table.age.mean(), "soil": "(missing)"}
    assert_equal_predictions(found, model.predict(rows.fillna(fills)))


@pytest.mark.parametrize("library", [pd, pl])
def test_gaps_are_filled_with_what_the_file_holds(monkeypatch, library):
    stored = json.loads((RELEASE / "stored/models/regression.json").read_text())
    columns = [
        {"name": "depth", "role": "feature", "imputed": 5.0},
        {"name": "soil", "role": "feature", "levels": ["(missing)", "clay"]},
    ]
    stored["schema"] = {"width": 3, "columns": columns, "imputation": "mean"}
    stored["model"] |= {"penalty_factors": None, "bounds": None}
    stored["rules"] = [{"intercept": 0, "indices": [0, 1, 2], "values": [1, 10, 100]}]
    monkeypatch.setattr(rnbpg._engine, "read_model", lambda _: json.dumps(stored))
    X = library.DataFrame({"soil": ["clay", None], "depth": [None, 2.0]})
    assert rnbpg.load(TABLE).predict(X).tolist() == [105, 12]


def test_bad_files_and_models_that_no_file_holds_are_named(tmp_path):
    with pytest.raises(FileNotFoundError):
        rnbpg.load(tmp_path / "absent.json")
    with pytest.raises(ValueError, match="not an rnbpg model file"):
        rnbpg.load(TABLE)
    with pytest.warns(ConvergenceWarning, match="unfinished"):
        rnbpg.load(RELEASE / "stored/models/unfinished.json")
    X, Y = PLANTS[["depth"]], PLANTS[["height", "seeds"]]
    with pytest.raises(ValueError, match="different alphas"):
        rnbpg.Ridge([1, 2]).fit(X, Y).save(tmp_path / "model.json")
    with pytest.raises(OSError, match="absent"):
        rnbpg.Ridge().fit(X, Y).save(tmp_path / "absent/model.json")
