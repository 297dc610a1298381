"""Spectra of one channel that are no oscillator's peak: FIV3, and input energy."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from pipeline.processing.filtering import fast_length
from pipeline.records import Channel
from pipeline.units import FloatArray

_FIV3_WINDOW_PERIODS = 0.7
_FIV3_PEAKS = 3
_FIV3_CORNER_2020_HZ = 1.0
_FIV3_CORNER_2019_CYCLES = 0.85  # in a period
_FILTER_MEMORY_CYCLES = 4  # of its corner, after which a Butterworth filter of order 2 is still
_DECAYS = 8  # time constants of an oscillator, by which a record is padded for its energy
_MOST_PADDED_SAMPLES = 2**23


def _low_passed_once(channel: Channel, corner_hz: float) -> FloatArray:
    """By a causal Butterworth filter of order 2, in its usual digital (bilinear) form."""
    samples = channel.acceleration_m_s2
    if corner_hz * channel.dt_s >= 0.5:
        return samples
    size = fast_length(len(samples) + math.ceil(_FILTER_MEMORY_CYCLES / corner_hz / channel.dt_s))
    warped = np.tan(np.pi * np.fft.rfftfreq(size)) / np.tan(np.pi * corner_hz * channel.dt_s)
    gains = 1 / (1 - warped**2 + 1j * np.sqrt(2) * warped)
    return np.fft.irfft(np.fft.rfft(samples, size) * gains, size)[: len(samples)]


def _sum_of_highest_crests(series: FloatArray) -> float:
    middle = series[1:-1]
    crests = middle[(middle > series[:-2]) & (middle >= series[2:])]
    return float(np.sort(crests)[-_FIV3_PEAKS:].sum())


def _fiv3_m_s(filtered_m_s2: FloatArray, dt_s: float, period_s: float) -> float:
    """NaN if the window is under one time step, or leaves no room in the record to slide."""
    steps = math.floor(_FIV3_WINDOW_PERIODS * period_s / dt_s + 1e-9)
    if not 1 <= steps < len(filtered_m_s2) - _FIV3_PEAKS:
        return np.nan
    velocity_m_s = dt_s * (np.cumsum(filtered_m_s2) - filtered_m_s2 / 2)
    increments_m_s = velocity_m_s[steps:] - velocity_m_s[:-steps]
    return max(_sum_of_highest_crests(increments_m_s), _sum_of_highest_crests(-increments_m_s))


def fiv3_m_s(channel: Channel, periods_s: Sequence[float], version: int) -> FloatArray:
    """Filtered incremental velocity (Dávalos and Miranda, 2019 and 2020).

    The low-passed acceleration is integrated over a sliding window of 0.7 T. FIV3 is the sum of
    that integral's three highest crests, or of its three deepest troughs if that is larger.
    """
    filtered: Iterable[FloatArray]
    if version == 2020:
        filtered = [_low_passed_once(channel, _FIV3_CORNER_2020_HZ)] * len(periods_s)
    else:
        corners_hz = [_FIV3_CORNER_2019_CYCLES / period_s for period_s in periods_s]
        filtered = (_low_passed_once(channel, corner_hz) for corner_hz in corners_hz)
    by_period = zip(filtered, periods_s, strict=True)
    return np.array([_fiv3_m_s(series, channel.dt_s, period_s) for series, period_s in by_period])


def input_energy_m2_s2(channel: Channel, periods_s: Sequence[float], damping: float) -> FloatArray:
    """Relative input energy over the mass, -∫ a u̇ dt, once the record has ended.

    By Parseval's theorem it is (1/π) ∫ |A|² 2ζω₀ω² / ((ω₀² - ω²)² + (2ζω₀ω)²) dω from 0 up, where A
    is the acceleration's transform (Ordaz, Huerta and Reinoso, 2003).
    """
    dt_s = channel.dt_s
    natural = 2 * np.pi / np.array(periods_s)
    padding = min(_DECAYS / (damping * natural.min()) / dt_s, _MOST_PADDED_SAMPLES)
    size = fast_length(len(channel.acceleration_m_s2) + math.ceil(padding))
    omega = 2 * np.pi * np.fft.rfftfreq(size, dt_s)
    power = np.abs(dt_s * np.fft.rfft(channel.acceleration_m_s2, size)) ** 2
    if not channel.header.bandlimited:
        power *= np.sinc(np.fft.rfftfreq(size)) ** 4  # as straight lines between samples weaken it
    energies = []
    for omega_0 in natural:
        viscous = 2 * damping * omega_0 * omega
        energies.append(power @ (viscous * omega / ((omega_0**2 - omega**2) ** 2 + viscous**2)))
    return np.array(energies) * omega[1] / np.pi
