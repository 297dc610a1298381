"""How a record's strength runs in time, and where its shaking begins. Channels share both."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.records import Channel
from pipeline.units import FloatArray

BLOCK_S = 0.2
_LEAST_BLOCK_SAMPLES = 3
_SMOOTHING_BLOCKS = 9
_ONSET_POWER_RATIO = 9.0  # At an onset, the mean power rises at least so many times.
_LEAST_SEARCHED_BLOCKS = 4
_RESOLUTION_SAMPLES = 1000
_TINY = 1e-30  # keeps the logarithm of silence finite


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


def blocks_of(samples: FloatArray, dt_s: float, block_s: float = BLOCK_S) -> FloatArray:
    """The samples as (block, sample), without any that are left over at the end."""
    block_size = min(len(samples), max(_LEAST_BLOCK_SAMPLES, round(block_s / dt_s)))
    block_count = len(samples) // block_size
    return samples[: block_count * block_size].reshape(block_count, block_size)


def delays_s(channels: Sequence[Channel]) -> list[float]:
    """How long after the record's first sample each channel begins; zeros if any is unknown."""
    starts_s = []
    for channel in channels:
        if channel.header.start_s is None:
            return [0.0] * len(channels)
        starts_s.append(channel.header.start_s)
    return [start_s - min(starts_s) for start_s in starts_s]


def resolution_of(samples: FloatArray) -> float:
    """The digitiser's least step, as a thousand of the samples show it; zero if they do not.

    >>> resolution_of(np.array([0.0, 0.5, 1.5, -0.5, 0.5]))
    0.5
    """
    stride = 1 + len(samples) // _RESOLUTION_SAMPLES
    gaps = np.diff(np.sort(samples[::stride]))
    gaps = gaps[gaps > 1e-9 * gaps.max(initial=0)]  # Smaller gaps are only rounding.
    if len(gaps) <= 1:
        return 0.0
    return float(gaps.min())


def _neighbourhoods(series: FloatArray) -> FloatArray:
    """The `_SMOOTHING_BLOCKS` values around each one, (value, neighbour); mirrored at the ends."""
    half = _SMOOTHING_BLOCKS // 2
    before = np.resize(series[:half][::-1], half)
    after = np.resize(series[-half:][::-1], half)
    return sliding_window_view(np.concatenate([before, series, after]), _SMOOTHING_BLOCKS)


def _smoothed_level(power: FloatArray) -> FloatArray:
    """The square root of the power, after a running median and then a running mean."""
    middle = _SMOOTHING_BLOCKS // 2
    medians = np.partition(_neighbourhoods(power), middle, axis=1)[:, middle]
    sums = np.einsum("ij->i", _neighbourhoods(medians))  # For short rows this beats `sum`.
    return np.sqrt(sums / _SMOOTHING_BLOCKS)


def _onset_block(power: FloatArray) -> int:
    """The block before which all is quiet, by Akaike's criterion (Maeda, 1985); zero if none."""
    energy = np.cumsum(power + _TINY)
    searched = len(energy)
    # The largest change may be the S wave, so look again before it for the P wave.
    while searched >= _LEAST_SEARCHED_BLOCKS:
        early_blocks = np.arange(1, searched)
        late_blocks = searched - early_blocks
        early_energy = energy[: searched - 1]
        early_power = early_energy / early_blocks
        late_power = np.maximum(energy[searched - 1] - early_energy, _TINY) / late_blocks
        criterion = early_blocks * np.log(early_power) + late_blocks * np.log(late_power)
        best = int(np.argmin(criterion))
        if late_power[best] < _ONSET_POWER_RATIO * early_power[best]:
            break
        searched = best + 1
    if searched == len(energy):
        return 0
    return searched - 1


def _block_power(channel: Channel) -> tuple[FloatArray, FloatArray]:
    """The time of the middle of each block, and the variance in it."""
    blocks = blocks_of(channel.acceleration_m_s2, channel.dt_s)
    block_count, block_size = blocks.shape
    # This is `blocks.var(axis=1)`, but quicker. A large offset would cost it digits.
    shifted = blocks - blocks[0, 0]
    sums = shifted @ np.ones(block_size)
    sums_of_squares = np.einsum("ij,ij->i", shifted, shifted)
    variances = (sums_of_squares - sums**2 / block_size) / block_size
    middles_s = (np.arange(block_count) + 0.5) * block_size * channel.dt_s
    return middles_s, np.maximum(variances, 0)


def _powers_on_one_grid(channels: Sequence[Channel]) -> FloatArray:
    """The power of each channel, (channel, block), on the record's clock."""
    curves = []
    for channel, delay_s in zip(channels, delays_s(channels), strict=True):
        middles_s, power = _block_power(channel)
        curves.append((middles_s + delay_s, power))
    last_s = max(times_s[-1] for times_s, _ in curves)
    grid_s = np.arange(BLOCK_S / 2, last_s + BLOCK_S / 2, BLOCK_S)
    return np.array([np.interp(grid_s, times_s, power) for times_s, power in curves])


def envelope_of(channels: Sequence[Channel]) -> Envelope:
    """The envelope of the horizontals, or of the vertical if it stands alone.

    The onset is found in all the channels, since the P wave is clearest in the vertical.
    """
    powers = _powers_on_one_grid(channels)
    total_power = powers.sum(axis=0)
    is_horizontal = np.array([not channel.header.vertical for channel in channels])
    power = total_power
    if is_horizontal.any():
        power = powers[is_horizontal].sum(axis=0)
    level = _smoothed_level(power)
    onset_s = BLOCK_S * _onset_block(total_power[: level.argmax() + 1])
    # Rounding to a step adds a variance of a twelfth of its square, in each channel.
    channel_count = max(1, int(is_horizontal.sum()))
    rounding = resolution_of(channels[0].acceleration_m_s2) * np.sqrt(channel_count / 12)
    return Envelope(power, level, onset_s, rounding)
