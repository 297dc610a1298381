"""How a record's strength runs in time, and where its shaking begins. Channels share both."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.records import Channel
from pipeline.units import FloatArray

BLOCK_S = 0.2
_SMOOTHING_BLOCKS = 9
_ONSET_POWER_RATIO = 9.0


def blocks_of(values: FloatArray, dt_s: float, block_s: float = BLOCK_S) -> FloatArray:
    """(block, sample), without any samples that are left over."""
    size = min(len(values), max(3, round(block_s / dt_s)))
    return values[: len(values) // size * size].reshape(-1, size)


def delays_s(channels: Sequence[Channel]) -> list[float]:
    """How long after the record's first sample each channel begins."""
    starts = [channel.header.start_s for channel in channels]
    known = [start for start in starts if start is not None]
    return (
        [start - min(known) for start in known]
        if len(known) == len(starts)
        else [0.0] * len(starts)
    )


def resolution_of(samples: FloatArray) -> float:
    """The digitiser's least step, as a thousand of the samples show it; zero if they do not.

    >>> resolution_of(np.array([0.0, 0.5, 1.5, -0.5, 0.5]))
    0.5
    """
    gaps = np.diff(np.sort(samples[:: 1 + len(samples) // 1000]))
    gaps = gaps[gaps > 1e-9 * gaps.max(initial=0)]
    return float(gaps.min()) if len(gaps) > 1 else 0.0


def running(values: FloatArray, count: int) -> FloatArray:
    """The `count` values about each, (value, neighbour); mirrored at the ends."""
    half = count // 2
    before, after = np.resize(values[:half][::-1], half), np.resize(values[-half:][::-1], half)
    return sliding_window_view(np.concatenate([before, values, after]), count)


@dataclass(frozen=True)
class Envelope:
    """One value for each `BLOCK_S`, from the record's first sample.

    `power` is the variance within blocks, so offsets and slow drift do not show in it. `level` is
    an amplitude over some 3 s, through a median, so that spikes and steps do not show either.
    """

    power: FloatArray
    level: FloatArray
    onset_s: float  # zero if the record shows none
    rounding: float  # the level that the digitiser's steps alone give


def _onset(power: FloatArray) -> int:
    """The block before which all is quiet, by Akaike's criterion (Maeda, 1985)."""
    energy = np.cumsum(power + 1e-30)
    onset = len(energy)
    # The largest change may be the S wave, so look again before it for the P wave.
    while onset >= 4:
        count = np.arange(1, onset)
        early = energy[: onset - 1] / count
        late = np.maximum(energy[onset - 1] - energy[: onset - 1], 1e-30) / (onset - count)
        best = int(np.argmin(count * np.log(early) + (onset - count) * np.log(late)))
        if late[best] < _ONSET_POWER_RATIO * early[best]:
            break
        onset = best + 1
    return 0 if onset == len(energy) else onset - 1


def _block_power(channel: Channel) -> tuple[FloatArray, FloatArray]:
    """The middle of each block, and the variance in it."""
    blocks = blocks_of(channel.acceleration_m_s2, channel.dt_s)
    size = blocks.shape[1]
    about_first = blocks - blocks[0, 0]
    sums = about_first @ np.ones(size)
    power = (np.einsum("ij,ij->i", about_first, about_first) - sums**2 / size) / size
    return (np.arange(len(blocks)) + 0.5) * size * channel.dt_s, np.maximum(power, 0)


def envelope_of(channels: Sequence[Channel]) -> Envelope:
    """Of the horizontals, if any. The onset is the vertical's too, where P is clearest."""
    own = [
        (times_s + delay_s, power)
        for (times_s, power), delay_s in zip(
            map(_block_power, channels), delays_s(channels), strict=True
        )
    ]
    grid_s = np.arange(BLOCK_S / 2, max(times_s[-1] for times_s, _ in own) + BLOCK_S / 2, BLOCK_S)
    powers = np.array([np.interp(grid_s, *each) for each in own])
    lying = np.array([not channel.header.vertical for channel in channels])
    power = powers[lying].sum(axis=0) if lying.any() else powers.sum(axis=0)
    middle = _SMOOTHING_BLOCKS // 2
    median = np.partition(running(power, _SMOOTHING_BLOCKS), middle, axis=1)[:, middle]
    level = np.sqrt(np.einsum("ij->i", running(median, _SMOOTHING_BLOCKS)) / _SMOOTHING_BLOCKS)
    onset_s = BLOCK_S * _onset(powers.sum(axis=0)[: level.argmax() + 1])
    # Rounding to a step adds a variance of a twelfth of its square.
    rounding = resolution_of(channels[0].acceleration_m_s2) * np.sqrt(max(1, lying.sum()) / 12)
    return Envelope(power, level, onset_s, rounding)
