"""Intensities that agencies publish: JMA's instrumental one, and Housner's."""

import numpy as np

from pipeline.measures.response import response_spectrum
from pipeline.processing.filtering import fast_length
from pipeline.records import Channel
from pipeline.units import FloatArray

_JMA_HIGH_CUT = (1, 0.694, 0.241, 0.0557, 0.009664, 0.00134, 0.000155)  # in (f / 10 Hz)²
_JMA_LASTING_S = 0.3
_HOUSNER_PERIODS_S = np.linspace(0.1, 2.5, 121)


def jma_intensity(components_m_s2: FloatArray, dt_s: float) -> float:
    """Of three simultaneous components, by JMA's Notice No. 4 of 15 February 1996; not rounded.

    JMA reports it rounded to two decimals, with the second then dropped.
    """
    size = fast_length(components_m_s2.shape[1])
    hz = np.fft.rfftfreq(size, dt_s)[1:]
    high_cut = np.polynomial.polynomial.polyval((hz / 10) ** 2, _JMA_HIGH_CUT)
    gain = np.append(0, np.sqrt(-np.expm1(-((hz / 0.5) ** 3)) / (hz * high_cut)))
    gal = 100 * (components_m_s2 - components_m_s2.mean(axis=1, keepdims=True))
    lengths = np.linalg.norm(np.fft.irfft(np.fft.rfft(gal, size) * gain, size), axis=0)
    level = np.sort(lengths)[-min(size, max(1, round(_JMA_LASTING_S / dt_s)))]
    return float(2 * np.log10(level) + 0.94) if level else np.nan


def housner_m(channel: Channel) -> float:
    """The integral of PSV from 0.1 to 2.5 s, at 5% damping as ESM gives it."""
    interpolation = "bandlimited" if channel.header.bandlimited else "linear"
    psv = response_spectrum(
        channel.acceleration_m_s2,
        channel.dt_s,
        _HOUSNER_PERIODS_S,
        kind="psv",
        interpolation=interpolation,
    )
    return float(np.trapezoid(psv, _HOUSNER_PERIODS_S))
