"""`process --rotate`, against ObsPy's rotation and against motions along a known line."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.geodetics import gps2dist_azimuth
from obspy.signal.rotate import rotate_ne_rt
from pytest import approx

import shakespec
from pipeline.measures.turning import fault_axes, turned
from tests import samples
from tests.made_up import shakespec as run

NORTH = samples.noise_gal(1)
EAST = samples.noise_gal(2)
G_GAL = 980.665


def along(azimuth_deg):
    return NORTH * np.cos(np.radians(azimuth_deg)) + EAST * np.sin(np.radians(azimuth_deg))


def record(*azimuths_deg):
    channels = {f"{azimuth:03d}": along(azimuth) for azimuth in azimuths_deg}
    return shakespec.Record.from_arrays(channels | {"UP": NORTH / 2}, 0.01, "gal", record_id="a")


def written_gal(path):
    return G_GAL * pd.read_csv(path)["acceleration_g"].to_numpy()


@given(st.integers(0, 359), st.integers(71, 109), st.sampled_from([1, -1]), st.floats(0, 360))
def test_any_two_horizontals_give_the_motion_across_and_along_a_fault(first, gap, sense, strike):
    normal, parallel, up = turned(
        record(first, (first + sense * gap) % 360), fault_axes(strike)
    ).channels
    assert np.allclose(100 * normal.acceleration_m_s2, along(strike + 90), atol=1e-6)
    assert np.allclose(100 * parallel.acceleration_m_s2, along(strike), atol=1e-6)
    assert (normal.header.label, parallel.header.label, up.header.label) == ("FN", "FP", "UP")


def test_radial_and_transverse_are_obspys(tmp_path):
    places = {"station_latitude": [35.0], "station_longitude": [139.0]}
    places |= {"event_latitude": [35.4], "event_longitude": [138.3]}
    shakespec.process_records(record(20, 110), tmp_path, rotate="radial", metadata=places)
    _, _, back_azimuth_deg = gps2dist_azimuth(35.4, 138.3, 35.0, 139.0)
    radial, transverse = rotate_ne_rt(NORTH, EAST, back_azimuth_deg)
    assert written_gal(tmp_path / "a_R.csv") == approx(radial, abs=1e-4)
    assert written_gal(tmp_path / "a_T.csv") == approx(transverse, abs=1e-4)


def test_a_rupture_gives_the_strike_of_its_nearest_part():
    ring = [[0, 0, 0], [0, 0.5, 0], [0.5, 0.5, 0], [0.5, 0.5, 9], [0, 0.5, 9], [0, 0, 9], [0, 0, 0]]
    strikes_deg = shakespec.Rupture([ring]).strikes_deg([0.1, 0.5001, np.nan], [1e-4, 0.4, 0])
    assert strikes_deg == approx([0, 90, 45], abs=0.5)


def test_files_are_turned_by_a_rupture_and_replace_those_in_other_axes(tmp_path):
    samples.knet_record(tmp_path / "in")
    header = shakespec.read_records(tmp_path / "in")[0].header
    plane = {"top_km": 1, "strike_deg": 90, "dip_deg": 60, "length_km": 30, "width_km": 15}
    rupture = shakespec.Rupture.from_plane(header.event.latitude, header.event.longitude, **plane)
    out = tmp_path / "out"
    run("process", tmp_path / "in", "-o", out)
    (north,) = map(written_gal, out.glob("*NS.csv"))
    shakespec.process_records(tmp_path / "in", out, rotate="fault", rupture=rupture)
    assert sorted(path.stem[-2:] for path in out.glob("*.csv")) == ["FN", "FP", "UD"]
    (normal,) = map(written_gal, out.glob("*FN.csv"))
    assert normal == approx(-north, abs=0.01 * np.abs(north).max())
    (about,) = (json.loads(path.read_text()) for path in out.glob("*FN.json"))
    assert about["header"]["azimuth_deg"] == approx(180, abs=0.5)
    assert len(shakespec.compute_spectra(out).table) == 1


@pytest.mark.parametrize(
    ("given_record", "rotate", "cause"),
    [
        (record(0, 90), "fault", "strike is not known"),
        (record(0, 90), "radial", "positions"),
        (record(0), 30, "two horizontals"),
        (record(0, 45), 30, "45 degrees apart"),
        (shakespec.Record.from_arrays({"H1": NORTH, "H2": EAST}, 0.01, "gal"), 30, "azimuths"),
    ],
)
def test_a_record_that_cannot_be_turned_is_refused(tmp_path, given_record, rotate, cause):
    processed = shakespec.process_records(given_record, tmp_path, rotate=rotate)
    assert processed.records == 0
    assert cause in processed.refused[0].cause


def test_the_command_turns_to_an_azimuth_and_draws(tmp_path):
    shakespec.process_records(record(0, 90), tmp_path / "in")
    run("process", tmp_path / "in", "--rotate", "300", "--plot", "-o", tmp_path / "out")
    assert written_gal(tmp_path / "out/a_30.csv") == approx(along(30), abs=1e-4)
    assert (tmp_path / "out/a.png").exists()
    assert (
        "rotate" in run("process", "in", "--rotate", "up", "-o", "o", cwd=tmp_path, status=2).stderr
    )
