"""The checks of single channels: what they must find, and what only looks like a fault."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from pipeline import Record, Settings, read_records, simulate_records
from pipeline.processing.faults.screening import channel_faults, quality_of
from tests import faults
from tests.pipeline.processing.test_screening import shaking

CASES = Path(__file__).parents[2] / "cases" / "strangers"
DT_S = 0.01
TIME_S = np.arange(2000) * DT_S
FROM_5_S = TIME_S - 5


def faults_in(gal, correction="raw", low_hz=0.1, dt_s=DT_S):
    channel = Record.from_arrays(gal, dt_s, "gal").channels[0]
    channel = replace(channel, header=replace(channel.header, correction=correction, format="file"))
    if correction != "raw":
        low_hz = None
    return channel_faults(channel, 0.0, True, low_hz)


def verdicts(found):
    return [(fault.flag, fault.quality) for fault in found]


def faults_of_files(paths):
    """By record and channel, whichever correction they have."""
    return {
        f"{record.record_id} {channel.header.label}": channel_faults(channel, 0.0, True)
        for record in read_records(paths, Settings(correct="always"))
        for channel in record.channels
    }


def rounded(gal, steps):
    step = faults.peak_of(gal) / steps
    return step * np.round(gal / step)


def soft_soil(seed):
    """Noise that rings at 0.6 Hz, and swells and fades over two minutes."""
    rng = np.random.default_rng(seed)
    swell = np.exp(-(((np.arange(12_000) * DT_S - 60) / 25) ** 2))
    ringing = signal.lfilter(*signal.iirpeak(0.6, 20, fs=100), swell * rng.normal(size=12_000))
    return signal.sosfilt(signal.butter(2, 1.2, fs=100, output="sos"), ringing)


@pytest.mark.parametrize("steps", [5.3, 12.3, 60.3, 5000])
@pytest.mark.parametrize("seed", range(4))
def test_soft_soil_on_any_recorder_is_sound(seed, steps):
    assert faults_in(rounded(soft_soil(seed), steps)) == []


def test_clipped_soft_soil_is_found_through_a_filter():
    gal = faults.as_an_agency_filters(faults.clip(0.6)(soft_soil(0), DT_S), DT_S)
    assert verdicts(faults_in(gal, "agency")) == [("clipped", "bad")]


def test_a_coarse_recorder_with_its_drift_removed_is_sound():
    gal = rounded(shaking(2, high_hz=3), 6.3)
    assert faults_in(gal + np.linspace(0, 3, len(gal))) == []


@pytest.mark.parametrize("steps", [12.3, 30.3])
def test_a_coarse_recorder_that_an_agency_filtered_has_lost_nothing(steps):
    gal = faults.as_an_agency_filters(rounded(shaking(2, high_hz=3), steps), DT_S)
    assert quality_of(faults_in(gal, "agency")) != "bad"


TEST_SIGNALS = {
    "sine": np.sin(2 * np.pi * 2 * TIME_S),
    "sine, then rest": np.sin(2 * np.pi * TIME_S) * (TIME_S < 10),
    "flat-topped sines": np.sin(2 * np.pi * TIME_S) + np.sin(6 * np.pi * TIME_S) / 6,
    "sweep": signal.chirp(TIME_S, 0.2, 20, 40, "log"),
    "Ricker": (1 - 2 * (15 * FROM_5_S) ** 2) * np.exp(-((15 * FROM_5_S) ** 2)),
    "rectangle": 1.0 * (np.abs(FROM_5_S) < 1),
    "triangle": np.maximum(0, 1 - 9 * np.abs(FROM_5_S)),
    "impulse": 1.0 * (np.abs(FROM_5_S) < DT_S / 2),
    "step": 1.0 * (FROM_5_S > 0),
}


@pytest.mark.parametrize("name", TEST_SIGNALS)
def test_a_test_signal_has_no_faults(name):
    assert faults_in(TEST_SIGNALS[name], "unknown") == []
    assert faults_in(TEST_SIGNALS[name].round(4), "unknown") == []


def test_a_recorders_dead_channel_with_a_spike_is_no_test_signal():
    assert ("spike", "bad") in verdicts(faults_in(TEST_SIGNALS["impulse"]))


@pytest.mark.parametrize(
    "name", ["a flat clip at 50% of the peak", "one spike of 3 times PGA", "2 s flat at the peak"]
)
def test_a_fault_is_found_before_and_after_an_agencys_filter(name):
    flag, spoil = faults.FAULTS[name]
    correct = faults.as_an_agency_filters
    gal = shaking(1, high_hz=6)
    assert faults_in(correct(gal, DT_S), "agency") == []
    assert (flag, "bad") in verdicts(faults_in(correct(spoil(gal, DT_S), DT_S), "agency"))
    assert (flag, "bad") in verdicts(faults_in(spoil(correct(gal, DT_S), DT_S), "agency"))


def test_zeros_after_a_corrected_record_are_a_loss_only_if_they_end_the_shaking():
    gal = shaking(1)
    assert faults_in(np.pad(gal, 1000), "agency") == []
    cut = np.pad(gal[: faults.peak_index(gal) + 20], 1000)
    assert verdicts(faults_in(cut, "agency")) == [("flat", "bad")]


def test_straight_lines_between_rounded_points_are_sound():
    for seed in range(10):
        points = rounded(shaking(seed, high_hz=5)[::2], 100.3)
        gal = np.interp(np.arange(16_000) / 4, np.arange(4000), points)
        flags = {fault.flag for fault in faults_in(gal, "unknown", dt_s=0.005)}
        assert not flags & {"flat", "clipped", "spike"}


def test_a_step_is_bad_only_if_the_filter_leaves_its_harm():
    gal = faults.step(0.02)(shaking(1, low_hz=0.7), DT_S)
    assert verdicts(faults_in(gal, low_hz=1.0)) == [("step", "doubtful")]
    assert verdicts(faults_in(gal, low_hz=0.05)) == [("step", "bad")]
    assert verdicts(faults_in(gal, low_hz=None)) == [("step", "bad")]


def test_a_slow_drift_is_not_bad():
    gal = shaking(1, low_hz=0.3)
    drift = 10 * np.tanh((np.arange(len(gal)) * DT_S - 40) / 8)
    assert quality_of(faults_in(gal + drift)) != "bad"


def test_every_large_spike_is_named():
    gal = shaking(1)
    gal[[1000, 5000, 7000]] += [300, -500, 400]
    assert [fault.start_s for fault in faults_in(gal)] == [10, 50, 70]


@settings(max_examples=60, derandomize=True)
@given(
    st.lists(
        st.tuples(st.sampled_from([0.0, 1.0, -1.0, 2.5, 50.0]), st.integers(1, 90)), min_size=2
    ),
    st.sampled_from([0.001, 0.02, 1]),
    st.sampled_from(["raw", "agency"]),
)
def test_any_staircase_has_its_faults_inside_it(stairs, dt_s, correction):
    gal = np.repeat(*zip(*stairs, strict=True))
    for fault in faults_in(gal, correction, dt_s=dt_s):
        assert 0 <= fault.start_s <= fault.end_s <= len(gal) * dt_s


def test_simulated_records_have_no_faults(tmp_path):
    simulate_records(tmp_path, events=14)  # The demo's first; their crests often crowd by chance.
    assert not any(faults_of_files(sorted(tmp_path.glob("records/SIM005*"))).values())


@pytest.mark.parametrize("name", ["14-soft-soil-no-earthquake.201", "15-coarse-recorder.201"])
def test_made_up_soft_soil_has_no_faults(name):
    assert not any(faults_of_files(CASES / name).values())


@pytest.mark.parametrize(
    "pattern",
    [
        "earthquakes/turkey-2023/**/*2708*",
        "earthquakes/turkey-2023/**/*3129*",
        "earthquakes/turkey-2023/**/*3135*",
        "near-fault/**/*.AT2",
        "agencies/**/*opiapo*",
        "strangers/1[345]*",
    ],
)
def test_sharp_peaks_and_coarse_recorders_have_no_faults(data, pattern):
    found = faults_of_files(sorted(data.glob(pattern)))
    assert found
    assert not any(found.values())


def test_a_real_step_that_the_filter_removes_is_not_bad(data):
    found = faults_of_files(sorted(data.glob("misjudged/CI.SLA*")))
    assert [verdicts(faults) for faults in found.values() if faults] == [[("step", "doubtful")]]


def test_both_real_bursts_are_named(data):
    found = faults_of_files(data / "troubled/downhole-spikes")
    (spikes,) = filter(None, found.values())
    assert [fault.start_s for fault in spikes] == pytest.approx([54.3, 61.5], abs=0.2)


def test_real_clipping_has_its_whole_span(data):
    (record,) = read_records(sorted(data.glob("troubled/clipped-velocity/**/*MOKD*")))
    for channel in record.channels:
        at_full_scale_s = np.flatnonzero(np.abs(channel.counts) > 8e6) * channel.dt_s
        (fault,) = (
            fault for fault in channel_faults(channel, 0.0, True) if fault.flag == "clipped"
        )
        assert fault.start_s <= at_full_scale_s[0] < at_full_scale_s[-1] - 10 < fault.end_s - 9.99
