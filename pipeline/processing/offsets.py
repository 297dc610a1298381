"""Offsets in channels that are not filtered, where they would pass for shaking."""

from dataclasses import replace

import numpy as np

from pipeline.records import Channel, with_notes
from pipeline.units import G_M_S2

# As shares of the peak. An offset adds its own size to PGA, and twice that to long-period PSA.
_STEADY_SHARE = 0.01
_UNSTEADY_SHARE = 0.1


def without_offset(channel: Channel, may_remove: bool) -> Channel:
    """The channel with any large offset named, and taken off if it is steady and `may_remove`."""
    samples, label = channel.acceleration_m_s2, channel.header.label
    offset = float(samples.mean())
    peak = np.abs(samples - offset).max()
    if len(samples) < 16 or abs(offset) <= _STEADY_SHARE * peak:
        return channel
    means = [quarter.mean() for quarter in np.array_split(samples, 4)]
    steady = np.ptp(means) < 0.5 * abs(offset)
    size = f"an offset of {offset / G_M_S2:.2g} g"
    if steady and may_remove and samples.min() < samples.max():
        level = replace(channel, acceleration_m_s2=samples - offset)
        return with_notes(level, f"{size} was taken off {label}")
    if steady or abs(offset) > _UNSTEADY_SHARE * peak:
        return with_notes(channel, f"{label} has {size}, which spoils its numbers")
    return channel
