"""A trace's unit, its `calib`, and the epochs and units of its response."""

import copy
import io

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Response

from shakespec import InputError, read_records
from tests import samples

GAL = samples.motion(count=400)
START = obspy.UTCDateTime(2020, 1, 2)


@pytest.fixture
def counts():
    (trace,) = obspy.read(io.BytesIO(samples.seed_file("MSEED")))
    trace.stats.starttime = START
    return trace


@pytest.fixture
def inventory():
    return obspy.read_inventory(io.BytesIO(samples.station_xml("M/S**2")))


def channel_of(given, **options):
    return read_records(given, **options)[0].channels[0]


def assert_gal(given, expected, **options):
    channel = channel_of(given, **options)
    np.testing.assert_allclose(100 * channel.acceleration_m_s2, expected, atol=1e-3)
    return " ".join(channel.header.notes)


def as_file(trace, folder, kind="MSEED"):
    path = folder / f"{trace.stats.starttime.timestamp}.{kind}"
    trace.write(str(path), kind)
    return path


def seismometer(inventory, unit, size_m):
    """A geophone of 1 Hz that gives 1e8 counts for 1 m/s, with its response from `unit`."""
    channel = inventory[0][0][0]
    poles = [-4.44 + 4.44j, -4.44 - 4.44j]
    channel.response = Response.from_paz([0, 0], poles, 1e8, 10, "M/S", "COUNTS", 10)
    sensor = channel.response.response_stages[0]
    sensitivity = channel.response.instrument_sensitivity
    sensor.input_units = sensitivity.input_units = unit
    sensor.stage_gain *= size_m
    sensitivity.value *= size_m
    return inventory


@pytest.mark.parametrize(
    ("unit", "size_m"),
    [("in/s", 0.0254), ("um/s", 1e-6), ("MICRONS/SEC", 1e-6), ("NM/S", 1e-9), ("ft/s", 0.3048)],
)
def test_a_seismometers_response_may_be_in_any_length(counts, inventory, unit, size_m):
    expected = channel_of(counts, inventory=seismometer(inventory, "M/S", 1)).acceleration_m_s2
    found = channel_of(counts, inventory=seismometer(inventory, unit, size_m)).acceleration_m_s2
    np.testing.assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.filterwarnings("ignore")
def test_a_response_in_inches_that_obspy_has_removed_is_refused(counts, inventory):
    counts.remove_response(seismometer(inventory, "in/s", 0.0254), "ACC")
    with pytest.raises(InputError, match="does not convert from in/s"):
        read_records(counts, inventory=inventory)


@pytest.mark.parametrize(("counts_a_unit", "units"), [(1e5, "m/s2"), (1e3, "gal")])
def test_a_converted_trace_is_not_divided_again(counts, inventory, counts_a_unit, units):
    counts.data = counts.data / counts_a_unit
    counts.detrend("demean")
    with pytest.raises(InputError, match="applied already"):
        read_records(counts, inventory=inventory)
    assert_gal(counts, GAL - GAL.mean(), inventory=inventory, units=units)


def test_filtered_samples_pass_for_counts_only_if_they_are_large(counts, inventory):
    counts.detrend().taper(0.05).filter("lowpass", freq=20)
    assert "taken as counts" in channel_of(counts, inventory=inventory).header.notes[0]
    counts.data /= 1e5
    with pytest.raises(InputError, match="applied already"):
        read_records(counts, inventory=inventory)


def test_a_sensitivity_that_was_removed_twice_is_refused(counts, inventory):
    with pytest.raises(InputError, match="twice"):
        read_records(counts.remove_sensitivity(inventory).remove_sensitivity(inventory))


def test_whole_numbers_may_have_a_unit(counts, tmp_path):
    counts.data = np.rint(GAL).astype("i4")
    for given in (counts, as_file(counts, tmp_path)):
        assert "whole numbers taken as gal" in assert_gal(given, np.rint(GAL), units="gal")


def test_calib_is_used_with_a_unit_and_named_beside_an_inventory(counts, inventory, tmp_path):
    counts.stats.calib = 0.001
    for given in (counts, as_file(counts, tmp_path, "SAC"), as_file(counts, tmp_path, "GSE2")):
        assert "multiplied by its calib" in assert_gal(given, GAL, units="gal")
        assert "not by its calib" in assert_gal(given, GAL, inventory=inventory)


def test_a_calib_that_obspy_has_applied_is_not_applied_again(counts, tmp_path):
    counts.stats.calib = 0.002
    stream = obspy.read(as_file(counts, tmp_path, "GSE2"), apply_calib=True)
    assert "applied already" in assert_gal(stream, 2 * np.rint(1000 * GAL) / 1000, units="gal")


def test_a_sensitivity_left_in_sacs_scale_is_not_applied(counts, tmp_path):
    counts.data = GAL
    counts.stats.calib = 4e5
    assert "applied already" in assert_gal(as_file(counts, tmp_path, "SAC"), GAL, units="gal")


def with_new_epoch(inventory, time, factor, gap_s=0):
    """The inventory's channel from `time` on, and before it one with `factor` times its gain."""
    station = inventory[0][0]
    earlier = copy.deepcopy(station[0])
    earlier.response.instrument_sensitivity.value *= factor
    earlier.end_date = time - gap_s
    station[0].start_date = time
    station.channels.insert(0, earlier)
    return inventory


@pytest.mark.parametrize(("after_s", "gap_s"), [(0, 0), (0.004, 0), (0.5, 1), (-100, 0)])
def test_a_trace_that_starts_where_epochs_meet_takes_the_later(
    counts, inventory, tmp_path, after_s, gap_s
):
    with_new_epoch(inventory, START + after_s, 0.25, gap_s)
    for given in (counts, as_file(counts, tmp_path)):
        assert_gal(given, GAL, inventory=inventory)


@pytest.mark.parametrize("factor", [0.25, -1])
def test_a_gain_that_changes_inside_a_trace_is_named(counts, inventory, tmp_path, factor):
    with_new_epoch(inventory, START + 2, factor)
    for given in (counts, as_file(counts, tmp_path)):
        with pytest.raises(InputError, match=r"sensitivity changes .* at 2020-01-02T00:00:02"):
            read_records(given, inventory=inventory)


def test_a_new_epoch_with_the_same_gain_is_no_fault(counts, inventory):
    assert_gal(counts, GAL, inventory=with_new_epoch(inventory, START + 2, 1))


def test_a_seismometers_pieces_are_not_joined_across_a_change_of_gain(counts, inventory):
    with_new_epoch(seismometer(inventory, "M/S", 1), START + 2, 0.25)
    pieces = [counts.slice(endtime=START + 1.99), counts.slice(START + 2)]
    with pytest.raises(InputError, match="sensitivity of HNE changes"):
        read_records(pieces, inventory=inventory)
