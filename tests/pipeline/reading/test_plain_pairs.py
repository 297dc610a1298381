"""Plain files are paired only where that is plain, and a vertical never passes in silence."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shakespec
from pipeline import Settings, compute_spectra
from pipeline.formats.columns.file_name import hint_of_vertical, vertical_in
from pipeline.reading.plain_sets import PlainFile, sets_by_name
from tests.samples import motion, write_all, zipped

CASES = Path(__file__).parents[2] / "cases" / "strangers"
SETTINGS = Settings(periods_s=[0.3])


def plain(seed=0, title="", count=400, dt_s=0.01):
    samples = motion(seed, count=count, quiet_s=0.5)
    lines = [f"{index * dt_s:.3f} {sample:.4f}" for index, sample in enumerate(samples)]
    return "\n".join([title, "time(s) acc(gal)", *lines])


def paired_names(names):
    named_sets = sets_by_name([PlainFile(name, 1000) for name in names])
    return [sorted(names[place] for place in named_set) for named_set in named_sets]


@pytest.fixture
def rows(tmp_path):
    def rows_of(files, **arguments):
        write_all(tmp_path / "in", files)
        return compute_spectra(tmp_path / "in", SETTINGS, **arguments).table

    return rows_of


@pytest.mark.parametrize(
    "names",
    [
        "a_EW.txt a_NS.txt a_UD.txt",
        "a-e-w.dat a-n-s.dat a-u-d.dat",
        "a_H1.txt a_H2.txt a_V.txt",
        "HILL.000 HILL.090 HILL.ver",
        "3497857_HVSC_HN_20.000 3497857_HVSC_HN_20.090",
        "RSN6_I-ELC180.txt RSN6_I-ELC270.txt RSN6_I-ELC-UP.txt",
        "MUL009.txt MUL279.txt",
        "North_Palm_000.txt North_Palm_090.txt North_Palm_DWN.txt",
        "CI.CLC.HNE.txt CI.CLC.HNN.txt CI.CLC.HNZ.txt",
        "a.HN1.txt a.HN2.txt a.HNZ.txt",
        "a_L.txt a_T.txt a_V.txt",
        "a_L1.txt a_V2.txt a_T3.txt",
        "a_long.txt a_tran.txt a_vert.txt",
        "accX.txt accY.txt accZ.txt",
        "a_FN.acc a_FP.acc",
        "ax.txt ay.txt az.txt",
        "a_hor1.txt a_hor2.txt a_ver.txt",
        "A-TMZ000.AT2.txt A-TMZ270.AT2.txt A-TMZ-UP.AT2.txt",
        "a_E_100.txt a_N_100.txt a_Z_100.txt",
        "EW_rec_7.txt NS_rec_7.txt",
        "EW.txt NS.txt UD.txt",
        "TianJingEW.txt TianJingNS.txt",
        "KOBEEW.txt KOBENS.txt KOBEUD.txt",
        "TCU068E.txt TCU068N.txt TCU068V.txt",
        "Taft_N21E.txt Taft_S69E.txt",
        "a.EW a.NS a.UD",
        "a_east.csv a_north.csv a_up.csv",
        "天津东西.txt 天津南北.txt 天津竖向.txt",
    ],
)
def test_names_that_make_one_record(names):
    assert paired_names(names.split()) == [sorted(names.split())]


@pytest.mark.parametrize(
    "names",
    [
        "1.txt 2.txt",
        "1.txt 91.txt",
        "rec_001.txt rec_091.txt",
        " ".join(f"quake_{number:03}.txt" for number in (0, 1, 2, 90)),
        "siteA_EW.txt siteB_NS.txt",
        "TCU052_E.txt TCU142_E.txt",
        "EW_000.txt EW_090.txt",
        "a_EW.txt a_WE.txt",
        "a_EW.txt a_UD.txt",
        "a_000.txt a_045.txt",
        "RSN180.txt RSN270.txt",
        "a_BHE.txt a_HNN.txt",
        "a_ch1.txt a_ch2.txt",
        "a_EW.txt a_NS.dat",
        "site_D.txt site_E.txt site_N.txt",
    ],
)
def test_names_that_make_none(names):
    assert paired_names(names.split()) == []


def test_a_numbered_series_of_pairs():
    names = [f"rec_{number:03}_{axis}.txt" for number in (0, 90, 91) for axis in ("X", "Y")]
    assert paired_names(names) == [names[0:2], names[2:4], names[4:6]]


@given(st.lists(st.text("aENSWUDHVZ019_-. 东西", max_size=9), max_size=6, unique=True))
def test_no_file_is_in_two_records(names):
    in_records = [name for record in paired_names(names) for name in record]
    assert len(in_records) == len(set(in_records))
    for name in names:
        assert hint_of_vertical(name) or not vertical_in(name)


@pytest.mark.parametrize(
    "case", ["01-pair-by-name", "02-pair-by-title", "03-columns-named-in-title.txt"]
)
def test_made_up_pairs(case):
    table = compute_spectra(CASES / case, SETTINGS).table
    assert table["pga_g"].tolist() == pytest.approx([0.2449], rel=1e-3)
    assert "names" in table["notes"][0] or "title" in table["notes"][0]


@pytest.mark.parametrize(
    ("case", "peaks_g"),
    [
        ("01-pair-by-name", [0.42182, 0.38144, 0.50032]),
        ("02-pair-by-title", [0.34621, 0.27501]),
        ("03-columns-named-in-title", [0.51543, 0.49568]),
    ],
)
def test_real_pairs(data, case, peaks_g):
    (record,) = shakespec.read_records(data / "strangers" / case)
    peaks = [np.abs(channel.acceleration_m_s2).max() / 9.80665 for channel in record.channels]
    assert peaks == pytest.approx(peaks_g, rel=1e-3)
    assert len(record.horizontals) == 2


def test_a_suite_scales_the_pair_by_one_factor():
    rule = shakespec.ScalingRule(period_s=1)
    suite = shakespec.design_suite(CASES / "01-pair-by-name", "asce7:sds=1,sd1=0.6,tl=8", rule)
    assert suite.table["record_id"].tolist() == ["hill"]


def test_folders_keep_files_apart_and_copies_count_once(rows):
    pair = {"b_EW.txt": plain(3), "b_NS.txt": plain(4)}
    archive = zipped({"x/c_EW.txt": plain(5), "y/c_NS.txt": plain(6), **pair})
    table = rows({"1/a_EW.txt": plain(1), "2/a_NS.txt": plain(2), "all.zip": archive, **pair})
    assert sorted(table["record_id"]) == ["a-EW", "a-NS", "b", "c-EW", "c-NS"]


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (plain(2, dt_s=0.02), "steps differ"),
        (plain(2, count=150), "lengths differ"),
        (plain(2, "# the E-W component of a test"), "make no pair"),
    ],
    ids=["step", "length", "title"],
)
def test_files_that_belie_their_names_stay_alone(rows, second, cause):
    table = rows({"a_EW.txt": plain(1), "a_NS.txt": second})
    assert table["record_id"].tolist() == ["a-EW", "a-NS"]
    assert all(cause in notes for notes in table["notes"])


@pytest.mark.parametrize(
    ("names", "titles", "count"),
    [
        (
            "1 2",
            ("Kobe 1995, station KJM, N-S, PGA 0.1 g", "Kobe 1995, station KJM, E-W, PGA 0.10 g"),
            1,
        ),
        ("1 2", ("Kobe 1995, station KJM, N-S", "Kobe 1995, station TAK, E-W"), 2),
        ("1 2", ("Kobe 1995, station KJM, N-S", "Tottori 2000, station KJM, E-W"), 2),
        ("1 2", ("N-S component", "E-W component"), 2),
        ("1 2", ("station KJM, N-S", "station KJM, E-W"), 2),
        ("a_NS b_EW", ("A quake, station KJM, N-S", "A quake, station KJM, E-W"), 2),
        ("a_NS a_EW", ("A quake, station KJM, N-S", "A quake, station TAK, E-W"), 2),
    ],
)
def test_titles_pair_only_those_of_one_station_and_earthquake(rows, names, titles, count):
    texts = [plain(seed, title) for seed, title in enumerate(titles)]
    files = {f"{name}.txt": text for name, text in zip(names.split(), texts, strict=True)}
    assert len(rows(files)) == count


def test_a_lone_vertical_is_marked_or_noted(rows):
    sure = ["a_V.txt", "b.ver", "UD_c.txt", "d-UP.txt"]
    doubtful = [
        "e_U.txt",
        "KOBEV.txt",
        "acc_z_1.txt",
        "f_up_scaled.txt",
        "g_H3.txt",
        "vertical/h.txt",
    ]
    horizontal = ["i_v2.txt", "backup.txt", "j_EW.txt"]
    names = sure + doubtful + horizontal
    files = {name: plain(seed) for seed, name in enumerate(names)}
    files["k.txt"] = plain(20, "Kobe 1995, vertical component")
    files["m.txt"] = plain(21, "Kobe 1995, one of N-S, E-W and vertical")
    table = rows(files).set_index("source")
    assert set(table.query("orientation == 'vertical'").index) == {*sure, "k.txt"}
    assert set(table.index[table["notes"].str.contains("vertical")]) == {*doubtful, "m.txt"}


def test_metadata_finds_a_lone_file_by_its_id_and_a_pair_by_a_file(rows):
    metadata = [{"record_id": "a-EW", "magnitude": 6}, {"file": "b_NS.txt", "magnitude": 7}]
    files = {"a_EW.txt": plain(1), "b_EW.txt": plain(2), "b_NS.txt": plain(3)}
    assert rows(files, metadata=metadata)["magnitude"].tolist() == [6, 7]


@pytest.mark.parametrize(
    "directions", [{"1/p.txt": "0", "2/q_V.txt": "90"}, {"1/a_EW.txt": "", "2/a_NS.txt": ""}]
)
def test_a_declared_record_is_paired_across_folders(rows, directions):
    files = {name: plain(seed) for seed, name in enumerate(directions)}
    metadata = [{"file": name, "record": "R", "direction": directions[name]} for name in files]
    table = rows(files, metadata=metadata)
    assert table[["record_id", "component"]].to_numpy().tolist() == [["R", "geomean"]]


def test_one_motion_in_two_formats_is_noted_on_both_rows(data):
    paths = [data / "csmip/v1/CICLC.v1", *sorted((data / "mseed").glob("CI.CLC*"))]
    table = compute_spectra(paths, SETTINGS).table
    first, second = table["record_id"]
    assert f"also gives {second}" in table["notes"][0]
    assert f"also gives {first}" in table["notes"][1]


def test_two_accelerometers_at_one_station_are_noted_on_both_rows():
    from obspy import Stream, Trace

    stream = Stream(
        Trace(motion(seed), {"station": "ABC", "channel": code, "delta": 0.01, "starttime": 1e9})
        for seed, code in enumerate(("HNE", "HNN", "BNE", "BNN"))
    )
    table = compute_spectra(stream, Settings(periods_s=[0.3], units="gal")).table
    assert table["notes"].str.contains("also gives").tolist() == [True, True]
