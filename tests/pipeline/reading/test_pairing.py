"""Which channels make a record, and what its row says."""

import numpy as np
import pytest

from pipeline import Settings, compute_spectra
from tests import reference
from tests.samples import GAL_PER_G, at2, csmip_v1, csmip_v2, esm, knet, motion, write_all

A, B, C = (motion(seed, peak=peak) for seed, peak in ((1, 100), (2, 25), (3, 400)))
MEAN_G = 50 / GAL_PER_G


@pytest.fixture
def run(tmp_path):
    return lambda files, **settings: compute_spectra(
        write_all(tmp_path, files), Settings(periods_s=[0.3], **settings)
    )


@pytest.mark.parametrize(
    "labels",
    [
        *[("0", "90", "UP"), ("L", "T", "V"), ("H1", "H2", "DWN"), ("NS2", "EW2", "UD2")],
        *[("N76W", "S14W", "DOWN"), ("HN1", "HN2", "HNZ"), ("0", "70", "ODD"), ("N", "E", "ODD")],
    ],
)
def test_a_vertical_never_parts_or_joins_a_pair(run, labels):
    table = run({n: at2(x, label) for n, x, label in zip("bca", (A, B, C), labels, strict=True)})
    paired = table.table.query("component == 'geomean'")
    assert paired["pga_g"].tolist() == pytest.approx([MEAN_G])
    assert len(table.table) == 1 + (labels[2] == "ODD")


@pytest.mark.parametrize("other", ["UP", "ODD", "180"])
def test_no_pretended_mean(run, other):
    assert set(run({"a": at2(A, "0"), "b": at2(C, other)}).table["component"]) == {"as-recorded"}


def test_components(run):
    files = {"a": at2(A, "0"), "b": at2(B[:1990], "90"), "c": at2(C, "UP")}
    each = [reference.exact_spectrum(x, 0.01, [0.3], mode="linear")[0] for x in (A, B, C)]
    expected = {"as-recorded": each, "larger": [each[0]], "geomean": [np.sqrt(each[0] * each[1])]}
    for component, gal in expected.items():
        found = run(files, component=component).table["psa_g_0.3"] * GAL_PER_G
        assert found.tolist() == pytest.approx(gal, rel=0.005)


def test_a_short_early_vertical_or_two_of_them_leave_the_pair_whole(run):
    files = {
        "x/e": knet(A, trigger="2020/01/02 12:04:20"),
        "y/n": knet(B, "N-S", trigger="2020/01/02 12:04:26"),
        "x/u": knet(C[:800], "U-D", trigger="2020/01/02 12:04:19"),
        "y/u": knet(C, "U-D"),
    }
    assert run(files).table.query("orientation == 'horizontal'")["channels"].tolist() == ["EW NS"]


@pytest.mark.parametrize(
    "second",
    [
        {"origin": "2020/01/02 12:05:00", "trigger": "2020/01/02 12:04:22"},
        {"latitude": 38.0},
        {"origin": "2020/01/03 12:04:00"},
    ],
)
def test_two_earthquakes_never_merge(run, second):
    table = run({"a": knet(A), "b": knet(B, "N-S", **second)}).table
    assert table["component"].tolist() == ["as-recorded"] * 2
    assert table["event_id"].nunique() == table["record_id"].nunique() == 2


def test_two_triggers_under_one_origin_are_paired_by_their_starts(run):
    late = {"trigger": "2020/01/02 12:04:24"}
    files = {"1": knet(A), "2": knet(C, **late), "3": knet(C, "N-S", **late), "4": knet(B, "N-S")}
    assert run(files).table["source"].tolist() == ["1; 4", "2; 3"]


def test_one_recorders_channels_stay_together_despite_its_clock(run):
    files = {"a": csmip_v2(A), "b": csmip_v2(A, 2, "360 Deg", start="03:04:57.7")}
    row = run(files, component="rotd100").table.iloc[0]
    assert row["pga_g"] == pytest.approx(np.sqrt(2) * 100 / GAL_PER_G)
    assert "taken as simultaneous" in row["notes"]


def test_rotd_aligns_unequal_starts_but_not_blindly(run):
    key = "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS"
    files = {"e": esm(A), "n": esm(A[200:], "HNN", **{key: "20200102_030407.000"})}
    row = run(files, component="rotd100").table.iloc[0]
    assert row["pga_g"] == pytest.approx(np.sqrt(2) * 100 / GAL_PER_G)
    assert "start 2 s apart" in row["notes"]
    files["n"] = esm(A, "HNN", **{key: "20200102_030412.000"})
    assert "does not coincide" in run(files, component="rotd100").refused[0].cause


def test_skew_horizontals_get_no_rotd(run):
    spectra = run({"a": at2(A, "0"), "b": at2(B, "60")}, component="rotd50")
    assert spectra.table.empty
    assert "60 degrees" in spectra.refused[0].cause


@pytest.mark.parametrize(("correct", "used"), [("auto", "V2"), ("always", "V1")])
def test_v1_and_v2_of_one_motion_give_one_row(run, correct, used):
    files = {
        "1": csmip_v1(A) + csmip_v1(B, 2, "360 Deg"),
        "2": csmip_v2(A) + csmip_v2(B, 2, "360 Deg"),
    }
    (notes,) = run(files, correct=correct).table["notes"]
    assert f"CSMIP {used} used" in notes


def test_the_same_file_twice(run):
    (notes,) = run({"e": knet(A), "e (1)": knet(A), "n": knet(B, "N-S")}).table["notes"]
    assert "copy in e (1) left out" in notes


def test_placements(run):
    files = {code: knet(x, code) for code, x in zip("1245", (A, B, C, A), strict=True)}
    files["sea"] = knet(A, station="SEA", height=-1500)
    places = ["Roof", "Free Field", "Roof", "Free Field"]
    files["z"] = "".join(
        csmip_v2(A, index, ("90 Deg", "360 Deg")[index > 2], location=place)
        for index, place in enumerate(places, 1)
    )
    table = run(files).table
    assert table["placement"].tolist() == ["borehole", "surface", "seabed", "structural", "surface"]
    assert (table["component"] == "geomean").sum() == 4
