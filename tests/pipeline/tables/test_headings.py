"""Tables as engineers head them."""

import io
import os
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import nets
from pipeline import InputError, ShakespecWarning, read_table, read_target, write_table
from tests import samples
from tests.made_up import shakespec

TABLES = Path(__file__).parents[2] / "cases" / "tables"


def predicted(path, **options):
    result = shakespec("predict", "--scenarios", path, **options)
    return pd.read_csv(io.StringIO(result.stdout), dtype=str), result.stderr


@pytest.mark.parametrize(
    "text",
    [
        (TABLES / "mw.csv").read_text(),
        (TABLES / "units-row.csv").read_text(),
        "ML,Moment magnitude,R_JB [m],Vs30 (km/s)\n5,6.5,10000,0.4\n",
        "M;Joyner-Boore distance;VS30\n(-);(km);(m/sec)\n6,5;10;400\n",
    ],
)
def test_headings_and_their_units(tmp_path, text):
    table = read_table(samples.write(tmp_path / "a.csv", text))
    assert table[["magnitude", "rjb_km", "vs30_m_s"]].to_numpy().tolist() == [[6.5, 10, 400]]


@pytest.mark.parametrize(
    "text", ["Mw,Rjb (leagues)\n6,10\n", "Mw,Rjb,Vs30\n-,leagues,m/s\n6,10,400\n"]
)
def test_an_unknown_unit_is_not_taken_for_ours(tmp_path, text):
    assert "rjb_km" not in read_table(samples.write(tmp_path / "a.csv", text))


def test_a_row_of_units_may_not_contradict_the_heading(tmp_path):
    with pytest.raises(InputError, match="rjb_km is in m"):
        read_table(samples.write(tmp_path / "a.csv", "magnitude,rjb_km\n-,m\n6,10\n"))


def test_the_fault_type_counts():
    table, _ = predicted(TABLES / "fault-type.csv")
    assert table["mechanism"].tolist() == ["normal", "reverse"]
    assert table["pga_g"].nunique() == 2
    with pytest.warns(ShakespecWarning, match="does not use Fault type"):
        frame = pd.DataFrame({"Fault type": ["normal"]})
        nets.load_model("crustal").predict(frame, magnitude=6, rjb_km=10, vs30_m_s=400)


def test_other_columns_pass_through_as_text_and_look_alikes_are_named(tmp_path):
    assert predicted(TABLES / "numeric-id.csv")[0]["Site"].tolist() == ["007", "012"]
    text = "Job,Mw,Rjb,Vs30,Rake,Lon,pga_g,psa_g_7.7\n=1+1,6,10,400,90,-117.50,0.30,0.01\n"
    table, stderr = predicted(samples.write(tmp_path / "a.csv", text))
    names = ["Job", "Rake", "Lon", "given_pga_g", "given_psa_g_7.7"]
    assert table.loc[0, names].tolist() == ["'=1+1", "90", "-117.50", "0.30", "0.01"]
    assert "does not use these columns: Rake\n" in stderr


@pytest.mark.parametrize("name", ["cp1254.csv", "gbk.csv"])
def test_a_guessed_encoding_is_named(name):
    with pytest.warns(ShakespecWarning, match="read as (Windows-1252|Shift-JIS)"):
        read_table(TABLES / name)


def test_a_pipe_gets_utf8():
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    table, _ = predicted(TABLES / "utf8.csv", env=environment, encoding="utf-8")
    assert table["name"][0] == "Elazığ 汶川"


@pytest.mark.parametrize("name", ["target-pga.csv", "target-units-row.csv"])
def test_a_target_starts_at_its_pga(name):
    assert read_target(TABLES / name).at([0.1, 0.2]) == pytest.approx([0.7, 1], rel=2e-3)


def test_choices_ignore_letter_case():
    fit = nets.evolve(
        TABLES / "flat.csv",
        "GP-OLS",
        "PGA",
        inputs=["Magnitude", "rjb_km", "Z1"],
        split="Event",
        include=["Borehole"],
        population=20,
        generations=2,
    )
    assert {predictor.name for predictor in fit.model.card.inputs} <= {"magnitude", "rjb_km", "z1"}
    assert fit.model.predict(magnitude=6, rjb_km=10, Z1=10)["pga_g"][0] > 0


def test_a_workbook_holds_numbers_and_text_but_no_formula(tmp_path):
    write_table({"station": ["=A1", "007"], "pga_g": np.array([0.25, np.nan])}, tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet[2]] == [("=A1", "s"), (0.25, "n")]
    assert read_table(tmp_path / "a.xlsx")["station"].tolist() == ["=A1", "007"]


def test_sensors_that_a_flatfile_puts_elsewhere(tmp_path, data):
    text = "station,placement\nA,Downhole\nB,Building\nC,Free field\n"
    table = read_table(samples.write(tmp_path / "a.csv", text))
    assert table["placement"].tolist() == ["borehole", "structural", "surface"]
    path = data / "flatfiles/as-published/esm_sa_flatfile_2018.csv"
    inside = pd.read_csv(path, sep=";")["proximity_code"] == 3
    assert inside.any()
    assert (read_table(path)["placement"][inside] != "surface").all()


def test_the_names_of_gmprocess_2_8(data):
    path = data / "flatfiles/as-published/gmprocess-2.8-names.csv"
    theirs = pd.read_csv(path)
    ours = read_table(path)
    np.testing.assert_allclose(100 * ours["psa_g_1"], theirs["PSA(T=1.0000, D=0.050)"])
    corner_hz = theirs[["H1Highpass", "H2Highpass"]].max(axis=1)
    np.testing.assert_allclose(ours["lowest_usable_hz"], 1.25 * corner_hz)


@pytest.mark.parametrize(
    "text",
    [
        "period_s,psa_g,damping\n0.1,1,0.02\n1,0.5,0.02\n",
        "Periodo (s),Sa 2% damping (g)\n0.1,1\n1,0.5\n",
        "Damping: 2%\nT (s),Sa/g\n0.1,1\n1,0.5\n",
    ],
)
def test_a_target_keeps_the_damping_that_it_states(tmp_path, text):
    target = read_target(samples.write(tmp_path / "a.csv", text))
    assert (target.damping, target.psa_g.tolist()) == (0.02, [1, 0.5])


@pytest.mark.parametrize("names", ["T (s),Sa (g),T (s),Sa (g)", "T (s),Se (g),x,Sd (g)"])
def test_two_spectra_are_no_target(tmp_path, names):
    with pytest.raises(InputError, match="several spectra"):
        read_target(samples.write(tmp_path / "a.csv", f"{names}\n0.1,1,0.1,2\n1,0.5,1,1\n"))


def test_our_own_mistake_is_not_blamed_on_a_parquet_file(tmp_path, monkeypatch):
    def mistaken(cell):
        raise NameError("name 'cel' is not defined")

    write_table({"magnitude": np.array([6.5])}, tmp_path / "a.parquet")
    monkeypatch.setattr("pipeline.tables.cells.stored_text", mistaken)
    with pytest.raises(NameError):
        read_table(tmp_path / "a.parquet")
