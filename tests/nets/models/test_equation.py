"""Equations as saved models: the shipped ones, and damaged ones."""

import json
import subprocess
import sys

import numpy as np
import pytest

from nets import load_model
from nets.models.catalogue import PRETRAINED
from pipeline.errors import InputError, ShakespecWarning


def edited(folder, **parameters):
    stored = json.loads((PRETRAINED / "evolved-pga/model.json").read_text("utf-8"))
    stored["parameters"] |= parameters
    (folder / "model.json").write_text(json.dumps(stored))
    return folder


@pytest.mark.parametrize(
    "parameters",
    [
        {"equations": {"any": "print(1)"}},
        {"equations": {"any": ["system", "M", "M"]}},
        {"equations": {"any": ["add", "M"]}},
        {"equations": {"any": ["add", "M", None]}},
        {"equations": {"any": ["add", "M", float("nan")]}},
        {"equations": {"any": []}},
        {"equations": {"any": "M", "thrust": "M"}},
        {"equations": {"normal": "M"}},
        {"offsets": {"normal": "0.1"}},
        {"logarithmic": "no"},
    ],
)
def test_a_damaged_equation_is_refused(tmp_path, parameters):
    with pytest.raises(InputError, match="not a valid model"):
        load_model(edited(tmp_path, **parameters))


def test_division_is_not_protected(tmp_path):
    equations = {"any": ["div", 1, ["sub", "M", 6]]}
    model = load_model(edited(tmp_path, equations=equations, logarithmic=False))
    with pytest.warns(ShakespecWarning, match="no positive pga_g for 2"):
        table = model.predict(magnitude=[5.5, 6, 6.5], rjb_km=10, vs30_m_s=400)
    np.testing.assert_array_equal(table["pga_g"], [np.nan, np.nan, 2])


def test_predicting_needs_only_numpy():
    code = """if True:
        import sys, nets, nets.models.model
        scenario = dict(magnitude=6, rjb_km=10, vs30_m_s=400)
        for name in ("evolved-pga", "gandomi-2011"):
            nets.models.model.predicted_columns(nets.load_model(name), scenario)
        print(*{"sympy", "deap", "pandas", "pydantic", "torch", "mlflow"} & set(sys.modules))
    """
    process = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert process.stdout.strip() == ""


@pytest.mark.parametrize("name", ["evolved-pga", "evolved-pgv", "evolved-pgd"])
def test_shipped_amplitudes_decay_with_distance_and_grow_with_magnitude(name):
    model = load_model(name)
    grid = np.meshgrid(np.linspace(5.2, 7.9, 28), np.linspace(0, 16.7, 90) ** 2, [130, 400, 1500])
    names = ("magnitude", "rjb_km", "vs30_m_s")
    inputs = {column: nodes.ravel() for column, nodes in zip(names, grid, strict=True)}
    values = model.predict(**inputs)[model.card.outputs[0]].to_numpy().reshape(grid[0].shape)
    assert (np.diff(values, axis=0) < 0).all() and (np.diff(values, axis=1) > -1e-12).all()


@pytest.mark.parametrize("name", ["evolved-pga", "evolved-pgv", "evolved-pgv-pga"])
def test_shipped_equations_are_within_a_factor_of_two_of_boore_atkinson(name):
    scenario = {"magnitude": [5.5, 6.5, 7.5], "rjb_km": 20, "vs30_m_s": 400, "mechanism": "reverse"}
    model = load_model(name)
    (target,) = model.card.outputs
    yardstick = load_model("boore-atkinson-2008").predict(**scenario)[target]
    assert (model.predict(**scenario)[target] / yardstick).between(0.5, 2).all()
