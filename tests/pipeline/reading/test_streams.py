"""Streams and records held in memory give what their files give."""

import io

import numpy as np
import obspy
import pytest
from pandas.testing import assert_frame_equal

import shakespec
from shakespec import InputError, Record, Settings, compute_spectra, read_records
from tests import reference, samples
from tests.samples import GAL_PER_G, seed_file, station_xml

GAL = samples.motion(count=400)


def assert_same_rows(one, other):
    assert len(one.table)
    tables = (spectra.table.drop(columns="source") for spectra in (one, other))
    assert_frame_equal(*tables, rtol=1e-6)


@pytest.mark.parametrize("name", sorted(samples.WRITERS.keys() - {"columns"}))
def test_a_stream_a_record_and_their_file_give_one_row(tmp_path, name):
    path = samples.write(tmp_path / "file", samples.WRITERS[name][0](GAL))
    (record,), expected = read_records(path), compute_spectra(path)
    for given in (obspy.read(path), record, [record], record.to_stream()):
        assert_same_rows(compute_spectra(given), expected)


@pytest.mark.parametrize("folder", ["knet/2021-fukushima", "mseed", "peer/nga-west2", "cosmos"])
def test_real_streams_give_their_files_rows(data, folder):
    paths = [path for path in sorted((data / folder).rglob("*")) if path.is_file()]
    inventory, stream = obspy.Inventory(), obspy.Stream()
    for path in paths:
        if path.suffix == ".xml":
            inventory += obspy.read_inventory(path)
        elif path.suffix.upper() not in (".VT2", ".DT2"):
            stream += obspy.read(path)
    found, expected = compute_spectra(stream, inventory=inventory), compute_spectra(paths)
    columns = [name for name in expected.table if name not in ("source", "notes")]
    assert_frame_equal(found.table[columns], expected.table[columns], rtol=1e-6)


@pytest.fixture
def counts():
    return obspy.read(io.BytesIO(seed_file("MSEED")))


@pytest.fixture
def inventory():
    return obspy.read_inventory(io.BytesIO(station_xml("M/S**2")))


def gal_of(given, **options):
    return 100 * read_records(given, **options)[0].channels[0].acceleration_m_s2


def test_counts_need_an_inventory_and_other_samples_their_units(counts, inventory, tmp_path):
    with pytest.raises(InputError, match=r"XX.TST..HNE: its unit is not known"):
        read_records(counts)
    path = samples.write(tmp_path / "elsewhere" / "file", seed_file("MSEED"))
    xml = samples.write(tmp_path / "station.xml", station_xml("M/S**2"))
    for given, stations in ((counts, inventory), (counts, xml), (path, inventory)):
        np.testing.assert_allclose(gal_of(given, inventory=stations), GAL)
    np.testing.assert_allclose(gal_of(obspy.Trace(GAL, {"delta": 0.01}), units="gal"), GAL)
    assert counts[0].data.dtype == np.int32  # the user's stream is left alone


def test_what_obspy_has_done_is_not_done_again(counts, inventory):
    removed = counts.copy().remove_sensitivity(inventory)
    np.testing.assert_allclose(gal_of(removed, inventory=inventory), GAL)
    levelled = counts.copy().detrend("demean")
    np.testing.assert_allclose(gal_of(levelled, inventory=inventory), GAL - GAL.mean())
    for changed in (removed.copy().integrate(), counts.copy().normalize()):
        with pytest.raises(InputError, match=r"no longer an acceleration|not known"):
            read_records(changed, inventory=inventory)


def test_a_removed_response_is_taken_as_what_it_was_asked_to_be(data):
    stream, inventory = (
        obspy.read(data / "mseed/*CLC*.mseed"),
        obspy.read_inventory(data / "mseed/*CLC*.xml"),
    )
    expected = compute_spectra(stream, inventory=inventory).table["psa_g_1"][0]
    removed = stream.copy().remove_response(inventory, "ACC")
    for options in ({}, {"inventory": inventory}):
        found = compute_spectra(removed, **options).table["psa_g_1"][0]
        assert found == pytest.approx(expected, rel=0.01)
    with pytest.raises(InputError, match="no longer an acceleration"):
        read_records(stream.remove_response(inventory, "VEL"), units="m/s2")


def test_knets_scale_is_never_applied_twice_nor_a_cut_off_file_taken():
    stream = obspy.read(io.BytesIO(samples.knet(GAL).encode()))
    stream[0].data = stream[0].data * stream[0].stats.calib
    with pytest.raises(InputError, match="no longer the file's counts"):
        read_records(stream)
    np.testing.assert_allclose(gal_of(stream, units="m/s2"), GAL + 0.5)
    with pytest.raises(InputError, match="promises 400 samples"):
        read_records(obspy.read(io.BytesIO(samples.knet(GAL).encode()[:-730])))


def test_an_agencys_velocity_does_not_outlive_a_change_of_the_samples():
    stream = obspy.read(io.BytesIO(samples.csmip_v2(GAL).encode()))
    before = compute_spectra(stream).table["pgv_cm_s"][0]
    stream[0].data *= 3
    assert compute_spectra(stream).table["pgv_cm_s"][0] == pytest.approx(3 * before, rel=0.05)


def test_a_record_from_arrays_has_the_exact_spectrum():
    waves = {"UD": samples.motion(3), "N": samples.motion(1), "E": samples.motion(2)}
    record = Record.from_arrays(waves, 0.01, "gal")
    each = [reference.exact_spectrum(waves[key], 0.01, [0.3], mode="linear")[0] for key in "NE"]
    for given in (record, record.to_stream()):
        (found,) = compute_spectra(given, Settings(periods_s=[0.3])).table["psa_g_0.3"]
        assert found * GAL_PER_G == pytest.approx(np.sqrt(each[0] * each[1]), rel=0.005)


@pytest.mark.parametrize(
    ("channels", "cause"),
    [
        ([0, np.nan], "sample 2 is not a finite"),
        (np.zeros((2, 9)), "one series"),
        ({"a": GAL, "b": GAL}, "not known as two horizontal"),
        ({"N": GAL, "E": GAL, "45": GAL}, "up to two horizontals"),
    ],
)
def test_arrays_that_are_no_record_are_refused(channels, cause):
    with pytest.raises(InputError, match=cause):
        Record.from_arrays(channels, 0.01, "g")


def test_bare_arrays_are_pointed_to_from_arrays():
    with pytest.raises(InputError, match="from_arrays"):
        compute_spectra(GAL)


def test_like_named_records_keep_their_own_waveforms_in_a_suite():
    records = [
        Record.from_arrays({"EW": samples.motion(peak=peak)}, 0.01, "gal") for peak in (50, 200)
    ]
    rule = shakespec.ScalingRule(period_s=1)
    suite = shakespec.design_suite(records, shakespec.ec8_target(0.1, "B"), rule)
    peaks = [100 * np.abs(record.channels[0].acceleration_m_s2).max() for record in suite.records]
    assert peaks == pytest.approx([50, 200])
    factors = suite.table["scale_factor"]
    assert factors[0] == pytest.approx(4 * factors[1], rel=0.001)
