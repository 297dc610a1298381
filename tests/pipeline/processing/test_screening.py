"""Faults, the usable band, automatic corners and windows, and velocity sensors."""

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import nets
import pipeline
from pipeline import Record, Settings, compute_spectra
from tests import faults, samples, screened
from tests.made_up import flatfile, quick_config, shakespec

QUICK = {"periods_s": [0.2, 1]}


def shaking(seed=0, noise=1e-4, low_hz=0.05, high_hz=15):
    """In gal: 20 s of noise, then an earthquake whose spectrum falls away outside a band."""
    rng, time = np.random.default_rng(seed), np.maximum(np.arange(8000) / 100 - 20, 0)
    band = signal.butter(4, [low_hz, high_hz], "bandpass", fs=100, output="sos")
    motion = signal.sosfilt(band, rng.normal(size=8000) * time**2 * np.exp(-time / 2))
    return 100 * (motion / np.abs(motion).max() + noise * rng.normal(size=8000))


def row_of(gal, **settings):
    record = Record.from_arrays(gal, 0.01, "gal", raw=True)
    return compute_spectra(record, Settings(**QUICK | settings)).table.iloc[0]


@pytest.mark.parametrize("name", faults.FAULTS)
def test_each_fault_is_flagged_with_its_channel_or_time(name):
    flag, spoil = faults.FAULTS[name]
    assert row_of({"EW": shaking(1)})["quality"] == "good"
    row = row_of({"EW": spoil(shaking(1), 0.01)})
    assert flag in row["flags"].split(";")
    assert row["quality"] != "good"
    assert " s" in row["notes"]


@given(st.integers(0, 200), st.floats(-3, 1), st.floats(-50, 50))
def test_scale_and_offset_change_no_verdict(seed, power, offset):
    gal = faults.spike(shaking(seed), 0.01)
    row = row_of({"EW": shaking(seed + 1), "NS": 10**power * gal + offset})
    assert "a spike in NS at 34.3 s" in row["notes"]
    assert row["quality"] == "bad"


@given(
    st.lists(st.sampled_from([0.0, 1.0, -1.0, 50.0]), min_size=2, max_size=60),
    st.sampled_from([0.001, 0.01, 1]),
)
def test_any_short_series_ends_in_a_row_or_a_refusal(values, dt_s):
    record = Record.from_arrays(values, dt_s, "gal", raw=True)
    result = compute_spectra(record, Settings(low_hz="auto", window="auto", **QUICK))
    assert len(result.table) + len(result.refused) == 1
    assert "unexpected" not in str(result.refused)


def test_a_coarse_recorders_crests_are_not_lost_samples():
    gal = np.round(shaking(2, high_hz=1.5) / 5)  # a peak of 20 steps
    assert row_of(gal)["quality"] != "bad"
    gal[2400:2600] = gal[2400]
    assert "flat" in row_of(gal)["flags"]


def test_a_slow_pulse_is_no_spike():
    assert row_of(shaking(2, high_hz=0.5))["quality"] == "good"


def test_noise_alone_has_no_measured_band():
    row = row_of(np.random.default_rng(0).normal(0, 0.1, 6000), low_hz="auto")
    assert row[["flags", "quality", "usable_band", "low_corner_hz"]].tolist() == [
        "no-earthquake",
        "bad",
        "assumed",
        0.1,
    ]


def test_noise_ends_the_band_on_both_sides_and_moves_an_automatic_corner():
    clean, noisy = shaking(noise=1e-6), shaking(noise=0.004, low_hz=1.5, high_hz=5)
    noisy += np.cumsum(np.random.default_rng(0).normal(0, 0.03, 8000))  # and a wandering baseline
    assert row_of(clean)[["lowest_usable_hz", "highest_usable_hz"]].tolist() == [0.125, 30]
    row = row_of(noisy)
    assert row["usable_band"] == "measured"
    assert 0.5 < row["lowest_usable_hz"] < 1.5
    assert 5 < row["highest_usable_hz"] < 15
    assert "PGD of unknown is mostly noise" in row["notes"]
    chosen = row_of(noisy, low_hz="AUTO")
    assert row_of(clean, low_hz="auto")["low_corner_hz"] < 0.2 < 0.5 < chosen["low_corner_hz"]
    assert chosen["pgd_cm"] < 0.7 * row["pgd_cm"]
    assert "mostly noise" not in chosen["notes"]


def test_a_window_keeps_the_strongest_and_a_table_repeats_it(tmp_path):
    gal = np.concatenate([0.6 * shaking(1), shaking(2), 0.5 * shaking(3)])
    path = samples.write(tmp_path / "in/a.EW", samples.knet(gal))
    spectra = compute_spectra(
        path, Settings(window="auto", low_hz="auto"), output=tmp_path / "a.csv"
    )
    row = spectra.table.iloc[0]
    assert row["quality"] == "good"
    assert row["window_start_s"] < 96 < 125 < row["window_end_s"] < 180
    assert row["d5_95_s"] == pytest.approx(row_of(shaking(2))["d5_95_s"], abs=0.1)
    again = compute_spectra(path, metadata=tmp_path / "a.csv").table
    np.testing.assert_array_equal(samples.ordinates(again), samples.ordinates(spectra.table))

    review = samples.write(
        tmp_path / "m.csv", "station,low_corner_hz,high_corner_hz,window_end_s\nTST001,0.3,20,70\n"
    )
    row = compute_spectra(path, metadata=review).table.iloc[0]
    assert row[["lowest_usable_hz", "highest_usable_hz", "window_end_s"]].tolist() == [
        0.375,
        20,
        70,
    ]
    shakespec("process", path, "--metadata", review, "-o", tmp_path / "p")
    suite = pipeline.design_suite(
        path, pipeline.ec8_target(0.1, "A"), pipeline.ScalingRule(period_s=0.5), metadata=review
    )
    for record in (pipeline.read_records(tmp_path / "p")[0], suite.records[0]):
        assert np.abs(record.channels[0].acceleration_m_s2).max() / 9.80665 == pytest.approx(
            row["pga_g"]
        )


