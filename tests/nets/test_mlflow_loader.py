"""Logged models load beside a user's code that has the names of our packages."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import nets
from nets import mlflow_loader
from nets.mlflow_model import save_for_mlflow

ROOT = Path(nets.__file__).parents[1]
STORED = Path(__file__).parents[1] / "stored"
SCENARIO = {"magnitude": [6.5], "rjb_km": [10.0], "vs30_m_s": [400.0]}

# Imports the user's modules before or after the loading, and reports whose they then are.
USERS_PROGRAM = """
import importlib, json, sys
import pandas as pd
names, import_first = {names!r}, {import_first!r}
before = [importlib.import_module(name) for name in names if import_first]
{loading}
predicted = model.predict(pd.DataFrame({scenario!r}))
after = [importlib.import_module(name) for name in names]
assert [module.OWNER for module in after] == ["user"] * len(names)
assert not import_first or before == after
print(predicted.to_json(double_precision=15))
"""
THROUGH_MLFLOW = "import mlflow; model = mlflow.pyfunc.load_model({folder!r})"
# What MLflow does with the loader that a model names, without the seconds of importing MLflow.
AS_MLFLOW_DOES = """
sys.path.insert(0, {code!r})
model = importlib.import_module({loader!r})._load_pyfunc({data!r})
"""


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    return save_for_mlflow(nets.load_model("crustal"), tmp_path_factory.mktemp("logged"))


def predict_beside(users_files, folder, loading, import_first=True, scenario=SCENARIO):
    for name in users_files:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text('OWNER = "user"\n')
    names = [Path(name).parts[0].removesuffix(".py") for name in users_files]
    program = USERS_PROGRAM.format(
        names=names, import_first=import_first, loading=loading, scenario=scenario
    )
    run = subprocess.run(
        [sys.executable, "-c", program], cwd=folder, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return pd.DataFrame(json.loads(run.stdout))


def assert_is_crustal(predicted):
    expected = nets.load_model("crustal").predict(**SCENARIO).filter(like="psa_g")
    assert predicted[expected.columns].to_numpy() == pytest.approx(expected.to_numpy())


def test_mlflow_loads_a_model_beside_a_users_imported_packages(logged, tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    loading = THROUGH_MLFLOW.format(folder=str(logged))
    assert_is_crustal(predict_beside(["nets/__init__.py", "pipeline.py"], tmp_path, loading))


@pytest.mark.parametrize(
    ("users_file", "import_first"),
    [("nets/__init__.py", False), ("nets.py", True), ("pipeline/__init__.py", False)],
)
def test_a_model_loads_beside_either_name(logged, tmp_path, users_file, import_first):
    (loader,) = (logged / "code").glob("*.py")
    loading = AS_MLFLOW_DOES.format(
        code=str(loader.parent), loader=loader.stem, data=str(logged / "data" / "shakespec")
    )
    assert_is_crustal(predict_beside([users_file], tmp_path, loading, import_first))


@pytest.mark.parametrize("model", ["1.0.0/shape-network", "1.1.0/site-network"])
def test_a_model_of_an_earlier_release_loads_beside_a_users_pipeline(tmp_path, model):
    """MLflow calls `nets.pyfunc` for a model of 1.0, and so does the loader that 1.1 logged."""
    stored = pd.read_csv(STORED / model / "predicted.csv")
    inputs = [wanted.name for wanted in nets.load_model(STORED / model).card.inputs]
    scenario = stored.filter(inputs).dropna(axis=1).to_dict("list")
    loading = AS_MLFLOW_DOES.format(code="", loader="nets.pyfunc", data=str(STORED / model))
    predicted = predict_beside(["pipeline.py"], tmp_path, loading, scenario=scenario)
    assert predicted["shape_1"].tolist() == pytest.approx(stored["shape_1"].tolist(), rel=1e-4)


def test_an_installed_shakespec_serves_where_nothing_hides_it(logged):
    predictor = mlflow_loader._load_pyfunc(str(logged / "data" / "shakespec"))
    assert isinstance(predictor._model, nets.Model)


def test_no_import_in_the_private_copy_reaches_for_our_public_names():
    source = mlflow_loader.installed_source(ROOT)
    assert "nets/models/model.py" in source
    for name, text in source.items():
        imported = []
        for node in ast.walk(ast.parse(mlflow_loader.with_imports_inside("private", text))):
            if isinstance(node, ast.Import):
                imported += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                imported.append(node.module)
        assert not {module.partition(".")[0] for module in imported} & {"nets", "pipeline"}, name
