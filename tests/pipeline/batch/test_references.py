"""A row finds its record again, or says why it cannot."""

import json
import shutil
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import shakespec as front_door
from pipeline import (
    InputError,
    Record,
    ScalingRule,
    Settings,
    ShakespecWarning,
    compute_spectra,
    design_suite,
    ec8_target,
    load_record,
    process_records,
    read_table,
    write_table,
)
from pipeline.batch.rereading import flagged_rows
from pipeline.formats import seed
from tests import samples
from tests.made_up import shakespec

BANG = Path(__file__).parents[2] / "cases/records/bang/records"
TARGET = ec8_target(0.1, "B")
RULE = ScalingRule(period_s=1)
IN_GAL = Settings(units="gal")
DESIGN = ("--target", "ec8:ag=0.1,ground=B", "--period", 1)


def trace(gal, station="STA", channel="HNE", day=0, start_s=0.0):
    start = obspy.UTCDateTime(2020, 1, 1) + 86400 * day + start_s
    stats = {"network": "XX", "station": station, "channel": channel, "delta": 0.01}
    return obspy.Trace(np.asarray(gal), stats | {"starttime": start})


def seven_earthquakes(path):
    """One file of one station, and the samples in gal of every earthquake's east channel."""
    east = [samples.motion(day, peak=50 + 10 * day) for day in range(7)]
    traces = [trace(gal, day=day) for day, gal in enumerate(east)]
    traces += [trace(samples.motion(9 + day), "STA", "HNN", day) for day in range(7)]
    obspy.Stream(traces).write(path, "MSEED", encoding="FLOAT64")
    return east


def three_records(folder):
    for number in range(3):
        samples.knet_record(folder, f"S{number}", number)
    return folder


def as_release_1_1_left_it(table):
    Path(f"{table}.records.jsonl").unlink()


def samples_of(record):
    return [channel.acceleration_m_s2.tolist() for channel in record.channels]


@pytest.mark.parametrize("given_as", ["files", "table", "spectra"])
def test_seven_earthquakes_in_one_file_are_seven_records(tmp_path, given_as):
    east_gal = seven_earthquakes(tmp_path / "all.mseed")
    spectra = compute_spectra(tmp_path / "all.mseed", IN_GAL, output=tmp_path / "t.csv")
    inputs = {"files": tmp_path / "all.mseed", "table": tmp_path / "t.csv", "spectra": spectra}
    suite = design_suite(inputs[given_as], TARGET, ScalingRule.of_code("ec8", period_s=1), IN_GAL)
    by_day = sorted(suite.records, key=lambda record: record.header.start_s)
    for record, gal in zip(by_day, east_gal, strict=True):
        np.testing.assert_allclose(record.channels[0].acceleration_m_s2, gal / 100, atol=1e-3)


def test_an_old_table_is_refused_only_where_its_key_is_ambiguous(tmp_path):
    seven_earthquakes(tmp_path / "all.mseed")
    three_records(tmp_path / "in")
    compute_spectra([tmp_path / "all.mseed", tmp_path / "in"], IN_GAL, output=tmp_path / "t.csv")
    rule = ScalingRule(period_s=1, exclude=["STA"])
    expected = design_suite(tmp_path / "t.csv", TARGET, rule)
    as_release_1_1_left_it(tmp_path / "t.csv")

    suite = design_suite(tmp_path / "t.csv", TARGET, rule)
    assert list(map(samples_of, suite.records)) == list(map(samples_of, expected.records))
    with pytest.raises(InputError, match=r"all\.mseed holds 7 records .* make the table again"):
        design_suite(tmp_path / "t.csv", TARGET, RULE)


@pytest.mark.parametrize("route", ["files", "table", "old table"])
def test_odd_letters_in_folders_names_lose_no_waveform(tmp_path, route):
    given = BANG
    if route != "files":
        given = tmp_path / "t.csv"
        compute_spectra(BANG, output=given)
    if route == "old table":
        as_release_1_1_left_it(given)
    shakespec("design", given, *DESIGN, "-o", tmp_path / "suite")
    assert len(list((tmp_path / "suite/records").glob("*.AT2"))) == 6


def test_the_review_draws_the_copy_that_was_flagged(tmp_path):
    clean = samples.motion(1)
    spiked = clean.copy()
    spiked[1800] = 900
    samples.write_all(tmp_path, {"X.EW": samples.knet(clean), "old/X.EW": samples.knet(spiked)})
    ((row, (shown,)),) = flagged_rows(compute_spectra(tmp_path), most=5)
    assert (row["source"], row["flags"]) == ("old/X.EW", "spike")
    assert np.abs(shown.channel.acceleration_m_s2).argmax() == 1800