def test_bad_rows_are_left_out_and_counted_and_an_export_stays_bad(tmp_path):
    table = flatfile().assign(quality=["bad"] * 9 + ["doubtful"] * 231)
    reason = "bad (--include bad keeps them)"
    assert nets.train(table, quick_config(tmp_path)).model.card.data["dropped"][reason] == 9
    assert nets.evaluate(["crustal"], table).dropped == {reason: 9}
    assert len(nets.evaluate(["crustal"], table, include=["bad"]).table) == 240
    motions_gal = {"good": shaking(), "spiked": faults.spike(shaking(), 0.01)}
    records = [
        Record.from_arrays(gal, 0.01, "gal", raw=True, record_id=name)
        for name, gal in motions_gal.items()
    ]
    pipeline.process_records(records, tmp_path / "p")
    suite = pipeline.design_suite(
        tmp_path / "p", pipeline.ec8_target(0.1, "A"), pipeline.ScalingRule(period_s=0.5)
    )
    assert suite.table["record_id"].tolist() == ["good"]
    assert any("1 left out: bad" in line for line in suite.warnings)


def test_ordinates_above_a_low_upper_end_do_not_train(tmp_path):
    table, config = flatfile(), quick_config(tmp_path, "crustal", max_epochs=1)
    table["highest_usable_hz"] = np.where(np.arange(len(table)) % 2, 5, 30)
    scenario = {"magnitude": 6, "rjb_km": 20, "vs30_m_s": 400}
    expected = nets.train(table, config).model.predict(**scenario).filter(like="psa_g")
    table.loc[1::2, ["psa_g_0.03", "psa_g_0.05", "psa_g_0.1"]] *= 9
    predicted = nets.train(table, config).model.predict(**scenario).filter(like="psa_g")
    assert predicted.notna().all(axis=None)
    np.testing.assert_allclose(predicted, expected)


@pytest.mark.parametrize(("spoilt", "used"), [(False, "HN"), (True, "HH")])
def test_a_seismometer_stands_in_for_a_worse_accelerometer(spoilt, used):
    from obspy.core import inventory

    m_s2, poles = shaking() / 1e4, [-0.037 + 0.037j, -0.037 - 0.037j]
    s = 2j * np.pi * np.fft.rfftfreq(32000, 0.01)
    sensed = np.fft.irfft(np.fft.rfft(m_s2, 32000) * s / ((s - poles[0]) * (s - poles[1])))[:8000]
    sensors = {
        "HHE": (
            1e9 * sensed,
            inventory.Response.from_paz([0j, 0j], poles, 1e9, 1, "M/S", "COUNTS"),
        ),
        "HNE": (
            1e7 * (faults.spike(m_s2, 0.01) if spoilt else m_s2),
            inventory.Response.from_paz([], [], 1e7, 1, "M/S**2", "COUNTS"),
        ),
    }
    stream = obspy.Stream(
        obspy.Trace(
            np.rint(counts), {"station": "A", "channel": code, "delta": 0.01, "response": response}
        )
        for code, (counts, response) in sensors.items()
    )
    table = compute_spectra(stream, Settings(**QUICK)).table
    assert table["location"].tolist() == [used]
    assert "left out" in table["notes"][0]
    assert table["psa_g_1"][0] == pytest.approx(row_of(100 * m_s2)["psa_g_1"], rel=0.01)


def test_real_faults_are_flagged_and_sound_records_are_not(data):
    table = screened.real_table(data)
    for name, flag in (faults.TROUBLED | screened.UNUSABLE).items():
        flags = table["flags"][table["record_id"].str.contains(name)].item()
        assert flag in flags, name
    is_unusable = screened.is_unusable(table)
    assert set(table["quality"][is_unusable]) == {"bad"}
    sound = table[~is_unusable]
    assert len(sound) > 300
    assert sound["flags"][sound["station"] == "0124"].item() == "cut-off"
    assert sound["record_id"][sound["quality"] == "bad"].tolist() == []
    assert (sound["quality"] == "doubtful").mean() <= 0.05
    assert not (table["lowest_usable_hz"] >= table["highest_usable_hz"]).any()


def test_faults_put_into_real_channels_are_found(data):
    sound = faults.sound_channels(data)
    for name in faults.FAULTS:
        assert (
            np.mean([faults.is_found(record, channel, name) for record, channel in sound]) >= 0.9
        ), name


def test_real_aftershocks_are_cut_away(data):
    table = compute_spectra(data / "troubled/aftershocks", Settings(window="auto", **QUICK)).table
    assert (table["d5_95_s"] < 60).all()
    assert (table["quality"] == "good").all()


def test_two_real_sensors_at_one_place_agree(data):
    settings = Settings(
        periods_s=[0.2, 0.5, 1, 2, 3], high_hz=15
    )  # its seismometer states no poles
    folder = data / "troubled/two-sensors"
    both = [
        compute_spectra(folder / f"AK.BPAW..{code}?.mseed", settings).table for code in ("BH", "BN")
    ]
    np.testing.assert_allclose(*map(samples.ordinates, both), rtol=0.1)
    table = compute_spectra(folder, settings).table
    assert table[["location", "placement"]].to_numpy().tolist() == [
        ["BN", "surface"],
        ["BH", "surface"],
        ["01 HN", "borehole"],
    ]
