"""Screening of records that come corrected or are computed, and noise against early shaking."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import pipeline
import shakespec
from pipeline import Record, Settings, compute_spectra, correct_record, read_records
from pipeline.records import Event, Site
from tests import faults, screened
from tests.pipeline.processing.test_screening import row_of, shaking

CASES = Path(__file__).parents[2] / "cases/strangers"
TIME_S = np.arange(3000) / 100
WHITE = np.random.default_rng(0).normal(size=3000)
COMPUTED = {
    "sine": np.sin(6 * TIME_S),
    "rounded sine": np.sin(6 * TIME_S).round(3),
    "growing sine": TIME_S / 30 * np.sin(9 * TIME_S),
    "sweep": signal.chirp(TIME_S, 0.1, 30, 20),
    "box": 1.0 * (abs(TIME_S - 4) < 0.5),
    "impulse": 1.0 * (TIME_S == 5),
    "wavelet": np.exp(-((TIME_S - 15) ** 2)) * np.cos(9 * TIME_S),
}
TEST_SIGNALS = {
    "two sines": np.sin(6 * TIME_S) + 0.5 * np.sin(17 * TIME_S),
    "short noisy sine": (np.sin(6 * TIME_S) + 0.01 * WHITE)[:1000],
    "white noise": WHITE,
    "windowed noise": WHITE * signal.windows.hann(3000),
    "decaying noise": WHITE * np.exp(-TIME_S / 4),
}


def from_an_agency(gal, **header):
    record = Record.from_arrays(gal, 0.01, "gal")
    channel = record.channels[0]
    channel = replace(channel, header=replace(channel.header, correction="agency", **header))
    return replace(record, channels=(channel,))


@pytest.mark.parametrize("name", COMPUTED)
def test_a_computed_signal_says_that_it_is_not_screened(name):
    record = Record.from_arrays(COMPUTED[name], 0.01, "m/s2")
    row = compute_spectra(record, screened.ONE_PERIOD).table.iloc[0]
    assert row["flags"] in (None, "implausible")  # Reading doubts a pulse that has one sign.
    assert "not screened" in row["notes"]


@pytest.mark.parametrize("name", TEST_SIGNALS)
def test_a_users_test_signal_is_not_bad(name):
    record = Record.from_arrays(TEST_SIGNALS[name], 0.01, "m/s2")
    assert "bad" not in screened.faults_in(record).values()


def test_screening_changes_no_sample_of_a_corrected_record():
    record = Record.from_arrays(faults.spike(shaking(), 0.01), 0.01, "gal")
    channel = correct_record(record).channels[0]
    assert [fault.flag for fault in channel.header.faults] == ["spike"]
    np.testing.assert_array_equal(channel.acceleration_m_s2, record.channels[0].acceleration_m_s2)


@pytest.mark.parametrize("gal", [0.01, 300])
@pytest.mark.parametrize("keeps_pads", [False, True])
def test_filtered_noise_is_no_earthquake(gal, keeps_pads):
    record = from_an_agency(screened.as_processed(gal * WHITE, 0.01, 0.05, keeps_pads))
    assert screened.faults_in(record)["no-earthquake"] == "bad"


@pytest.mark.parametrize(("peak_gal", "is_missed"), [(0.1, True), (10, False)])
def test_a_thump_is_not_the_great_earthquake_of_its_header(peak_gal, is_missed):
    event = Event(latitude=37.0, longitude=37.0, depth_km=10, magnitude=7.7)
    site = Site("A", latitude=38.0, longitude=37.0)
    record = from_an_agency(shaking() * peak_gal / 100, event=event, site=site)
    assert ("no-earthquake" in screened.faults_in(record)) == is_missed


def test_an_aftershock_at_the_end_does_not_make_the_main_shock_bad():
    row = row_of(np.append(shaking(1), 0.7 * shaking(2)[:2600]))
    assert row[["quality", "flags"]].tolist() == ["doubtful", "cut-off;several-earthquakes"]


@pytest.mark.parametrize("raw", [False, True])
def test_an_export_keeps_each_flag_once(tmp_path, raw):
    record = Record.from_arrays(shaking()[:2600], 0.01, "gal", raw=raw)
    pipeline.process_records(record, tmp_path / "once")
    pipeline.process_records(tmp_path / "once", tmp_path / "twice")
    channel = correct_record(tmp_path / "twice").channels[0]
    assert [(fault.flag, fault.quality) for fault in channel.header.faults] == [("cut-off", "bad")]


def test_a_record_that_is_shortened_after_our_filter_is_cut_off():
    record = correct_record(Record.from_arrays(shaking(), 0.01, "gal", raw=True))
    assert not screened.faults_in(record)
    channel = record.channels[0]
    part = faults.early_end(channel.acceleration_m_s2, 0.01)
    shortened = replace(record, channels=(replace(channel, acceleration_m_s2=part),))
    assert screened.faults_in(shortened) == {"cut-off": "bad"}


@pytest.mark.parametrize(
    ("name", "site_hz"), [("13-soft-soil-band.201", 0.6), ("14-soft-soil-no-earthquake.201", 0.4)]
)
def test_soft_soil_holds_an_earthquake_and_no_noise(name, site_hz):
    row = compute_spectra(CASES / name, Settings(low_hz="auto", periods_s=[1])).table.iloc[0]
    assert row["quality"] != "bad"
    assert row["usable_band"] == "assumed"
    assert row["lowest_usable_hz"] < site_hz / 2
    assert "no quiet precedes" in row["notes"]
    assert "mostly noise" not in row["notes"]


def test_a_swamped_channel_gives_the_narrowest_band():
    row = row_of({"EW": shaking(1), "NS": shaking(2, noise=0.5)})
    assert row[["quality", "flags"]].tolist() == ["bad", "no-earthquake"]
    assert "noise in NS" in row["notes"]
    assert 1 < row["highest_usable_hz"] / row["lowest_usable_hz"] < 2


@given(st.floats(-4, 0), st.floats(0.3, 10), st.floats(0.3, 10), st.sampled_from([0.1, 5, 28]))
def test_a_pairs_band_is_never_inverted(noise_power, east_hz, north_hz, corner_hz):
    noise = 10**noise_power
    east = shaking(1, noise, east_hz, 1.5 * east_hz)
    north = shaking(2, noise / 3, north_hz, 1.5 * north_hz)
    row = row_of({"EW": east[:4000], "NS": north[:4000]}, low_hz=corner_hz)
    assert row["lowest_usable_hz"] < row["highest_usable_hz"]
    assert "e+" not in str(row["notes"])


def test_none_of_the_demos_records_is_bad():
    verdicts = [screened.faults_in(record) for record in screened.demo_records()]
    assert not any("bad" in verdict.values() for verdict in verdicts)
    assert np.mean([bool(verdict) for verdict in verdicts]) <= 0.05


def test_real_records_that_are_cut_and_then_processed_are_bad(data):
    for record in screened.sound_turkish_records(data):
        for energy_share, tapered_share, keeps_pads in (
            (0.1, 0.05, False),
            (0.4, 0.1, True),
            (0.7, 0.05, True),
            (0.8, 0.0, False),
        ):
            spoilt = screened.cut_and_processed(record, energy_share, tapered_share, keeps_pads)
            assert screened.faults_in(spoilt)["cut-off"] == "bad", (record, energy_share)


def test_a_textbooks_first_seconds_are_not_bad(data):
    channel = read_records(data / "peer/**/elCentro*")[0].channels[0]
    for length_s in (5, 10, 15, 20):
        excerpt = channel.acceleration_m_s2[: round(length_s / channel.dt_s)]
        record = Record.from_arrays(excerpt, channel.dt_s, "m/s2")
        assert "bad" not in screened.faults_in(record).values()


def test_real_early_shaking_neither_narrows_the_band_nor_raises_the_corner(data):
    paths = [data / "misjudged/valparaiso*", data / "strangers/1[345]-*"]
    fixed = compute_spectra(paths, screened.ONE_PERIOD).table
    automatic = compute_spectra(paths, Settings(low_hz="auto", periods_s=[1])).table
    assert len(fixed) == 5
    assert set(fixed["usable_band"]) == {"assumed"}
    assert fixed["notes"].str.contains("no quiet precedes").all()
    assert automatic["low_corner_hz"].max() < 0.2
    np.testing.assert_allclose(automatic["pgv_cm_s"], fixed["pgv_cm_s"], rtol=0.05)


def test_a_clipped_seismometer_is_one_earthquake(data):
    settings = Settings(window="auto", periods_s=[1])
    row = compute_spectra(data / "troubled/clipped-velocity/HV.MOKD*", settings).table.iloc[0]
    assert row["flags"] == "clipped"
    assert np.isnan(row["window_end_s"])


def test_the_review_page_draws_an_agencys_flagged_record(data, tmp_path):
    spectra = compute_spectra(data / "earthquakes/turkey-2023/*_4618_*", screened.ONE_PERIOD)
    shakespec.write_report(spectra, tmp_path / "review.html")
    page = (tmp_path / "review.html").read_text(encoding="utf-8")
    assert 'class="fault"' in page
    assert "unscreened" not in page