def test_a_report_says_when_a_record_has_changed(tmp_path):
    spiked = samples.motion(1)
    spiked[1800] = 900
    path = samples.write(tmp_path / "X.EW", samples.knet(spiked))
    spectra = compute_spectra(path)
    path.write_text(samples.knet(samples.motion(1)))
    with pytest.warns(ShakespecWarning, match=r"X\.EW has changed"):
        front_door.write_report(spectra, tmp_path / "review.html")


@pytest.mark.parametrize("ending", ["EW", "UD"])
@pytest.mark.parametrize(("harm", "cause"), [("delete", "is gone"), ("edit", "has changed")])
def test_a_chosen_file_that_cannot_be_read_again_is_an_error(tmp_path, ending, harm, cause):
    compute_spectra(three_records(tmp_path / "in"), output=tmp_path / "t.csv")
    (path,) = (tmp_path / "in").glob(f"S1*.{ending}")
    if harm == "delete":
        path.unlink()
    else:
        path.write_text(path.read_text().replace("Memo.", "Memo. edited"))
    done = shakespec("design", tmp_path / "t.csv", *DESIGN, "-o", tmp_path / "suite", status=2)
    assert f"{path.name} {cause}" in done.stderr
    assert not (tmp_path / "suite").exists()


def test_an_old_table_is_held_to_its_pga_and_names_what_is_missing(tmp_path):
    compute_spectra(three_records(tmp_path / "in"), output=tmp_path / "t.csv")
    as_release_1_1_left_it(tmp_path / "t.csv")
    for path in (tmp_path / "in").glob("S1*"):
        path.unlink()
    done = shakespec("design", tmp_path / "t.csv", *DESIGN, "-o", tmp_path / "suite", status=1)
    assert "S1 is not among the table's inputs" in done.stderr

    (path,) = (tmp_path / "in").glob("S0*.EW")
    path.write_text(samples.knet(samples.motion(peak=30), station="S0"))
    with pytest.raises(InputError, match=r"S0.* gives a PGA of"):
        design_suite(tmp_path / "t.csv", TARGET, RULE)


@pytest.mark.parametrize(("is_old", "status"), [(False, 1), (True, 0)])
def test_a_table_without_any_of_its_files_still_gives_factors(tmp_path, is_old, status):
    compute_spectra(three_records(tmp_path / "in"), output=tmp_path / "t.csv")
    if is_old:
        as_release_1_1_left_it(tmp_path / "t.csv")
    shutil.rmtree(tmp_path / "in")
    done = shakespec("design", tmp_path / "t.csv", *DESIGN, "-o", tmp_path / "s", status=status)
    assert "3 of 3 records have no waveform" in done.stderr + done.stdout
    assert len(read_table(tmp_path / "s/suite.csv")) == 3


def test_a_table_moves_with_its_records_and_may_be_sorted_cut_and_joined(tmp_path):
    spectra = compute_spectra(three_records(tmp_path / "a/in"), output=tmp_path / "a/out/t.csv")
    expected = {name: samples_of(load_record(ref)) for name, ref in spectra.record_refs.items()}
    table = (tmp_path / "a").rename(tmp_path / "b") / "out/t.csv"
    write_table(read_table(table).iloc[[2, 0]], table)
    suite = design_suite(table, TARGET, RULE)
    assert list(map(samples_of, suite.records)) == [
        expected[name] for name in suite.table.record_id
    ]

    swapped = read_table(table)
    swapped["pga_g"] = swapped["pga_g"] * 2  # as if the row were another table's
    write_table(swapped, table)
    with pytest.raises(InputError, match="gives a PGA of"):
        design_suite(table, TARGET, RULE)


def test_a_record_is_found_in_an_archive_that_was_packed_anew(tmp_path):
    files = {path.name: path.read_bytes() for path in three_records(tmp_path / "in").iterdir()}
    archive = samples.write(tmp_path / "a.zip", samples.zipped(dict(sorted(files.items()))))
    ref = next(iter(compute_spectra(archive).record_refs.values()))
    expected = samples_of(load_record(ref))
    samples.write(archive, samples.zipped(dict(sorted(files.items(), reverse=True))))
    assert samples_of(load_record(ref)) == expected


def test_a_copy_that_the_row_does_not_use_may_go(tmp_path):
    samples.knet_record(tmp_path / "a")
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    (ref,) = compute_spectra(tmp_path).record_refs.values()
    shutil.rmtree(tmp_path / "b")
    assert len(load_record(ref).channels) == 3


