"""A horizontal that is dead, or dies, while its partner shakes.

The ground never shakes along one axis alone. Among 300 sound real pairs, the stronger horizontal's
rms is at most 2.3 times the weaker's, and for seconds on end at most 12 times.
"""

from collections.abc import Sequence

import numpy as np

from pipeline.processing.envelope import blocks_of, delays_s
from pipeline.records import Channel, Fault
from pipeline.units import FloatArray

_BLOCK_S = 1.0
_SAMPLES_A_BLOCK = 25  # enough for a variance, and a fraction of the work
_DOUBTFUL_RATIO = 5.0  # of the two channels' rms over the whole record
_BAD_RATIO = 10.0
_SHAKING_SHARE = 0.2  # of its largest rms in a block; from there the partner counts as shaking
_DEAD_RATIO = 40.0  # of the two channels' rms in one block
_LEAST_DEAD_BLOCKS = 2
_STEADY_POWER_RATIO = 4.0  # No second of steady noise has so many times its usual power.


def _power_by_block(channel: Channel, delay_s: float) -> FloatArray:
    """The variance in every second from the record's start; NaN before the channel begins."""
    stride = max(1, round(_BLOCK_S / channel.dt_s) // _SAMPLES_A_BLOCK)
    blocks = blocks_of(channel.acceleration_m_s2, channel.dt_s, _BLOCK_S)[:, ::stride]
    return np.append(np.full(round(delay_s / _BLOCK_S), np.nan), blocks.var(axis=1))


def _worst_quality(channel: Channel) -> str:
    """A structure may sway along one axis, and a program may write a motion that does."""
    header = channel.header
    if header.site.placement == "structural" or header.format == "arrays" or header.simulated:
        return "doubtful"
    return "bad"


def _is_steady(power: FloatArray) -> bool:
    return bool(np.nanmax(power) < _STEADY_POWER_RATIO * np.nanmedian(power))


def swamped(channel: Channel, start_s: float, quality: str = "bad") -> Fault:
    """The fault of a channel that holds only noise, in a record that holds an earthquake."""
    note = f"no earthquake rises above the noise in {channel.header.label}"
    end_s = start_s + len(channel.acceleration_m_s2) * channel.dt_s
    return Fault("no-earthquake", quality, note, start_s, end_s)


def _too_weak(channel: Channel, share: float, start_s: float) -> Fault:
    """The fault of a channel whose rms is this small share of its partner's."""
    quality = _worst_quality(channel) if share < 1 / _BAD_RATIO else "doubtful"
    note = (
        f"{channel.header.label} is dead or has a wrong gain: "
        f"it has {share:.1%} of its partner's amplitude"
    )
    end_s = start_s + len(channel.acceleration_m_s2) * channel.dt_s
    return Fault("dead-channel", quality, note, start_s, end_s)


def _silence(
    channel: Channel, power: FloatArray, partner_power: FloatArray, start_s: float
) -> Fault | None:
    shared = min(len(power), len(partner_power))
    is_shaking = partner_power[:shared] > _SHAKING_SHARE**2 * np.nanmax(partner_power)
    is_dead = power[:shared] * _DEAD_RATIO**2 < partner_power[:shared]
    dead_blocks = np.flatnonzero(is_shaking & is_dead)
    if len(dead_blocks) < _LEAST_DEAD_BLOCKS:
        return None
    from_s = start_s + float(dead_blocks[0]) * _BLOCK_S
    to_s = start_s + float(dead_blocks[-1] + 1) * _BLOCK_S
    note = f"{channel.header.label} is silent at {from_s:.0f} s, while its partner shakes"
    return Fault("dead-channel", _worst_quality(channel), note, from_s, to_s)


def dead_horizontals(channels: Sequence[Channel], start_s: float) -> dict[Channel, Fault]:
    """The fault of any horizontal that its partner shows to be dead, or drowned in noise.

    `start_s` is when these samples begin, from the record's first sample.
    """
    timed = zip(channels, delays_s(channels), strict=True)
    powers = {
        channel: _power_by_block(channel, delay_s)
        for channel, delay_s in timed
        if not channel.header.vertical
    }
    if len(powers) != 2:
        return {}
    energies = {channel: float(np.nansum(power)) for channel, power in powers.items()}
    weaker, stronger = sorted(energies, key=energies.__getitem__)
    if not energies[stronger]:
        return {}
    share = float(np.sqrt(energies[weaker] / energies[stronger]))
    if share < 1 / _DOUBTFUL_RATIO and _is_steady(powers[stronger]):
        return {stronger: swamped(stronger, start_s, _worst_quality(stronger))}
    if share < 1 / _DOUBTFUL_RATIO:
        return {weaker: _too_weak(weaker, share, start_s)}

    faults = {}
    for channel, partner in ((weaker, stronger), (stronger, weaker)):
        fault = _silence(channel, powers[channel], powers[partner], start_s)
        if fault:
            faults[channel] = fault
    return faults
