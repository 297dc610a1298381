"""A notebook user's slips with `evaluate`, `evolve` and `export_model`."""

import h5py
import numpy as np
import obspy
import pytest

from nets import evaluate, evolve, export_model, load_model
from pipeline import InputError
from tests.made_up import flatfile

TINY = {"population": 10, "generations": 1}


@pytest.fixture(scope="module")
def table():
    return flatfile()[["event_id", "magnitude", "rjb_km", "vs30_m_s", "pga_g"]]


@pytest.fixture(scope="module")
def fit(table):
    return evolve(table, **TINY)


def test_one_model_or_a_fit_stands_for_a_list(table, fit):
    expected = evaluate([fit.model], table).scores["gp-ols"]["pga_g"]["rms_ln"]
    for models in (fit.model, fit, [fit], iter([fit.model])):
        assert evaluate(models, table).scores["gp-ols"]["pga_g"]["rms_ln"] == expected
    for names in ("evolved-pga", np.array(["evolved-pga"])):
        assert list(evaluate(names, table).scores) == ["evolved-pga"]


def test_a_dict_labels_its_models_even_with_a_shipped_name(table):
    model = load_model("gandomi-2011")
    residuals = evaluate({"crustal": model}, table).residuals["crustal"]["pga_g"]
    expected = np.log(table["pga_g"] / model.predict(table)["pga_g"])
    np.testing.assert_allclose(residuals[:, 0], expected)


def test_one_word_stands_for_a_list_and_text_for_a_number(table):
    downhole = table.assign(placement="borehole")
    choice = {"include": "borehole", "min_magnitude": "6"}
    expected_rows = (table["magnitude"] >= 6).sum()
    assert len(evaluate("evolved-pga", downhole, **choice).table) == expected_rows
    fit = evolve(downhole, progress=None, **choice, **TINY)
    assert fit.model.card.data["rows"] == expected_rows


def test_a_fit_is_exported_as_its_model(fit, tmp_path):
    export_model(fit, tmp_path / "fit.hdf5", vs30_m_s=400)
    with h5py.File(tmp_path / "fit.hdf5") as file:
        assert file.attrs["model"] == "gp-ols"


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ({"models": None}, "at least one model"),
        ({"models": [3]}, "each of models must be a model.*not 3"),
        ({"models": flatfile()}, "each of models must be a model.*DataFrame"),
        ({"min_magnitude": np.nan}, "min_magnitude must be a number, not nan"),
        ({"max_distance_km": "far"}, "max_distance_km must be a number"),
        ({"damping": [0.02, 0.05]}, "damping must be one number"),
        ({"component": ["rotd50"]}, "component must be text"),
        ({"include": True}, "include must be text"),
        ({"config": {"columns": {}}}, "config must be a path"),
        ({"tables": None}, "table"),
        ({"tables": obspy.Stream([obspy.Trace()])}, "table"),
    ],
)
def test_evaluate_names_a_slip(table, slip, message):
    with pytest.raises(InputError, match=message):
        evaluate(**{"models": ["evolved-pga"], "tables": table} | slip)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ({"method": ["gp", "ga"]}, "method must be text"),
        ({"progress": True}, "progress must be a function"),
        ({"inputs": flatfile()}, "inputs must be text.*DataFrame"),
        ({"config": {"population": 10}}, "config must be a path"),
        ({"tables": None}, "table"),
        ({"tables": [1, 2]}, "table"),
    ],
)
def test_evolve_names_a_slip(table, slip, message):
    with pytest.raises(InputError, match=message):
        evolve(**{"tables": table} | TINY | slip)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ({"model": None}, "model must be a model"),
        ({"model": ["crustal"]}, "model must be a model"),
        ({"path": None}, "path must be a path"),
        ({"file_format": {"vs30_m_s": 400}}, "file_format must be text"),
        ({"vs30_m_s": [400, [760]]}, "for one site"),
    ],
)
def test_export_names_a_slip_and_writes_nothing(tmp_path, slip, message):
    arguments = {"model": "evolved-pga", "path": tmp_path / "table.hdf5", "vs30_m_s": 400}
    with pytest.raises(InputError, match=message):
        export_model(**arguments | slip)
    assert not list(tmp_path.iterdir())