@pytest.mark.parametrize("file_format", ["csv", "mseed"])
def test_an_export_is_read_again_with_its_json(tmp_path, file_format):
    process_records(samples.knet_record(tmp_path / "in"), tmp_path / "out", file_format=file_format)
    (record_id,) = compute_spectra(tmp_path / "out", output=tmp_path / "t.csv").record_refs
    assert load_record(tmp_path / "t.csv", record_id).header.event.magnitude == 6.1
    next((tmp_path / "out").glob("*EW.json")).unlink()
    with pytest.raises(InputError, match=r"EW\.json is gone"):
        load_record(tmp_path / "t.csv", record_id)


def test_an_inventory_is_remembered_by_its_path_or_else_asked_for(tmp_path):
    counts = samples.write(tmp_path / "in/a.mseed", samples.seed_file("MSEED"))
    xml = samples.write(tmp_path / "elsewhere/a.xml", samples.station_xml("M/S**2"))
    inventory = obspy.read_inventory(xml)
    (record_id,) = compute_spectra(counts, inventory=xml, output=tmp_path / "t.csv").record_refs
    expected = samples_of(load_record(tmp_path / "t.csv", record_id))

    spectra = compute_spectra(counts, inventory=inventory, output=tmp_path / "t.csv")
    assert samples_of(load_record(spectra, record_id)) == expected
    with pytest.raises(InputError, match="no StationXML"):
        load_record(tmp_path / "t.csv", record_id)
    assert samples_of(load_record(tmp_path / "t.csv", record_id, inventory=inventory)) == expected


def test_records_in_memory_come_back_from_the_result_alone(tmp_path):
    wave = samples.motion()
    records = [Record.from_arrays({"EW": factor * wave}, 0.01, "gal") for factor in (1, 2)]
    spectra = compute_spectra(records, output=tmp_path / "t.csv")
    second = load_record(spectra, "record_2", corrected=False)
    np.testing.assert_allclose(second.channels[0].acceleration_m_s2, 2 * wave / 100)
    with pytest.raises(InputError, match="given in memory"):
        load_record(tmp_path / "t.csv", "record_2")
    assert design_suite(tmp_path / "t.csv", TARGET, RULE).records == [None, None]


@settings(max_examples=12)
@given(
    component=st.sampled_from(["geomean", "rotd50", "as-recorded"]),
    correct=st.sampled_from(["auto", "always", "never"]),
    low_hz=st.sampled_from([0.05, 0.3, "auto"]),
    window=st.sampled_from(["all", "auto"]),
    is_reviewed=st.booleans(),
    is_old=st.booleans(),
)
def test_a_reloaded_record_gives_its_rows_spectrum(
    tmp_path, component, correct, low_hz, window, is_reviewed, is_old
):
    """With an AT2 file whose agency's corner, 0.2 Hz, may be narrower than ours."""
    samples.knet_record(tmp_path / "in", count=1500)
    samples.write(tmp_path / "in/a.AT2", samples.at2(samples.motion(5, 1500)))
    chosen = {"component": component, "periods_s": [0.2, 1, 5], "dampings": [0.02, 0.05]}
    used = Settings(correct=correct, low_hz=low_hz, window=window, **chosen)
    review = {"station": ["TST001"], "low_corner_hz": [0.5], "window_end_s": [12.0]}
    table = tmp_path / "t.csv"
    rows = compute_spectra(
        tmp_path / "in", used, metadata=review if is_reviewed else None, output=table
    ).table
    if is_old:
        as_release_1_1_left_it(table)
    for record_id, expected in rows.groupby("record_id"):
        record = load_record(table, record_id)
        again = compute_spectra(record, Settings(correct="never", **chosen)).table
        np.testing.assert_allclose(samples.ordinates(again), samples.ordinates(expected), rtol=1e-9)


def test_two_tables_of_one_stem_keep_their_own_corners(tmp_path):
    files = samples.knet_record(tmp_path / "in")
    (record_id,) = compute_spectra(files, output=tmp_path / "t.csv").record_refs
    compute_spectra(files, Settings(low_hz=0.2), output=tmp_path / "t.parquet")
    assert load_record(tmp_path / "t.csv", record_id).header.low_hz == 0.1
    shutil.copy(tmp_path / "t.parquet.records.jsonl", tmp_path / "t.csv.records.jsonl")
    with pytest.raises(InputError, match="make the table again"):
        load_record(tmp_path / "t.csv", record_id)


