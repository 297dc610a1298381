"""Offsets in channels that are not filtered, where they would pass for shaking."""

from dataclasses import replace

import numpy as np

from pipeline.records import Channel, with_notes
from pipeline.units import G_M_S2

# An offset adds its size to PGA, and twice that to long-period PSA. It matters from these shares
# of the peak: the first if it is steady, and the second if it is not.
_STEADY_SHARE = 0.01
_UNSTEADY_SHARE = 0.1
_STEADY_SPREAD = 0.5  # of the offset: the most by which the means of a record's quarters differ
_LEAST_SAMPLES = 16


def without_offset(channel: Channel, may_remove: bool) -> Channel:
    """The channel with any large offset named, and taken off if it is steady and `may_remove`."""
    samples_m_s2 = channel.acceleration_m_s2
    offset_m_s2 = float(samples_m_s2.mean())
    centred_m_s2 = samples_m_s2 - offset_m_s2
    peak_m_s2 = np.abs(centred_m_s2).max()
    if len(samples_m_s2) < _LEAST_SAMPLES or abs(offset_m_s2) <= _STEADY_SHARE * peak_m_s2:
        return channel

    quarter_means = [quarter.mean() for quarter in np.array_split(samples_m_s2, 4)]
    is_steady = np.ptp(quarter_means) < _STEADY_SPREAD * abs(offset_m_s2)
    is_constant = samples_m_s2.min() == samples_m_s2.max()
    label = channel.header.label
    an_offset = f"an offset of {offset_m_s2 / G_M_S2:.2g} g"
    if is_steady and may_remove and not is_constant:
        centred = replace(channel, acceleration_m_s2=centred_m_s2)
        return with_notes(centred, f"{an_offset} was taken off {label}")
    if is_steady or abs(offset_m_s2) > _UNSTEADY_SHARE * peak_m_s2:
        return with_notes(channel, f"{label} has {an_offset}, which spoils its numbers")
    return channel
