"""Corrected waveforms out, and back in."""

import numpy as np
import pytest

from pipeline import Settings, compute_spectra, process_records
from tests import samples

FORMATS = ["csv", "at2", "mseed", "opensees"]


def assert_same_spectra(one, other):
    np.testing.assert_allclose(samples.ordinates(one), samples.ordinates(other), rtol=0.005)


@pytest.mark.parametrize("file_format", FORMATS)
def test_exports_read_back_with_and_without_their_json(tmp_path, file_format):
    source, out = samples.knet_record(tmp_path / "in"), tmp_path / "out"
    process_records(source, out, file_format=file_format)
    expected = compute_spectra(source).table
    packed = samples.zipped({path.name: path.read_bytes() for path in sorted(out.iterdir())})
    for back in map(compute_spectra, (out, samples.write(tmp_path / "out.zip", packed))):
        assert (back.refused, back.table["magnitude"].tolist()) == ([], [6.1])
        assert_same_spectra(back.table, expected)

    for path in out.glob("*.json"):
        path.unlink()
    hints = {"opensees": {"dt_s": 0.01, "units": "g"}, "mseed": {"units": "m/s2"}}
    settings = Settings(
        component="as-recorded", interpolation="bandlimited", **hints.get(file_format, {})
    )
    back = compute_spectra(out, settings)
    assert back.refused == []
    assert_same_spectra(back.table, compute_spectra(source, settings).table)


def test_upsampling_makes_straight_lines_agree(tmp_path):
    source = samples.knet_record(tmp_path / "in")
    process_records(source, tmp_path / "out", file_format="at2", upsample=8)
    back = compute_spectra(tmp_path / "out", Settings(interpolation="linear")).table
    assert_same_spectra(back, compute_spectra(source).table)


def test_csv_holds_the_integrals_in_their_units(tmp_path):
    time = np.arange(1001) / 100
    source = samples.write(tmp_path / "in", samples.at2(100 * np.cos(time)))
    found = np.loadtxt(
        process_records(source, tmp_path / "out").files[0], delimiter=",", skiprows=1
    )
    expected = [time, np.cos(time) / 9.80665, 100 * np.sin(time), 100 * (1 - np.cos(time))]
    np.testing.assert_allclose(found.T, expected, rtol=1e-4, atol=1e-5)


def test_bare_at2_exports_keep_earthquakes_apart_and_say_if_raw(tmp_path):
    files = {
        "a": samples.csmip_v1(samples.motion(1)),
        "b": samples.csmip_v1(samples.motion(2), 2, "360 Deg", start="09:00:00.0", take="9-2"),
    }
    source = samples.write_all(tmp_path / "in", files)
    done = process_records(source, tmp_path / "out", Settings(correct="never"), file_format="at2")
    for path in done.files:
        if path.suffix == ".json":
            path.unlink()
    assert_same_spectra(compute_spectra(tmp_path / "out").table, compute_spectra(source).table)


@pytest.mark.parametrize("file_format", FORMATS)
def test_inputs_are_never_overwritten(tmp_path, file_format):
    samples.knet_record(tmp_path)
    assert process_records(tmp_path, tmp_path, file_format=file_format).records == 1
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    again = process_records(tmp_path, tmp_path, Settings(low_hz=1), file_format=file_format)
    assert "overwrite an input" in again.refused[0].cause
    assert all(path.read_bytes() == content for path, content in before.items())
    assert compute_spectra(tmp_path).table["format"].tolist() == ["K-NET"]


@pytest.mark.parametrize("file_format", FORMATS)
@pytest.mark.parametrize("station", ["../../up", "/", "a\\b:c", "=1+1", "NPTS=9 DT=1", "駅" * 300])
def test_a_station_name_never_chooses_a_path(tmp_path, station, file_format):
    source = samples.write(tmp_path / "in", samples.esm(samples.motion(), STATION_CODE=station))
    out = tmp_path / "a/b/out"
    process_records(source, out, file_format=file_format)
    assert {path.parent for path in tmp_path.rglob("*.*")} == {out}
    assert_same_spectra(compute_spectra(out).table, compute_spectra(source).table)
