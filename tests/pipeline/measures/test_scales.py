"""Fourier amplitudes and the agencies' intensities."""

import numpy as np
import pytest
from obspy.signal.konnoohmachismoothing import konno_ohmachi_smoothing_window

from pipeline import Record, Settings, compute_spectra
from pipeline.measures.fourier import konno_ohmachi
from pipeline.measures.scales import jma_intensity


def knet(data, name, **settings):
    table = compute_spectra(list((data / "knet").rglob(f"{name}*")), Settings(**settings)).table
    return table[table["placement"] == "surface"]


def test_smoothing_is_obspys():
    hz, amplitude = np.linspace(0, 50, 5001), np.random.default_rng(0).uniform(1, 2, 5001)
    expected = [
        konno_ohmachi_smoothing_window(hz, centre, 40, True) @ amplitude for centre in (1.0, 10.0)
    ]
    assert konno_ohmachi(hz, amplitude, np.array([1.0, 10.0]), 40) == pytest.approx(
        expected, rel=0.005
    )


def test_an_impulse_has_a_flat_spectrum_up_to_nyquist():
    impulse = 1.0 * (np.arange(10_000) == 500)
    record = Record.from_arrays({"EW": 3 * impulse, "NS": 4 * impulse}, 0.01, "gal")
    row = compute_spectra(record, Settings(kind="EAS", periods_s=[0.01, 0.1, 1])).table.iloc[0]
    np.testing.assert_allclose(
        row.filter(like="eas_cm_s_").astype(float), [np.nan, *[0.05 / 2**0.5] * 2], rtol=0.005
    )


def test_a_steady_circular_motion_has_the_intensity_of_jmas_formula():
    phase = 2 * np.pi * np.arange(4096) / 128  # 1 Hz
    gain = np.sqrt((1 - np.exp(-8)) / (1 + 0.694e-2 + 0.241e-4))
    intensity = jma_intensity(np.array([np.cos(phase), np.sin(phase), 0 * phase]), 1 / 128)
    assert intensity == pytest.approx(2 * np.log10(100 * gain) + 0.94, abs=1e-4)


def test_jma_needs_the_vertical():
    record = Record.from_arrays(
        {"EW": np.sin(np.arange(999)), "NS": np.cos(np.arange(999))}, 0.01, "gal"
    )
    row = compute_spectra(record, Settings(measures=["jma"])).table.iloc[0]
    assert np.isnan(row["jma_intensity"])
    assert "three components" in row["notes"]


@pytest.mark.parametrize(
    ("name", "intensity"), [("SMN002", 5.125), ("CHB003", 1.874), ("MYGH10", 6.487)]
)
def test_real_jma_intensities(data, name, intensity):
    assert knet(data, name, measures=["jma"])["jma_intensity"].item() == pytest.approx(
        intensity, abs=0.005
    )


def test_real_housner_intensities_and_fourier_amplitudes(data):
    table = knet(data, "FKS001", measures=["housner"], component="as-recorded").set_index(
        "channels"
    )
    assert table["housner_cm"][["EW", "NS"]].tolist() == pytest.approx([189.30, 167.63], rel=0.003)
    for b, expected in ((40, [142.10, 75.60, 90.23, 8.91]), (188.5, [152.15, 59.40, 124.37, 7.21])):
        table = knet(
            data, "FKS001", kind="eas", correct="never", smoothing=b, periods_s=[0.1, 0.2, 1, 5]
        )
        np.testing.assert_allclose(table.filter(like="eas_cm_s_").iloc[0], expected, rtol=0.01)


def test_srss_is_of_the_two_horizontals_own_spectra():
    wave = np.sin(np.arange(2000) / 10) * np.hanning(2000)
    record = Record.from_arrays({"EW": 3 * wave, "NS": 4 * wave[::-1]}, 0.01, "m/s2")
    row = compute_spectra(record, Settings(component="srss")).table.iloc[0]
    by_channel = compute_spectra(record, Settings(component="as-recorded")).table
    assert row["psa_g_0.67"] == pytest.approx(np.hypot(*by_channel["psa_g_0.67"]))
    assert row["pga_g"] == pytest.approx(5 / 9.80665, rel=0.01)
    assert row["d5_95_s"] == pytest.approx(by_channel["d5_95_s"].mean(), rel=0.01)