def test_an_old_table_notices_a_file_that_has_lost_its_end(tmp_path):
    gal = samples.motion()
    path = samples.write(tmp_path / "a.AT2", samples.at2(gal))
    (record_id,) = compute_spectra(path, output=tmp_path / "t.csv").record_refs
    as_release_1_1_left_it(tmp_path / "t.csv")
    path.write_text(samples.at2(gal[: np.abs(gal).argmax() + 20]))
    with pytest.raises(InputError, match=r"gives (pgd_cm|arias_m_s)"):
        load_record(tmp_path / "t.csv", record_id)


def test_an_old_table_finds_a_corner_that_its_agencys_filter_hides(tmp_path):
    path = samples.write(tmp_path / "a.AT2", samples.at2(samples.motion()))  # filtered at 0.2 Hz
    review = samples.write(tmp_path / "m.csv", "low_corner_hz\n0.19\n")
    always = Settings(correct="always", low_hz=0.02)
    spectra = compute_spectra(path, always, metadata=review, output=tmp_path / "t.csv")
    (record_id,) = spectra.record_refs
    as_release_1_1_left_it(tmp_path / "t.csv")
    reloaded = load_record(tmp_path / "t.csv", record_id)
    assert samples_of(reloaded) == samples_of(load_record(spectra, record_id))


def test_an_old_row_of_a_channel_that_is_paired_today_finds_that_channel(tmp_path):
    east = samples.motion(1)
    samples.write(tmp_path / "in/a.csv", samples.knet_csv(samples.motion(2), east, east / 3))
    table = compute_spectra(tmp_path / "in", Settings(component="as-recorded")).table
    compute_spectra(tmp_path / "in", output=tmp_path / "t.csv")
    as_release_1_1_left_it(tmp_path / "t.csv")
    row = table[table["channels"].str.startswith("E")].assign(record_id="a", channels="column2")
    write_table(row, tmp_path / "t.csv")
    (channel,) = load_record(tmp_path / "t.csv", "a", corrected=False).channels
    np.testing.assert_allclose(channel.acceleration_m_s2, east / 100, atol=1e-4)


def test_design_names_the_settings_that_a_table_overrides(tmp_path):
    compute_spectra(samples.knet_record(tmp_path / "in"), output=tmp_path / "t.csv")
    suite = design_suite(tmp_path / "t.csv", TARGET, RULE, Settings(low_hz=0.5))
    assert "are not used: low_hz" in suite.warnings[0]


def test_a_damaged_or_newer_list_of_references_is_named(tmp_path):
    (record_id,) = compute_spectra(
        samples.knet_record(tmp_path / "in"), output=tmp_path / "t.csv"
    ).record_refs
    path = tmp_path / "t.csv.records.jsonl"
    heading, line = path.read_text().splitlines()
    path.write_text(f"{heading}\n{line[:50]}")
    with pytest.raises(InputError, match=r"t\.csv\.records\.jsonl: it is damaged"):
        load_record(tmp_path / "t.csv", record_id)
    path.write_text(json.dumps(json.loads(heading) | {"format_version": 99}))
    with pytest.raises(InputError, match="newer shakespec"):
        load_record(tmp_path / "t.csv", record_id)


def test_a_file_of_many_stations_is_unpacked_once(tmp_path, monkeypatch):
    peaks_gal = [10.0 + station for station in range(20)]
    for channel in ("HNE", "HNN"):
        traces = [
            trace(samples.motion(count=400, peak=peak), f"S{peak:.0f}", channel)
            for peak in peaks_gal
        ]
        obspy.Stream(traces).write(tmp_path / channel, "MSEED", encoding="FLOAT64")
    unpackings = []
    read = seed.read

    def counted(data, headonly):
        unpackings.append(headonly)
        return read(data, headonly)

    monkeypatch.setattr(seed, "read", counted)
    table = compute_spectra(tmp_path, Settings(units="gal", correct="never")).table
    assert unpackings.count(False) == 2
    assert (980.665 * table["pga_g"]).tolist() == pytest.approx(peaks_gal)


def test_many_adjoining_pieces_are_one_record_that_loads_again(tmp_path):
    gal = samples.motion(count=2000)
    for start in range(0, 2000, 20):
        piece = trace(gal[start : start + 20], start_s=start / 100)
        piece.write(str(tmp_path / f"{start}.mseed"), "MSEED", encoding="FLOAT64")
    (ref,) = compute_spectra(tmp_path, IN_GAL).record_refs.values()
    (channel,) = load_record(ref, corrected=False).channels
    assert (len(ref.files), ref.end_s - ref.start_s) == (100, 20)
    np.testing.assert_allclose(channel.acceleration_m_s2, gal / 100)
