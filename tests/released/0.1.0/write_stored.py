"""How data/ and stored/ were written: `python write_stored.py PATH_OF_RNBPG EMPTY_FOLDER`.

Both the command and the installed package must be of release 0.1.0.
"""

import json
import math
import os
import pickle
import random
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import rnbpg

# Centred orthogonal columns of mean square 1, with y = 20 + 4a - 2b + c/2 exactly.
X = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]] * 2, dtype=float)
Y = 20 + X @ [4, -2, 0.5]
SECOND_HALF = np.repeat([0, 1], 4)

# Between them: every loss, penalty, spelling, method, kind of schema and kind of offset.
MODELS = {
    "regression": "rows.svm --lambda 2 --positive --penalty-factors 1,0,inf,2 --seed 7",
    "bounded": "rows.svm --index-base 0 --loss huber --delta 0.8 --penalty elastic-net "
    "--l1-ratio 0.3 --alpha 0.05 --lower -0.5 --upper 1=1.5 --method rbcd-ls --sigma 0.001 "
    "--sampling lipschitz --block-size 2 --threads 1 --time-limit 60",
    "classes": "plants.csv --target kind --drop height --drop seeds --loss logistic "
    "--penalty sparse-group --l1-ratio 0.4 --groups columns --alpha 0.01",
    "svm": "signs.svm --loss hinge --lambda 2",
    "svm-classes": "plants.csv --target kind --drop height --drop seeds --loss smoothed-hinge "
    "--smoothing 0.5 --alpha 0.1 --method rnbpg --memory 5 --eta 1.5 --curvature-clip 1e-6,1e6 "
    "--first-curvature previous-step --sampling permutation",
    "text-columns": "plants.csv --target height --drop seeds --penalty group --groups columns "
    "--standardize --lambda-ratio 0.05",
    "offset-column": "plants.csv --target seeds --drop kind --drop height --offset shade "
    "--loss poisson --penalty mcp --gamma 4 --alpha 0.05",
    "offset-file": "bare.csv --target 1 --offset-file offsets.txt --loss cauchy --delta 9 "
    "--penalty scad --gamma 5 --alpha 0.6",
    "no-intercept": "signs.svm --loss squared-hinge --penalty l0 --lambda 2 --no-intercept",
    "unfinished": "rows.svm --lambda 2 --method rbcd --block-size 4 --max-epochs 1",
}
CHECKPOINTS = {
    "cv": "cv rows.svm --lambdas 8,2 --folds 2 --seed 1 --tol 1e-12",
    "svm": "fit signs.svm --loss hinge --lambda 2 --tol 1e-12",
    "unfinished": "fit rows.svm --lambda 2 --method rbcd --block-size 4 --max-epochs 1",
}


def write(name, rows, delimiter=",", encoding="utf-8"):
    lines = [
        delimiter.join(cell if isinstance(cell, str) else f"{cell:g}" for cell in row)
        for row in rows
    ]
    Path(name).write_text("\n".join(lines) + "\n", encoding=encoding)


def write_libsvm(name, target, matrix):
    pairs = [[f"{j}:{x:g}" for j, x in enumerate(row, 1) if x] for row in matrix]
    write(name, [[y, *row] for y, row in zip(target, pairs, strict=True)], " ")


def write_workbook(name, sheets):
    schemas = "http://schemas.openxmlformats.org"
    main, links = f"{schemas}/spreadsheetml/2006/main", f"{schemas}/officeDocument/2006"
    links += "/relationships"

    def relationships(kind, targets):
        listed = [
            f'<Relationship Id="{key}" Type="{links}/{kind}" Target="{target}"/>'
            for key, target in targets.items()
        ]
        space = f"{schemas}/package/2006/relationships"
        return f'<Relationships xmlns="{space}">{"".join(listed)}</Relationships>'

    def cell(place, value):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{place}"><v>{value:g}</v></c>'

    listed = "".join(
        f'<sheet name="{sheet}" sheetId="{k}" r:id="{sheet}"/>' for k, sheet in enumerate(sheets, 1)
    )
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{schemas}/package/2006/content-types"/>',
        "_rels/.rels": relationships("officeDocument", {"book": "xl/workbook.xml"}),
        "xl/workbook.xml": f'<workbook xmlns="{main}" xmlns:r="{links}">'
        f"<sheets>{listed}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": relationships(
            "worksheet", {sheet: f"worksheets/{sheet}.xml" for sheet in sheets}
        ),
    }
    for sheet, rows in sheets.items():
        cells = ""
        for i, row in enumerate(rows, 1):
            line = "".join(cell(f"{j}{i}", x) for j, x in zip("ABCD", row, strict=True))
            cells += f'<row r="{i}">{line}</row>'
        parts[f"xl/worksheets/{sheet}.xml"] = (
            f'<worksheet xmlns="{main}"><sheetData>{cells}</sheetData></worksheet>'
        )
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for part, text in parts.items():
            archive.writestr(part, text)


