"""The last check on every format: can these samples be a ground motion, in their stated unit?"""

from dataclasses import replace

import numpy as np

from pipeline.errors import InputError
from pipeline.formats.other_files import NOT_A_MOTION, is_one_sided
from pipeline.records import Channel, Fault
from pipeline.units import G_M_S2, FloatArray

# The largest peak on record is 4.1 g, at KiK-net's IWTH25 in 2008 (Aoi and others, 2008).
_DOUBTED_G = 4.5
_IMPOSSIBLE_G = 10.0
_WEAKEST_G = 1e-7  # below the noise of any accelerometer


def _is_constant(samples: FloatArray) -> bool:
    if samples[0] != samples[-1]:  # which settles nearly every channel at no cost
        return False
    return not np.ptp(samples)


def _why_no_motion(channel: Channel, peak_g: float) -> str:
    """Why the samples cannot be a ground motion; empty if they can."""
    header = channel.header
    samples = channel.acceleration_m_s2
    if header.correction == "raw" and _is_constant(samples):
        return f"every sample of channel {header.label} is the same; the sensor was dead"
    if header.correction != "raw" and is_one_sided(samples):
        return NOT_A_MOTION
    if peak_g > _IMPOSSIBLE_G:
        return f"no earthquake has its peak of {peak_g:.4g} g; check its unit, and look for spikes"
    return ""


def _doubted(channel: Channel, note: str) -> Channel:
    faults = (*channel.header.faults, Fault("implausible", "doubtful", note))
    return replace(channel, header=replace(channel.header, faults=tuple(dict.fromkeys(faults))))


def vetted(channel: Channel, deliberate: bool = False) -> Channel:
    """The channel, with a note if its size is doubtful. One that is no motion is refused.

    A `deliberate` one was made or scaled by its user, so a fault is only noted.
    """
    samples = channel.acceleration_m_s2
    mean = samples.mean()
    peak_g = float(max(samples.max() - mean, mean - samples.min()) / G_M_S2)
    cause = _why_no_motion(channel, peak_g)
    if cause and deliberate:
        return _doubted(channel, cause)
    if cause:
        raise InputError(cause)
    if peak_g > _DOUBTED_G:
        return _doubted(channel, f"a peak of {peak_g:.3g} g is above any on record; check its unit")
    if 0 < peak_g < _WEAKEST_G and samples.min() < samples.max():
        return _doubted(
            channel, f"a peak of {peak_g:.2g} g is below any sensor's noise; check its unit"
        )
    return channel
