"""The same motion with more samples, or scaled."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pipeline import limits
from pipeline.processing.filtering import fast_length
from pipeline.records import Channel, Record
from pipeline.units import FloatArray

_GUARD_SAMPLES = 256  # These zeros keep a series' end from wrapping round to its start.


def _linearly_denser(samples: FloatArray, factor: int) -> FloatArray:
    count = (len(samples) - 1) * factor + 1
    return np.interp(np.arange(count) / factor, np.arange(len(samples)), samples)


def _smoothly_denser(samples: FloatArray, factor: int) -> FloatArray:
    """By Fourier transform, as `scipy.signal.resample` does, which takes a second to import."""
    count = (len(samples) - 1) * factor + 1
    size = fast_length(len(samples) + _GUARD_SAMPLES)
    lines = factor * np.fft.rfft(samples, size)
    if size % 2 == 0:
        lines[-1] /= 2  # The line at the Nyquist frequency gains a mirror image.
    return np.fft.irfft(lines, size * factor)[:count]


def denser(samples: FloatArray, factor: int, is_bandlimited: bool) -> FloatArray:
    """So many times as many samples, on a smooth curve or on straight lines."""
    if factor == 1:
        return samples
    if is_bandlimited:
        return _smoothly_denser(samples, factor)
    return _linearly_denser(samples, factor)


def _changed_if_present(
    series: FloatArray | None, change: Callable[[FloatArray], FloatArray]
) -> FloatArray | None:
    if series is None:
        return None
    return change(series)


def upsampled(channel: Channel, factor: int) -> Channel:
    """The channel at `factor` times its rate, interpolated as its header says."""
    if factor == 1:
        return channel
    limits.check_samples(len(channel.acceleration_m_s2) * factor)

    def along_lines(series: FloatArray) -> FloatArray:
        return _linearly_denser(series, factor)

    return replace(
        channel,
        acceleration_m_s2=denser(channel.acceleration_m_s2, factor, channel.header.bandlimited),
        dt_s=channel.dt_s / factor,
        velocity_m_s=_changed_if_present(channel.velocity_m_s, along_lines),
        displacement_m=_changed_if_present(channel.displacement_m, along_lines),
    )


def scaled(channel: Channel, factor: float) -> Channel:
    """The channel with its whole motion multiplied by `factor`."""

    def times_factor(series: FloatArray) -> FloatArray:
        return factor * series

    header = replace(
        channel.header,
        scale_factor=factor * (channel.header.scale_factor or 1),
        initial_velocity_m_s=factor * channel.header.initial_velocity_m_s,
        initial_displacement_m=factor * channel.header.initial_displacement_m,
    )
    return Channel(
        acceleration_m_s2=times_factor(channel.acceleration_m_s2),
        dt_s=channel.dt_s,
        header=header,
        source=channel.source,
        velocity_m_s=_changed_if_present(channel.velocity_m_s, times_factor),
        displacement_m=_changed_if_present(channel.displacement_m, times_factor),
    )


def scaled_record(record: Record, factor: float) -> Record:
    """The record with every channel multiplied by `factor`."""
    return replace(record, channels=tuple(scaled(channel, factor) for channel in record.channels))