def write_orthogonal_data():
    def table(*columns, more=""):
        return [list("yabc" + more), *np.column_stack(columns)]

    plain, weights, offsets = table(Y, X), 3 - 2 * SECOND_HALF, X[:, 0]
    write("plain.csv", plain)
    write("bare.csv", plain[1:])
    write("gaps.csv", [*plain[:2], [0, 1, "NA", 1], *plain[2:]])
    write("scaled.csv", table(Y, X * [2, 1, 1]))
    write("binary.csv", table(X[:, 0] > 0, X))
    write("extras.csv", table(Y + 8 * SECOND_HALF, X, weights, offsets, SECOND_HALF, more="wok"))
    commas = [[f"{x:g}".replace(".", ",") for x in row] for row in plain[1:]]
    write("russian.csv", [[1, 2, 3, 4], ["цена", *"abc"], *commas], ";", "cp1251")
    write("tabs.txt", plain, "\t")
    write("spaces.txt", plain, " ")
    for name, values in {"target": Y, "weights": weights, "offsets": offsets}.items():
        write(f"{name}.txt", values[:, np.newaxis])
    write("factors.txt", [[0], [1], [math.inf]])
    write_libsvm("plain.svm", Y, X)
    header = [["%%MatrixMarket matrix array real general"], X.shape]
    write("plain.mtx", [*header, *X.T.reshape(-1, 1)], " ")
    np.save("plain.npy", X.astype(np.float32))
    np.savez_compressed("plain.npz", X=X, y=Y)
    write_workbook("plain.xlsx", {"negated": table(-Y, X), "plain": plain})


def write_random_data():
    draw, plants, matrix = random.Random(1), [], []
    for row in range(24):
        # Eighths add up exactly, so the journal's checksum of the data holds on any machine.
        depth, age, shade, other = (draw.randint(-12, 12) / 8 for _ in range(4))
        soil = ["clay", "loam", "sand"][row % 3]
        height = 2 * depth - age + (soil == "loam") + draw.randint(-8, 8) / 8
        kind = ["fern", "moss", "pine"][(height > -0.5) + (height > 1.5)]
        seeds = round(math.exp(1 + depth / 2 + shade))
        plants.append([height, kind, seeds, depth, age, soil, shade])
        matrix.append([depth, depth / 2 - age, shade * (row % 2), other + age])
    write("plants.csv", [["height", "kind", "seeds", "depth", "age", "soil", "shade"], *plants])
    heights = np.array([plant[0] for plant in plants])
    write_libsvm("rows.svm", heights, matrix)
    write_libsvm("signs.svm", np.where(heights > 0.5, 1, -1), matrix)


def write_with_command(command):
    def run(line):
        ran = subprocess.run([command, *line.split()], capture_output=True, text=True, check=False)
        assert ran.returncode == (3 if "--max-epochs" in line else 0), ran.stderr
        return ran.stdout

    for name, flags in MODELS.items():
        model = f"--model ../stored/models/{name}.json"
        run(f"fit {flags} {model}")
        offsets = "--offset-file offsets.txt" if "--offset-file" in flags else ""
        found = json.loads(run(f"predict {flags.split()[0]} {model} {offsets} --scores --json"))
        del found["notes"]
        Path(f"../stored/predictions/{name}.json").write_text(json.dumps(found) + "\n")
    for name, line in CHECKPOINTS.items():
        run(f"{line} --checkpoint ../stored/checkpoints/{name}")
    run("tune rows.svm --method rbcd-ls --block-sizes 3 --save-profile ../stored/profile.json")
    run("study signs.svm --figures 3 --threads 1 --output ../stored/study")
    for path in Path("../stored/study").iterdir():
        if path.name not in ("journal.jsonl", "figure3.csv", "figure3-traces.csv"):
            path.unlink()


def plain(value):
    value = value.toarray() if sparse.issparse(value) else value
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def write_pickles():
    plants = pd.read_csv("plants.csv")
    features, height, kind = plants[["depth", "age", "shade"]], plants["height"], plants["kind"]
    tall = height > 0.5
    estimators = {
        "Lasso": rnbpg.Lasso(0.1, warm_start=True).fit(features, height),
        "ElasticNet": rnbpg.ElasticNet(0.1, l1_ratio=0.3).fit(
            features, plants[["height", "seeds"]]
        ),
        "MCPRegression": rnbpg.MCPRegression(0.1, 4, [1, 2, 1]).fit(features, height),
        "GroupLasso": rnbpg.GroupLasso([[0, 2], [1]], 0.1).fit(features, height),
        "LassoCV": rnbpg.LassoCV(alphas=4, cv=3).fit(features, height),
        "ElasticNetCV": rnbpg.ElasticNetCV(l1_ratio=[0.3, 0.9], alphas=3, cv=2).fit(
            features, height
        ),
        "LinearSVC": rnbpg.LinearSVC(loss="hinge", tol=1e-12, warm_start=True).fit(features, kind),
        "LinearSVC-sparsified": rnbpg.LinearSVC("l1", C=0.2).fit(features, tall).sparsify(),
        "SparseLogisticRegression": rnbpg.SparseLogisticRegression(0.02, 0.8).fit(features, kind),
    }
    result = rnbpg.solve(features, tall, loss="hinge", lam=2, tol=1e-12, trace_every=1)
    held = {"Result": {"attributes": {name: plain(x) for name, x in vars(result).items()}}}
    for name, estimator in estimators.items():
        methods = ["predict", "decision_function", "predict_proba"]
        held[name] = {
            "attributes": {key: plain(x) for key, x in vars(estimator).items() if key[0] != "_"},
            "outputs": {
                method: plain(getattr(estimator, method)(features[:6]))
                for method in methods
                if hasattr(estimator, method)
            },
        }
    for name, value in (estimators | {"Result": result}).items():
        Path(f"../stored/pickles/{name}.pickle").write_bytes(pickle.dumps(value))
        Path(f"../stored/pickles/{name}.json").write_text(json.dumps(held[name]) + "\n")


if __name__ == "__main__":
    command, root = (Path(argument).resolve() for argument in sys.argv[1:])
    for folder in ["data", "stored/models", "stored/predictions", "stored/pickles"]:
        (root / folder).mkdir(parents=True)
    os.chdir(root / "data")
    write_orthogonal_data()
    write_random_data()
    write_with_command(command)
    write_pickles()
