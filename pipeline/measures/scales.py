"""Intensities that agencies publish: JMA's instrumental one, and Housner's."""

from collections.abc import Callable

import numpy as np

from pipeline.errors import InputError
from pipeline.measures.alignment import aligned, skew_deg, stacked
from pipeline.measures.intensity import CM_PER_M
from pipeline.processing.filtering import fast_length
from pipeline.records import Record
from pipeline.units import FloatArray

_JMA_HIGH_CUT = (1, 0.694, 0.241, 0.0557, 0.009664, 0.00134, 0.000155)  # in powers of (f / 10 Hz)²
_JMA_LASTING_S = 0.3  # The intensity is that of the level which is exceeded for this long in all.
_HOUSNER_PERIODS_S = np.linspace(0.1, 2.5, 121)


def _jma_gain(frequency_hz: FloatArray) -> FloatArray:
    """JMA's three filters together: 1/√f, a high cut near 10 Hz and a low cut near 0.5 Hz."""
    high_cut = np.polynomial.polynomial.polyval((frequency_hz / 10) ** 2, _JMA_HIGH_CUT)
    low_cut = -np.expm1(-((frequency_hz / 0.5) ** 3))
    return np.sqrt(low_cut / (frequency_hz * high_cut))


def jma_intensity(components_m_s2: FloatArray, dt_s: float) -> float:
    """The intensity of three simultaneous components, by JMA's Notice No. 4 of 15 February 1996.

    It is not rounded here. JMA rounds it to two decimals, and then drops the second.
    """
    size = fast_length(components_m_s2.shape[1])
    gain = np.append(0, _jma_gain(np.fft.rfftfreq(size, dt_s)[1:]))
    components_gal = CM_PER_M * (components_m_s2 - components_m_s2.mean(axis=1, keepdims=True))
    filtered_gal = np.fft.irfft(np.fft.rfft(components_gal, size) * gain, size)
    vector_gal = np.linalg.norm(filtered_gal, axis=0)
    lasting_samples = min(size, max(1, round(_JMA_LASTING_S / dt_s)))
    level_gal = np.sort(vector_gal)[-lasting_samples]
    if not level_gal:
        return np.nan
    return float(2 * np.log10(level_gal) + 0.94)


def jma_intensity_of_record(record: Record) -> list[float]:
    """JMA's instrumental intensity of a record's three channels."""
    if len(record.channels) != 3 or skew_deg(record.horizontals):
        raise InputError("it needs three components at right angles")
    channels, delays = aligned(record.channels)
    centred = [channel.acceleration_m_s2 - channel.acceleration_m_s2.mean() for channel in channels]
    return [jma_intensity(stacked(centred, delays), channels[0].dt_s)]


def housner_intensity(psv_m_s_at: Callable[[FloatArray], FloatArray]) -> list[float]:
    """The integral of PSV from 0.1 to 2.5 s, in cm, at 5% damping as ESM gives it."""
    psv_m_s = psv_m_s_at(_HOUSNER_PERIODS_S)
    return [CM_PER_M * float(np.trapezoid(psv_m_s, _HOUSNER_PERIODS_S))]
