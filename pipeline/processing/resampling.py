"""The same motion with more samples, or scaled."""

from dataclasses import replace

import numpy as np

from pipeline import limits
from pipeline.processing.filtering import fast_length
from pipeline.processing.transforms import irfft, rfft
from pipeline.records import Channel, Record
from pipeline.units import FloatArray


def _denser(values: FloatArray, factor: int, bandlimited: bool) -> FloatArray:
    count = (len(values) - 1) * factor + 1
    if not bandlimited:
        return np.interp(np.arange(count) / factor, np.arange(len(values)), values)
    # As scipy.signal.resample, which takes a second to load.
    size = fast_length(len(values) + 256)  # zeros keep the end from wrapping round to the start
    spectrum = factor * rfft(values, size)
    if size % 2 == 0:
        spectrum[-1] /= 2  # the line at the Nyquist frequency now has a mirror image
    return irfft(spectrum, size * factor)[:count]


def upsampled(channel: Channel, factor: int) -> Channel:
    """The channel at `factor` times its rate, interpolated as its header says."""
    if factor == 1:
        return channel
    limits.check_samples(len(channel.acceleration_m_s2) * factor)
    velocity, displacement = (
        None if series is None else _denser(series, factor, bandlimited=False)
        for series in (channel.velocity_m_s, channel.displacement_m)
    )
    return replace(
        channel,
        acceleration_m_s2=_denser(channel.acceleration_m_s2, factor, channel.header.bandlimited),
        dt_s=channel.dt_s / factor,
        velocity_m_s=velocity,
        displacement_m=displacement,
    )


def scaled(channel: Channel, factor: float) -> Channel:
    """The channel with its whole motion multiplied by `factor`."""
    header = replace(
        channel.header,
        scale_factor=factor * (channel.header.scale_factor or 1),
        initial_velocity_m_s=factor * channel.header.initial_velocity_m_s,
        initial_displacement_m=factor * channel.header.initial_displacement_m,
    )
    velocity, displacement = (
        None if series is None else factor * series
        for series in (channel.velocity_m_s, channel.displacement_m)
    )
    acceleration = factor * channel.acceleration_m_s2
    return Channel(acceleration, channel.dt_s, header, channel.source, velocity, displacement)


def scaled_record(record: Record, factor: float) -> Record:
    return replace(record, channels=tuple(scaled(channel, factor) for channel in record.channels))
