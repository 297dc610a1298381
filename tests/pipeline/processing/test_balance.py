"""A horizontal that is dead beside a partner that shakes."""

import numpy as np
import pytest

from pipeline import Record, Settings, compute_spectra, process_records
from tests import samples

EAST = samples.motion(1)
NORTH = samples.motion(2)
NOISE = np.random.default_rng(0).normal(0, 0.01, len(NORTH))
DYING = np.where(np.arange(len(NORTH)) < 500, NORTH, NOISE)


def at2_pair(folder, north):
    files = {"a.AT2": samples.at2(EAST, "90"), "b.AT2": samples.at2(north, "0")}
    return samples.write_all(folder, files)


@pytest.mark.parametrize(
    ("north", "quality"),
    [
        (NOISE, "bad"),
        (0 * NORTH, "bad"),
        (NORTH / 100, "bad"),
        (DYING, "bad"),
        (NORTH / 7, "doubtful"),
    ],
)
def test_only_the_dead_one_of_a_pair_is_flagged(tmp_path, north, quality):
    (row,) = compute_spectra(at2_pair(tmp_path, north)).table.to_dict("records")
    assert row["quality"] == quality
    assert "dead-channel" in row["flags"]
    singles = compute_spectra(tmp_path, Settings(component="as-recorded")).table
    assert singles["flags"].fillna("").str.contains("dead-channel").tolist() == [False, True]


def test_a_polarised_motion_is_sound_and_arrays_may_be_meant(tmp_path):
    assert compute_spectra(at2_pair(tmp_path, NORTH / 3)).table["quality"][0] == "good"
    along_one_axis = Record.from_arrays({"EW": EAST, "NS": 0 * EAST}, 0.01, "gal")
    assert compute_spectra(along_one_axis).table["quality"][0] == "doubtful"


def test_afads_preamble_states_the_band(data):
    row = compute_spectra(data / "earthquakes/turkey-2023/*_3129_*").table.iloc[0]
    assert (row["low_corner_hz"], row["highest_usable_hz"]) == (0.025, 40)


def test_a_bare_export_keeps_a_vertical_that_only_its_inventory_names(data, tmp_path):
    (folder,) = {path.parent for path in data.rglob("*VALB*")}
    process_records(list(folder.glob("*VALB*")), tmp_path, file_format="at2")
    for path in tmp_path.glob("*.json"):
        path.unlink()
    table = compute_spectra(tmp_path, Settings(component="as-recorded")).table
    assert table["orientation"].tolist().count("vertical") == 1
