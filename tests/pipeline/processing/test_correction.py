"""The correction, the quality flags and the intensity measures, against closed forms."""

import numpy as np
import pytest
from scipy import signal

from pipeline import Settings, compute_spectra, correct_record, read_records
from tests import reference, samples


@pytest.fixture
def row(tmp_path):
    return lambda text, **settings: compute_spectra(
        samples.write(tmp_path / "file", text), Settings(periods_s=[1], **settings)
    ).table.iloc[0]


def corrected_gal(path, text):
    record = correct_record(read_records(samples.write(path / "file", text))[0])
    return 100 * record.channels[0].acceleration_m_s2


def test_the_correction_is_as_defined(tmp_path):
    gal = samples.motion() + np.linspace(3, 9, 2000).round(3)
    ours_gal = corrected_gal(tmp_path, samples.knet(gal))
    np.testing.assert_allclose(ours_gal, reference.corrected(gal, 0.01), atol=0.002)


@pytest.mark.parametrize(
    ("hz", "gain"), [(0.05, 2**-6), (0.1, 2**-0.5), (2, 1), (30, 2**-0.5), (45, 0.08746)]
)
def test_corners_and_slope(tmp_path, hz, gain):
    tone = 1000 * np.cos(2 * np.pi * hz * np.arange(-30_000, 30_001) / 100)
    ours_gal = corrected_gal(tmp_path, samples.knet(tone * signal.windows.tukey(len(tone), 0.6)))
    assert ours_gal[len(ours_gal) // 2] == pytest.approx(1000 * gain, rel=0.002)


def test_a_film_sensors_response_is_divided_out(tmp_path):
    ground, ratio = samples.motion(), np.fft.rfftfreq(2000, 0.01) / 12.5
    sensed = np.fft.irfft(np.fft.rfft(ground) / (1 - ratio**2 + 1.4j * ratio))
    ours_gal = corrected_gal(tmp_path, samples.csmip_v1(sensed, period=0.08))
    np.testing.assert_allclose(ours_gal, reference.corrected(ground, 0.01), atol=0.1)


def test_auto_corrects_raw_records_alone(row):
    for text, expected in (
        (samples.knet(samples.motion()), ["shakespec", "bandlimited", 0.125]),
        (samples.at2(samples.motion()), ["agency", "linear", 0.25]),
    ):
        cells = row(text)
        assert cells[["correction", "interpolation", "lowest_usable_hz"]].tolist() == expected
        assert "clipped" not in str(cells["notes"]) and "late" not in str(cells["notes"])


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        (samples.knet(samples.motion().clip(-60, 60)), "clipped"),
        (samples.knet(samples.motion(count=3000)[600:]), "late trigger"),
        (samples.knet(samples.motion(count=800)), "too short"),
        (samples.knet(samples.motion(), rate=50), "above Nyquist"),
        (samples.knet(samples.motion()).replace("2000(gal)", "3000(gal)"), "differs from the head"),
    ],
    ids=lambda value: value[:12],
)
def test_flags(row, text, flag):
    assert flag in row(text)["notes"]


def test_noise_raises_the_lowest_usable_frequency(row):
    rng = np.random.default_rng(0)
    shaking = signal.sosfilt(
        signal.butter(8, 2, "high", fs=100, output="sos"), rng.normal(size=3000)
    )
    gal = np.concatenate([np.zeros(2000), 30 * shaking * signal.windows.hann(3000)])
    assert 0.9 < row(samples.knet(gal + rng.normal(0, 0.3, 5000)))["lowest_usable_hz"] < 2.5


@pytest.mark.parametrize("mode", ["linear", "bandlimited"])
def test_measures_of_a_cosine(row, mode):
    omega = 2 * np.pi
    cells = row(samples.at2(100 * np.cos(omega * np.arange(2001) / 100)), interpolation=mode)
    expected = {
        "pga_g": 1 / 9.80665,
        "pgv_cm_s": 100 / omega,
        "pgd_cm": 200 / omega**2,
        "pgv_pga_s": 1 / omega,
        "arias_m_s": np.pi / (2 * 9.80665) * 10,
        "cav_m_s": 20 * 2 / np.pi,
        "d5_75_s": 14,
        "d5_95_s": 18,
    }
    assert cells[list(expected)].to_dict() == pytest.approx(expected, rel=0.002)
