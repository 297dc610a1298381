"""Measures that are taken from a spectrum: its integrals, and its characteristic periods.

Most take a function that gives the 5%-damped PSV, in m/s, at any periods.
"""

from collections.abc import Callable

import numpy as np

from pipeline.errors import InputError
from pipeline.measures.intensity import GroundMotion
from pipeline.processing.filtering import fast_length
from pipeline.units import G_M_S2, FloatArray

PsvAt = Callable[[FloatArray], FloatArray]

_STEP_S = 0.01
_ACCELERATION_RANGE_S = (0.1, 0.5)  # Von Thun and others (1988); ATC 3-06
_DISPLACEMENT_RANGE_S = (2.0, 5.0)  # Bradley (2011)
_PEAK_RANGE_S = (0.02, 5.0)
_PLATEAU_OVER_EPA = 2.5  # ATC 3-06
_MEAN_PERIOD_BAND_HZ = (0.25, 20.0)  # Rathje, Abrahamson and Bray (1998)
_MEAN_PERIOD_LEAST_LENGTH_S = 200.0  # They ask for 20 s. With more, the band's ends matter less.


def _periods_s(range_s: tuple[float, float]) -> FloatArray:
    return np.linspace(*range_s, 1 + round((range_s[1] - range_s[0]) / _STEP_S))


def _psa_g(psv_m_s_at: PsvAt, periods_s: FloatArray) -> FloatArray:
    return 2 * np.pi / periods_s * psv_m_s_at(periods_s) / G_M_S2


def acceleration_spectrum_intensity(psv_m_s_at: PsvAt) -> list[float]:
    """ASI, ∫PSA dT from 0.1 to 0.5 s, in g s."""
    periods_s = _periods_s(_ACCELERATION_RANGE_S)
    return [float(np.trapezoid(_psa_g(psv_m_s_at, periods_s), periods_s))]


def effective_peak_acceleration(psv_m_s_at: PsvAt) -> list[float]:
    """EPA, the mean PSA from 0.1 to 0.5 s over 2.5, in g."""
    (intensity_g_s,) = acceleration_spectrum_intensity(psv_m_s_at)
    return [intensity_g_s / float(np.ptp(_ACCELERATION_RANGE_S)) / _PLATEAU_OVER_EPA]


def displacement_spectrum_intensity(psv_m_s_at: PsvAt) -> list[float]:
    """DSI, ∫SD dT from 2 to 5 s, in m s."""
    periods_s = _periods_s(_DISPLACEMENT_RANGE_S)
    return [float(np.trapezoid(psv_m_s_at(periods_s) * periods_s / (2 * np.pi), periods_s))]


def predominant_period(psv_m_s_at: PsvAt) -> list[float]:
    """That of the largest PSA from 0.02 to 5 s, to 0.01 s."""
    periods_s = _periods_s(_PEAK_RANGE_S)
    psa_g = _psa_g(psv_m_s_at, periods_s)
    if not psa_g.any():
        raise InputError("the ground does not move")
    return [round(float(periods_s[psa_g.argmax()]), 2)]


def mean_period(motion: GroundMotion) -> list[float]:
    """Σ(C²/f) / ΣC² from 0.25 to 20 Hz, of the unsmoothed Fourier amplitudes C, in s."""
    channel = motion.channel
    least_size = round(_MEAN_PERIOD_LEAST_LENGTH_S / channel.dt_s)
    size = fast_length(max(len(channel.acceleration_m_s2), min(least_size, 2**22)))
    frequencies_hz = np.fft.rfftfreq(size, channel.dt_s)
    lowest_hz, highest_hz = _MEAN_PERIOD_BAND_HZ
    in_band = (frequencies_hz >= lowest_hz) & (frequencies_hz <= highest_hz)
    power = np.abs(np.fft.rfft(channel.acceleration_m_s2, size)[in_band]) ** 2
    if not power.any():
        raise InputError("the ground does not move")
    return [float((power / frequencies_hz[in_band]).sum() / power.sum())]
