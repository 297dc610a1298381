"""A reviewer has the last word on quality, and a user on which files form a record."""

import warnings

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline import InputError, Settings, ShakespecWarning, compute_spectra, load_record
from tests import samples
from tests.made_up import shakespec

TARGET = pipeline.ec8_target(0.1, "B")
RULE = pipeline.ScalingRule(period_s=1)
PLAIN = Settings(dt_s=0.01, units="gal", periods_s=[1])


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Station A is sound, and B has a spike."""
    folder = tmp_path_factory.mktemp("archive")
    samples.knet_record(folder, "A")
    spiked = samples.motion(1)
    spiked[1800] = 900
    samples.write(folder / "B.EW", samples.knet(spiked, station="B"))
    return folder


def verdicts(spectra):
    table = spectra.table.astype(object).where(spectra.table.notna(), None)
    return table[["quality", "flags", "reviewed"]].to_numpy().tolist()


def test_a_verdict_overrides_screening_and_keeps_the_flags(archive):
    review = {"station": ["A", "B"], "quality": ["Bad", "good"], "review_note": ["tilted", None]}
    spectra = compute_spectra(archive, metadata=review)
    assert verdicts(spectra) == [["bad", None, "yes"], ["good", "spike", "yes"]]
    assert spectra.table["review_note"][0] == "tilted"
    suite = pipeline.design_suite(archive, TARGET, RULE, metadata=review)
    assert suite.table["station"].tolist() == ["B"]
    assert "a reviewer calls it good, and screening bad" in suite.table["notes"][0]


@pytest.mark.parametrize("edited", [["bad", "good"], ["doubtful", "doubtful"]])
def test_verdicts_typed_into_our_table_last_through_reruns(archive, tmp_path, edited):
    table = compute_spectra(archive).table.assign(quality=edited)
    for run in range(3):
        pipeline.write_table(table, tmp_path / "review.csv")
        spectra = compute_spectra(archive, metadata=tmp_path / "review.csv")
        assert verdicts(spectra) == [[edited[0], None, "yes"], [edited[1], "spike", "yes"]], run
        table = spectra.table


def test_an_earlier_screenings_word_is_no_verdict(archive):
    table = compute_spectra(archive).table
    expected = [["good", None, None], ["bad", "spike", None]]
    assert verdicts(compute_spectra(archive, metadata=table)) == expected
    older = table.assign(quality=["bad", "good"], flags=["clipped", None])
    assert verdicts(compute_spectra(archive, metadata=older)) == expected


def test_a_word_that_is_no_quality_is_named(archive):
    with pytest.warns(ShakespecWarning, match="'bda' is not used"):
        spectra = compute_spectra(archive, metadata={"station": ["A"], "quality": ["bda"]})
    assert verdicts(spectra)[0] == ["good", None, None]


def test_a_verdict_on_one_channel_spares_the_files_others(tmp_path):
    path = samples.write(tmp_path / "a.csv", samples.knet_csv(*map(samples.motion, range(3))))
    single = Settings(component="as-recorded")
    table = compute_spectra(path, single).table
    on_vertical = table.assign(quality=["good", "good", "bad"])
    assert compute_spectra(path, single, metadata=on_vertical).table["quality"].tolist() == [
        *("good", "good", "bad")
    ]
    assert verdicts(compute_spectra(path, metadata=on_vertical)) == [["good", None, None]]
    on_horizontal = table.assign(quality=["good", "bad", "good"])
    assert verdicts(compute_spectra(path, metadata=on_horizontal)) == [["bad", None, "yes"]]

    by_id = {"record_id": [table["record_id"][1]], "quality": ["bad"]}
    assert compute_spectra(path, single, metadata=by_id).table["quality"].tolist() == [
        *("good", "bad", "good")
    ]


def test_an_export_keeps_its_verdict(archive, tmp_path):
    review = {"station": ["A", "B"], "quality": ["reject", "accept"]}
    pipeline.process_records(archive, tmp_path, metadata=review)
    assert verdicts(compute_spectra(tmp_path)) == [["bad", None, "yes"], ["good", "spike", "yes"]]
    overruled = compute_spectra(tmp_path, metadata={"station": ["B"], "quality": ["doubtful"]})
    assert overruled.table["quality"].tolist() == ["bad", "doubtful"]


def plain_files(folder, peaks_gal):
    for seed, (name, peak) in enumerate(peaks_gal.items()):
        samples.write(folder / name, "\n".join(map(str, samples.motion(seed, peak=peak))))
    return folder


@pytest.mark.parametrize(
    "directions", [("EW", "NS", "UD"), ("090", "0", "up"), (-45, 45.0, "Z"), (1, 2, "V")]
)
def test_declared_files_form_one_record_that_loads_again(tmp_path, directions):
    folder = plain_files(tmp_path / "in", {"1.txt": 90, "x/2.txt": 40, "3.txt": 10, "4.txt": 5})
    declared = pd.DataFrame({"file": ["1.txt", "2.txt", "3.txt"], "direction": directions})
    declared = declared.assign(record="Hill", magnitude=6.5)
    with warnings.catch_warnings(action="error", category=ShakespecWarning):
        table = compute_spectra(folder, PLAIN, metadata=declared, output=tmp_path / "t.csv").table
    assert table["record_id"].tolist() == ["Hill", "4"]
    assert (980.665 * table["pga_g"]).tolist() == pytest.approx([60, 5], rel=0.01)
    assert (table["magnitude"][0], table["component"][0]) == (6.5, "geomean")
    record = load_record(tmp_path / "t.csv", "Hill")
    assert [channel.header.vertical for channel in record.channels] == [False, False, True]


def test_design_and_process_follow_a_declaration(tmp_path):
    folder = plain_files(tmp_path / "in", {"1.txt": 90, "2.txt": 40, "3.txt": 10})
    lines = "file,record,direction\n1.txt,A,H1\n2.txt,A,H2\n3.txt,A,UD\n"
    flags = ("--dt", 0.01, "--units", "gal", "--metadata", samples.write(tmp_path / "m.csv", lines))
    target = ("--target", "ec8:ag=0.1,ground=B", "--period", 1)
    shakespec("design", folder, *flags, *target, "-o", tmp_path / "suite")
    files = pd.read_csv(tmp_path / "suite/files.csv")
    assert (sorted(files["direction"]), files["scale_factor"].nunique()) == (["X", "Y", "Z"], 1)
    shakespec("process", folder, *flags, "-o", tmp_path / "out")
    assert compute_spectra(tmp_path / "out").table["channels"].tolist() == ["H1 H2"]


def test_a_files_columns_get_a_direction_apiece(tmp_path):
    columns = np.transpose([samples.motion(peak, peak=peak) for peak in (10, 90, 40)])
    np.savetxt(tmp_path / "a.txt", columns)
    declared = {"file": ["a.txt"], "direction": ["UD EW NS"]}
    table = compute_spectra(tmp_path, PLAIN, metadata=declared).table
    assert (980.665 * table["pga_g"]).tolist() == pytest.approx([60], rel=0.01)
    (refusal,) = compute_spectra(tmp_path, PLAIN, metadata=declared | {"direction": ["EW"]}).refused
    assert "it has 3 channels" in refusal.cause


@pytest.mark.parametrize(
    ("directions", "cause"),
    [
        (["EW", "sideways"], "data row 2: 'sideways' is no direction"),
        (["EW", "270"], "not two horizontal directions"),
        (["UD", "Z"], "one vertical"),
        (["EW", "400"], "400 is no azimuth"),
    ],
)
def test_an_impossible_declaration_is_refused(tmp_path, directions, cause):
    declared = {"file": ["1.txt", "2.txt"], "record": ["A", "A"], "direction": directions}
    with pytest.raises(InputError, match=f"metadata: .*{cause}"):
        compute_spectra(tmp_path, PLAIN, metadata=declared)


def test_a_declared_file_that_is_absent_is_named(tmp_path):
    declared = {"file": ["1.txt", "2.txt"], "record": ["A", "A"], "direction": ["EW", "NS"]}
    with pytest.warns(ShakespecWarning, match=r"not read, the first 2\.txt"):
        compute_spectra(plain_files(tmp_path, {"1.txt": 9}), PLAIN, metadata=declared)


def test_a_record_column_alone_stays_a_key_for_agencies_files(archive):
    files = sorted(path.name for path in archive.glob("A*"))
    numbered = {"file": files, "record": ["7"] * 3, "vs30_m_s": [300] * 3}
    table = compute_spectra(archive, metadata=numbered).table
    assert table["record_id"].tolist() == compute_spectra(archive).table["record_id"].tolist()


def test_the_id_that_a_file_had_before_it_was_paired_still_finds_its_row(tmp_path):
    folder = plain_files(tmp_path, {"hill H1.txt": 90, "hill H2.txt": 40})
    table = compute_spectra(folder, PLAIN, metadata={"record_id": ["hill-H1"], "vs30_m_s": [310]})
    assert table.table[["component", "vs30_m_s"]].to_numpy().tolist() == [["geomean", 310]]


def test_a_sheet_of_records_can_be_named(tmp_path):
    book = tmp_path / "book.xlsx"
    with pd.ExcelWriter(book) as writer:
        for sheet, peak in (("Raw", 10), ("Scaled", 30), ("Other", 50)):
            column = pd.DataFrame({"acceleration (gal)": samples.motion(count=300, peak=peak)})
            column.to_excel(writer, sheet_name=sheet, index=False)
    spectra = compute_spectra(f"{book}:sheet=scaled", PLAIN, output=tmp_path / "t.csv")
    assert (980.665 * spectra.table["pga_g"]).tolist() == pytest.approx([30], rel=0.02)
    assert len(load_record(tmp_path / "t.csv", spectra.table["record_id"][0]).channels) == 1
    assert len(compute_spectra([f"{book}:sheet=Raw", f"{book}:sheet=Other"], PLAIN).table) == 2
    (refusal,) = compute_spectra(f"{book}:sheet=Absent", PLAIN).refused
    assert "Raw, Scaled, Other" in refusal.cause


def test_our_table_as_metadata_neither_signs_a_note_nor_keeps_a_stale_band(tmp_path):
    samples.write(tmp_path / "a.EW", samples.knet(samples.motion(quiet_s=1.5)))
    table = compute_spectra(tmp_path).table.assign(review_note="look at this")
    again = compute_spectra(tmp_path, metadata=table).table.iloc[0]
    assert (again["usable_band"], pd.isna(again["reviewed"])) == ("assumed", True)
    refiltered = compute_spectra(tmp_path, metadata=table.assign(low_corner_hz=0.8)).table
    assert refiltered["lowest_usable_hz"][0] == pytest.approx(1.0)


def test_files_that_look_like_a_pair_can_be_declared_apart(tmp_path):
    folder = plain_files(tmp_path, {"sim_EW.txt": 90, "sim_NS.txt": 40})
    apart = {"file": ["sim_EW.txt", "sim_NS.txt"], "record": ["a", "b"], "direction": [None] * 2}
    assert compute_spectra(folder, PLAIN, metadata=apart).table["record_id"].tolist() == ["a", "b"]
