"""Smoothed Fourier amplitude, and the effective amplitude spectrum (EAS) of two horizontals."""

from collections.abc import Sequence

import numpy as np

from pipeline.processing.filtering import fast_length
from pipeline.records import Channel
from pipeline.units import FloatArray

# Records are padded until the narrowest smoothing window holds so many lines of the transform.
_BAND_EDGES = 250  # evenly spaced in log frequency, for a picture
_LINES_IN_A_LOBE = 12
_MOST_PADDED_SAMPLES = 2**22


def konno_ohmachi(
    frequency_hz: FloatArray, amplitude: FloatArray, centres_hz: FloatArray, b: float
) -> FloatArray:
    """Amplitudes smoothed by the main lobe of Konno and Ohmachi's (1998) window of width `b`.

    A centre above the highest frequency gets NaN.
    """
    smoothed = np.full(len(centres_hz), np.nan)
    lobe_ratio = 10 ** (np.pi / b)  # The window first falls to zero at this multiple of its centre.
    for index, centre_hz in enumerate(centres_hz):
        start, stop = np.searchsorted(
            frequency_hz, [centre_hz / lobe_ratio, centre_hz * lobe_ratio]
        )
        weights = np.sinc(b * np.log10(frequency_hz[start:stop] / centre_hz) / np.pi) ** 4
        if weights.any() and centre_hz <= frequency_hz[-1]:
            smoothed[index] = weights @ amplitude[start:stop] / weights.sum()
    return smoothed


def _padded_size(channels: Sequence[Channel], dt_s: float, lowest_hz: float, b: float) -> int:
    """The length, in steps of `dt_s`, of a transform that resolves the narrowest window."""
    narrowest_hz = lowest_hz * (10 ** (np.pi / b) - 10 ** (-np.pi / b))
    resolving_s = min(_LINES_IN_A_LOBE / narrowest_hz, _MOST_PADDED_SAMPLES * dt_s)
    longest_s = max(len(channel.acceleration_m_s2) * channel.dt_s for channel in channels)
    return fast_length(int(max(longest_s, resolving_s) / dt_s) + 1)


def effective_amplitude_m_s(
    channels: Sequence[Channel], periods_s: Sequence[float], b: float
) -> FloatArray:
    """The root mean square of the channels' |DFT| × dt (Goulet and others, 2018), then smoothed."""
    centres_hz = 1 / np.array(periods_s)
    dt_s = max(channel.dt_s for channel in channels)
    size = _padded_size(channels, dt_s, centres_hz.min(), b)
    frequency_hz = np.fft.rfftfreq(size, dt_s)
    mean_power = np.zeros(len(frequency_hz))
    for channel in channels:
        centred_m_s2 = channel.acceleration_m_s2 - channel.acceleration_m_s2.mean()
        channel_size = round(size * dt_s / channel.dt_s)  # for the same frequencies at its rate
        amplitude_m_s = np.abs(np.fft.rfft(centred_m_s2, channel_size)) * channel.dt_s
        mean_power += amplitude_m_s[: len(frequency_hz)] ** 2 / len(channels)
    return konno_ohmachi(frequency_hz, np.sqrt(mean_power), centres_hz, b)


def banded_amplitudes_cm_s(channel: Channel) -> tuple[FloatArray, FloatArray]:
    """Frequencies in Hz, and Fourier amplitudes as the rms in a narrow band about each."""
    acceleration_m_s2 = channel.acceleration_m_s2 - channel.acceleration_m_s2.mean()
    power = np.abs(np.fft.rfft(acceleration_m_s2) * 100 * channel.dt_s) ** 2
    edges = np.unique(np.geomspace(1, len(power), _BAND_EDGES).astype(int))
    starts = edges[:-1]
    widths = np.diff(edges)
    middles_hz = (starts + (widths - 1) / 2) / (len(acceleration_m_s2) * channel.dt_s)
    return middles_hz, np.sqrt(np.add.reduceat(power, starts) / widths)
