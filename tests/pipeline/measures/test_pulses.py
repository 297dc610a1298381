"""Pulses against PEER's published periods, and against pulses of a known period and direction."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import shakespec
from pipeline.measures.pulses import _LEAST_PGV_CM_S, pulse_indicator
from pipeline.processing.resampling import scaled_record
from tests import samples
from tests.made_up import shakespec as run

PULSE = shakespec.Settings(measures=["pulse"], periods_s=[1])
BORDERLINE = 589


def pair(azimuth_deg, first_deg=0, second_deg=90, **pulse):
    along = samples.pulse_gal(**pulse)
    channels = {
        f"{sensor_deg:03d}": along * np.cos(np.radians(azimuth_deg - sensor_deg))
        for sensor_deg in (first_deg, second_deg)
    }
    return shakespec.Record.from_arrays(channels, 0.01, "gal")


def test_every_published_pulse_is_found_with_its_period(data):
    expected = pd.read_csv(data / "expected/pulses.csv").query(f"rsn != {BORDERLINE}")
    table = shakespec.compute_spectra([data / "near-fault", data / "peer/nga-west2"], PULSE).table
    table = table.set_index("record_id").loc[[f"RSN{rsn}" for rsn in expected["rsn"]]]
    assert (table["pulse"] == "yes").tolist() == (expected["pulse"] == 1).tolist()
    is_published = (expected["tp_published_s"] > 0).to_numpy()
    assert is_published.sum() == 14
    published_s = expected["tp_published_s"][is_published].tolist()
    assert table["pulse_period_s"][is_published].tolist() == approx(published_s, rel=0.005)


@settings(max_examples=12)
@given(st.floats(0.8, 4), st.integers(1, 178), st.integers(0, 359), st.sampled_from([-90, 80, 90]))
def test_period_and_direction_hold_however_the_sensor_stands(period_s, azimuth, first, turn):
    pulse = shakespec.classify_pulse(pair(azimuth, first, (first + turn) % 360, period_s=period_s))
    assert pulse.is_pulse
    assert pulse.period_s == approx(period_s, rel=0.12)
    assert pulse.azimuth_deg == approx(azimuth, abs=0.1)
    assert np.abs(pulse.velocity_cm_s).max() == approx(100, rel=0.01)


def test_a_weak_pulse_is_none_even_once_a_suite_has_scaled_it():
    weak = pair(30, period_s=2, peak_cm_s=15)
    assert not shakespec.classify_pulse(weak).is_pulse
    assert not shakespec.classify_pulse(scaled_record(weak, 8)).is_pulse
    assert shakespec.classify_pulse(pair(30, period_s=2, peak_cm_s=8 * 15)).is_pulse


def test_no_record_below_the_least_pgv_could_be_a_pulse():
    for pgv_cm_s in np.linspace(0, _LEAST_PGV_CM_S, 50):
        assert pulse_indicator(np.linspace(0, 3, 3000), pgv_cm_s).max() < 0


def test_a_late_pulse_is_none():
    early = sum(samples.pulse_gal(0.5, 55, middle_s=second) for second in range(2, 10))
    north = early + samples.pulse_gal(2, 100, middle_s=15)
    pulse = shakespec.classify_pulse(shakespec.Record.from_arrays({"N": north}, 0.01, "gal"))
    assert (pulse.is_pulse, pulse.is_late, pulse.time_s) == (False, True, approx(15, abs=1))


def test_one_horizontal_without_a_pulse_is_not_called_ordinary():
    record = pair(90, period_s=2)
    alone = [replace(record, channels=(channel,)) for channel in record.channels]
    across, along = (shakespec.compute_spectra(one, PULSE).table.iloc[0] for one in alone)
    assert pd.isna(across["pulse"]) and "the other is not at hand" in across["notes"]
    assert along["pulse"] == "yes"


def test_a_vertical_has_no_pulse_and_stillness_is_refused():
    vertical = shakespec.Record.from_arrays({"UP": samples.pulse_gal(2)}, 0.01, "gal")
    assert shakespec.compute_spectra(vertical, PULSE).table["pulse"].isna().all()
    with pytest.raises(shakespec.InputError, match="horizontals"):
        shakespec.classify_pulse(vertical)
    with pytest.raises(shakespec.InputError, match="does not move"):
        shakespec.classify_pulse(shakespec.Record.from_arrays({"N": np.zeros(99)}, 0.01, "g"))


def test_a_period_in_peers_search_list_is_taken(tmp_path):
    shakespec.process_records(
        replace(pair(0, period_s=2), record_id="RSN7"), tmp_path, file_format="at2"
    )
    (tmp_path / "_SearchResults.csv").write_text(
        " PEER Ground Motion Database, Time Series Search Report -- NGA-West2\n\n"
        " -- Summary of Metadata of Selected Records --\n"
        "Result ID, Record Sequence Number, Tp-Pulse Period (sec), Magnitude, "
        "Horizontal-1 Acc. Filename\n1, 7, 2.345, 6.5, RSN7_000.AT2\n"
    )
    run("spectra", tmp_path, "--measures", "pulse", "-o", tmp_path / "t.csv")
    row = shakespec.read_table(tmp_path / "t.csv").iloc[0]
    assert row[["pulse", "pulse_period_s", "pulse_basis"]].tolist() == ["yes", 2.345, "listed"]
