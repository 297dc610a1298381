"""The formats of the agencies in `tests/agency_samples.py`, made up and real."""

from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest

from pipeline import PERIODS_S, InputError, Settings, compute_spectra, read_records
from pipeline.formats.hints import Hints
from pipeline.formats.registry import read_traces
from pipeline.formats.text_formats import TEXT_FORMATS
from tests import samples
from tests.agency_samples import AGENCIES, ALL_WRITERS, asdf

GAL = samples.motion(count=400)
START_S = obspy.UTCDateTime("2020-01-02T03:04:05").timestamp
SCALES = {"CWA": "ML", "JMA_CSV": "MJMA", "NSMC": "Ms", "USC": ""}


@pytest.mark.parametrize("name", AGENCIES)
def test_a_header_gives_its_earthquake_and_its_start_in_utc(tmp_path, name):
    path = samples.write(tmp_path / "file", AGENCIES[name].write(GAL))
    header = read_records(path)[0].header
    row = compute_spectra(path).table.iloc[0]
    assert header.start_s == (None if name in ("BHRC", "USC") else START_S)
    assert row["event_id"] == ("MADE UP 2020" if name == "RENADIC" else "20200102T0304Z")
    assert (header.event.magnitude, header.event.magnitude_type) == (6.1, SCALES.get(name, "Mw"))
    assert row["rhypo_km"] == pytest.approx(np.hypot(22.2, 10), rel=0.005)
    assert (header.correction, obspy.read(path)[0].stats._format) == ("raw", name)


def claimants(path):
    return [
        module for module in TEXT_FORMATS if hasattr(module, "is_format") and module.is_format(path)
    ]


def test_no_reader_claims_anothers_file(tmp_path):
    for name, (write, _) in ALL_WRITERS.items():
        readers = claimants(samples.write(tmp_path / name, write(GAL)))
        if name in ("knet", "columns"):  # these have no plugin of ours
            assert readers == [], name
        else:
            assert len(readers) == 1, name


def test_no_reader_claims_obspys_own_files():
    root = Path(obspy.__file__).parent
    paths = [path for path in root.glob("**/data/**/*") if path.is_file()]
    assert len(paths) > 500
    assert [path for path in paths if claimants(path)] == []


def test_a_workspace_gives_each_raw_channel_once(tmp_path):
    (record,) = read_records(samples.write(tmp_path / "workspace", asdf(GAL)))
    (channel,) = record.channels
    np.testing.assert_allclose(100 * channel.acceleration_m_s2, GAL)
    assert (channel.header.correction, channel.header.start_s) == ("raw", START_S)
    with pytest.raises(InputError, match=r"^cut: not valid ASDF"):
        read_records(samples.write(tmp_path / "cut", asdf(GAL)[:3000]))


def real_files(data):
    paths = [*(data / "agencies").glob("*/*"), *(data / "other-formats").iterdir()]
    return sorted(path for path in paths if path.suffix != ".h5")


def test_real_files_give_their_steps_counts_and_peaks(data):
    expected = pd.read_csv(data / "agencies/expected.csv")
    assert len(expected) > 35
    for name, dt_s, count, peaks, _ in expected.itertuples(index=False):
        (record,) = read_records(data / "agencies" / name)
        stated = [peak.split("=") for peak in peaks.split(";")]
        assert len(record.channels) == len(stated), name
        if len(stated) == 3:
            verticals = [channel.header.vertical for channel in record.channels]
            assert verticals == [False, False, True], name
        by_label = {channel.header.label: channel for channel in record.channels}
        for (label, peak_g), in_order in zip(stated, record.channels, strict=True):
            channel = in_order if label == "?" else by_label[label.upper()]
            g = channel.acceleration_m_s2 / 9.80665
            if name.startswith("asdf"):
                g -= g.mean()
            # Film is resampled, which rounds its peaks; headers round theirs.
            within = {
                "rel": 0.02 if dt_s == "uneven" else 0.002,
                "abs": 6e-4 if "renadic" in name else 6e-6,
            }
            assert np.abs(g).max() == pytest.approx(float(peak_g), **within), (name, label)
            assert dt_s == "uneven" or (channel.dt_s, len(g)) == (float(dt_s), count), name


def test_real_files_read_alike_when_saved_again_and_are_refused_when_cut(data):
    for path in real_files(data):
        assert len(claimants(path)) == 1, path
        whole = path.read_bytes()
        traces = read_traces(whole, "a", Hints())
        lines = [line.rstrip() for line in whole.splitlines()]
        again = read_traces(b"\r\n".join([b"", *lines, b"", b""]), "a", Hints())
        for trace, copy in zip(traces, again, strict=True):
            assert np.array_equal(trace.data, copy.data), path
            assert trace.stats.shakespec == copy.stats.shakespec, path
        try:
            cut = read_traces(whole[: int(0.93 * len(whole))], "a", Hints())
        except InputError:
            continue
        assert "refusal" in cut[-1].stats, path


@pytest.mark.parametrize(
    ("raw", "corrected", "band_s"),
    [
        ("geonet/20161113_110259_WTMC_20.V1A", "geonet/20161113_110259_WTMC_20.V2A", (0.15, 3)),
        ("smc/np01002r_4225a_u.smc", "smc/np01002p_4225a_a.smc", (0.1, 3)),
    ],
)
def test_our_correction_agrees_with_the_agencys(data, raw, corrected, band_s):
    periods_s = [period for period in PERIODS_S if band_s[0] <= period <= band_s[1]]
    settings = Settings(component="as-recorded", periods_s=periods_s, interpolation="bandlimited")
    ours, theirs = (
        samples.ordinates(compute_spectra(data / "agencies" / name, settings).table)
        for name in (raw, corrected)
    )
    errors = np.abs(ours / theirs - 1)
    print(f"\n{raw}: {errors.size} values, {np.percentile(100 * errors, [50, 99, 100]).round(2)}")
    assert np.median(errors) < 0.01
    assert errors.max() < 0.05


def test_jmas_files_give_their_intensities(data):
    table = compute_spectra(data / "agencies/jma-csv", Settings(measures=["jma"])).table
    intensities = dict(zip(table["station"], table["jma_intensity"], strict=True))
    assert intensities["EA0"] == pytest.approx(
        2 * np.log10(127.85) + 0.94, abs=0.003
    )  # JMA's example
    assert 4.6 <= intensities["9D2"] < 4.7
    assert intensities["EED"] == pytest.approx(
        5.0, abs=0.01
    )  # 4.99, which JMA's rounding makes 4.9
