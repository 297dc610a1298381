"""Workbooks: which sheet is read, and what is in its cells."""

import hashlib
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nets
from pipeline import (
    Record,
    ScalingRule,
    Settings,
    compute_spectra,
    design_suite,
    read_table,
    read_target,
)
from pipeline.errors import InputError, ShakespecWarning
from pipeline.tables.in_memory import csv_bytes
from pipeline.tables.reading import parse_table
from scripts.console.arguments import check_outputs
from tests import samples

TWO_SHEETS = Path(__file__).parents[2] / "cases/stress/two-sheets.xlsx"
SPECTRUM = [["T (s)", "Sa (g)"], [0.1, 0.9], [1, 0.45]]
NOTES = [["Notes"], ["Magnitude", 7], ["Vs30", 400], ["Checked on", 2024]]
LEGEND = [["Column", "Meaning"], ["Mw", "Moment magnitude"], ["Rjb", "Distance"], ["Vs30", "Site"]]


def scenarios(magnitude):
    return [
        ["event_id", "station", "Mw", "Rjb (km)", "Vs30", "pga_g"],
        ["a", "A", magnitude, 10, 400, 0.2],
    ]


def flatfile(psa_g):
    return [["record_id", "psa_g_0.1", "psa_g_3"], ["a", psa_g, psa_g]]


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("read", [read_table, read_target])
def test_a_book_of_two_tables_asks_which(read):
    with pytest.raises(InputError, match=r"two-sheets.xlsx: .*'DBE', 'MCE'.*:sheet=DBE"):
        read(TWO_SHEETS)
    with pytest.raises(InputError, match="no sheet 'SLE'; its sheets are 'DBE', 'MCE'"):
        read(f"{TWO_SHEETS}:sheet=SLE")


def test_a_target_names_its_sheet():
    for target in (read_target(f"{TWO_SHEETS}:sheet=mce"), read_target(TWO_SHEETS, sheet="MCE")):
        assert target.at(1) == pytest.approx(0.45)
        assert target.name == "two-sheets.xlsx, sheet MCE, column Sa (g)"


@pytest.mark.parametrize("choices", ["sheet=Site 1, soft,factor=2", "sheet=Site 1, soft:factor=2"])
def test_a_sheets_name_may_hold_a_comma(tmp_path, choices):
    path = workbook(tmp_path / "a.xlsx", {"Rock": SPECTRUM[:2], "Site 1, soft": SPECTRUM})
    assert read_target(f"{path}:{choices}").at(1) == pytest.approx(0.9)


def test_the_only_possible_sheet_is_used_and_named(tmp_path):
    sheets = {"Notes": NOTES, "Key": LEGEND, "UHS": SPECTRUM, "Cases": scenarios(6.5), "Empty": []}
    path = workbook(tmp_path / "a.xlsx", sheets)
    with pytest.warns(ShakespecWarning, match="sheet 'Cases' is read"):
        assert read_table(path)["magnitude"].tolist() == [6.5]
    assert "sheet UHS" in read_target(path).name


def test_a_file_that_bears_the_whole_name_wins(tmp_path):
    workbook(tmp_path / "a.xlsx", {"B": scenarios(6)})
    path = samples.write(tmp_path / "a.xlsx:sheet=B", "magnitude\n7\n")
    assert read_table(path)["magnitude"].tolist() == [7]
    with pytest.raises(InputError, match="has no sheets"):
        read_table(f"{path}:sheet=C")


def test_scenarios_flatfiles_and_metadata_by_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", {"Small": scenarios(5), "Large": scenarios(7)})
    large = f"{path}:sheet=Large"
    assert nets.load_model("boore-atkinson-2008").predict(large)["magnitude"].tolist() == [7]
    evaluation = nets.evaluate("boore-atkinson-2008", large)
    assert evaluation.table["magnitude"].tolist() == [7]
    assert evaluation.checksums == {"a.xlsx": hashlib.sha256(path.read_bytes()).hexdigest()}
    with pytest.raises(InputError, match="would be overwritten"):
        check_outputs([Path(large)], table=path)

    path = workbook(
        path, {name: [["record_id", "Vs30"], ["r", int(name)]] for name in ("200", "700")}
    )
    record = Record.from_arrays({"EW": samples.motion(1)}, 0.01, "gal", record_id="r")
    spectra = compute_spectra(record, Settings(periods_s=[1]), metadata=f"{path}:sheet=700")
    assert spectra.table["vs30_m_s"].tolist() == [700]


def test_a_table_for_design_by_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", {"A": flatfile(0.1), "B": flatfile(0.2)})
    target = samples.write(tmp_path / "target.csv", "period_s,psa_g\n0.1,0.4\n3,0.4\n")
    with pytest.raises(InputError, match="'A', 'B'"):
        design_suite(path, target, ScalingRule(period_s=1))
    suite = design_suite(f"{path}:sheet=B", target, ScalingRule(period_s=1))
    assert suite.table["scale_factor"].tolist() == pytest.approx([2])
    assert list(suite.checksums) == ["a.xlsx"]


def test_a_far_formatted_cell_is_empty(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "a.xlsx", {"A": SPECTRUM}))
    book["A"]["XFD100000"].number_format = "0.00"
    book.save(tmp_path / "a.xlsx")
    assert read_target(tmp_path / "a.xlsx").at(1) == pytest.approx(0.45)


def test_stored_numbers_keep_their_value_beside_decimal_commas(tmp_path):
    pd.DataFrame({"rjb_km": [1.234], "depth_km": ["1,5"]}).to_parquet(tmp_path / "a.parquet")
    workbook(tmp_path / "a.xlsx", {"A": [["rjb_km", "depth_km"], [1.234, "1,5"]]})
    for name in ("a.parquet", "a.xlsx"):
        assert read_table(tmp_path / name).iloc[0].tolist() == [1.234, 1.5]


def test_stored_numbers_do_not_settle_what_a_comma_in_text_means(tmp_path):
    path = workbook(tmp_path / "a.xlsx", {"A": [["magnitude", "rjb_km"], [6.5, "1,234"]]})
    with pytest.raises(InputError, match="'1,234' in rjb_km: the comma may be"):
        read_table(path)


@settings(max_examples=30)
@given(st.integers(0, 999_999), st.sampled_from(["1,5", "1.5"]))
def test_any_stored_number_keeps_its_value(metres, text):
    data = csv_bytes({"rjb_km": [metres / 1000], "depth_km": [text]})
    columns = parse_table("a", data).columns
    assert (columns["rjb_km"][0], columns["depth_km"][0]) == (metres / 1000, 1.5)
