"""Smoothed Fourier amplitude, and the effective amplitude spectrum (EAS) of two horizontals."""

from collections.abc import Sequence

import numpy as np

from pipeline.processing.filtering import fast_length
from pipeline.records import Channel
from pipeline.units import FloatArray

_LINES_IN_A_LOBE = 12
_MOST_SAMPLES = 1 << 22


def konno_ohmachi(
    frequency_hz: FloatArray, amplitude: FloatArray, centres_hz: FloatArray, b: float
) -> FloatArray:
    """By the main lobe of Konno and Ohmachi's (1998) window. NaN above the highest frequency."""
    result, reach = np.full(len(centres_hz), np.nan), 10 ** (np.pi / b)
    for index, centre_hz in enumerate(centres_hz):
        lobe = slice(*np.searchsorted(frequency_hz, [centre_hz / reach, centre_hz * reach]))
        weights = np.sinc(b * np.log10(frequency_hz[lobe] / centre_hz) / np.pi) ** 4
        if weights.any() and centre_hz <= frequency_hz[-1]:
            result[index] = weights @ amplitude[lobe] / weights.sum()
    return result


def effective_amplitude_m_s(
    channels: Sequence[Channel], periods_s: Sequence[float], b: float
) -> FloatArray:
    """The root mean square of the channels' |DFT| × dt (Goulet and others, 2018), then smoothed."""
    centres_hz, dt_s = 1 / np.array(periods_s), max(channel.dt_s for channel in channels)
    narrowest_hz = centres_hz.min() * (10 ** (np.pi / b) - 10 ** (-np.pi / b))
    longest_s = max(len(channel.acceleration_m_s2) * channel.dt_s for channel in channels)
    padded_s = max(longest_s, min(_LINES_IN_A_LOBE / narrowest_hz, _MOST_SAMPLES * dt_s))
    size = fast_length(int(padded_s / dt_s) + 1)
    frequency_hz, power = np.fft.rfftfreq(size, dt_s), np.zeros(size // 2 + 1)
    for channel in channels:
        samples, own = channel.acceleration_m_s2, round(size * dt_s / channel.dt_s)
        amplitude = np.abs(np.fft.rfft(samples - samples.mean(), own)) * channel.dt_s
        power += amplitude[: len(frequency_hz)] ** 2 / len(channels)
    return konno_ohmachi(frequency_hz, np.sqrt(power), centres_hz, b)
