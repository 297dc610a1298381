"""How a record's strength runs in time, and where its shaking begins. Channels share both."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.records import Channel
from pipeline.units import FloatArray

BLOCK_S = 0.2
TAPERED_SHARE = 0.05  # of a corrected record's length at each end, as is usual
_SILENCE = 0.01  # of the peak level; the pads of a corrected record lie under it
_PADS_ALIKE = 0.75  # Pads are as long after a record as before it, to within this share.
_LEAST_BLOCK_SAMPLES = 3
_SMOOTHING_BLOCKS = 9
_ONSET_POWER_RATIO = 9.0  # At an onset, the mean power rises at least so many times.
_LEAST_SEARCHED_BLOCKS = 4
_RESOLUTION_SAMPLES = 1000
# A motion is slow if the means of blocks have so many times the power that lies within blocks.
# That is so below some 1.2 Hz.
_SLOW_POWER_RATIO = 4.0
_SWAY_BLOCKS = 25  # What is slower than so many blocks is drift.
_NOISIER_POWER_RATIO = 25.0  # So much more noise in one horizontal would hide the other's onset.
_TINY = 1e-30  # keeps the logarithm of silence finite


@dataclass(frozen=True)
class Envelope:
    """One value for each `BLOCK_S`, from the record's first sample.

    `power` is the variance within blocks, so offsets and slow drift do not show in it. If the
    motion `is_slow`, as in a soft basin, it includes the sway from block to block. `level` is an
    amplitude over some 3 s, through a median, so that spikes and steps do not show either.
    """

    power: FloatArray
    level: FloatArray
    onset_s: float  # zero if the record shows none
    rounding: float  # the level that the digitiser's steps alone give
    is_slow: bool
    may_be_padded: bool  # and tapered, by whoever corrected the record
    has_noisy_channel: bool  # which was left out of the search for the onset

    @property
    def duration_s(self) -> float:
        return len(self.level) * BLOCK_S

    @cached_property
    def peak_block(self) -> int:
        return int(self.level.argmax())

    @property
    def peak_level(self) -> float:
        return float(self.level[self.peak_block])

    @cached_property
    def between_pads(self) -> range:
        """The blocks that are left without any silence that may have been added at the ends."""
        if not self.may_be_padded:
            return range(len(self.power))
        sounding = np.flatnonzero(self.power >= (_SILENCE * self.peak_level) ** 2)
        return range(sounding[0], sounding[-1] + 1)

    @cached_property
    def quiet_level(self) -> float:
        """The level that a tenth of the record lies under, apart from any pads and tapers."""
        if not self.may_be_padded:
            return _quantile(self.level, 0.1)
        blocks = self.between_pads
        silent_before = blocks.start
        silent_after = len(self.level) - blocks.stop
        if silent_after < _PADS_ALIKE * silent_before:
            blocks = range(blocks.stop)  # The silence before is the ground's, and is no pad.
        tapered_count = int(TAPERED_SHARE * len(blocks))
        untapered = self.level[blocks.start + tapered_count : blocks.stop - tapered_count]
        return _quantile(untapered, 0.1)

    @cached_property
    def early_level(self) -> float:
        """The typical level before the onset; zero if there is no onset."""
        onset_block = round(self.onset_s / BLOCK_S)
        if not onset_block:
            return 0.0
        return _quantile(self.level[:onset_block], 0.5)


def _quantile(values: FloatArray, share: float) -> float:
    """The value that this share of them lies under. It is much quicker than `np.quantile`."""
    rank = int(share * len(values))
    return float(np.partition(values, rank)[rank])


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


def leading_places(channels: Sequence[Channel]) -> list[int]:
    """The places of the horizontals, which decide for a record; or of a vertical that is alone."""
    places = [place for place, channel in enumerate(channels) if not channel.header.vertical]
    return places or list(range(len(channels)))


def leading_channels(channels: Sequence[Channel]) -> list[Channel]:
    return [channels[place] for place in leading_places(channels)]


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


def _mirrored(series: FloatArray, count: int) -> FloatArray:
    """The series with `count` of its values mirrored beyond each end."""
    if len(series) < count:
        return np.pad(series, count, mode="symmetric")
    return np.concatenate([series[:count][::-1], series, series[-count:][::-1]])


def _running_mean(series: FloatArray, width: int) -> FloatArray:
    return np.convolve(_mirrored(series, width // 2), np.full(width, 1 / width), "valid")


def _smoothed_level(power: FloatArray) -> FloatArray:
    """The square root of the power, after a running median and then a running mean."""
    middle = _SMOOTHING_BLOCKS // 2
    neighbourhoods = sliding_window_view(_mirrored(power, middle), _SMOOTHING_BLOCKS)
    medians = np.sort(neighbourhoods, axis=1)[:, middle]
    return np.sqrt(_running_mean(medians, _SMOOTHING_BLOCKS))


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


class _Blocks(NamedTuple):
    """What a channel has in each block."""

    middles_s: FloatArray  # on the record's clock
    means: FloatArray
    variances: FloatArray


def _blocks(channel: Channel, delay_s: float) -> _Blocks:
    blocks = blocks_of(channel.acceleration_m_s2, channel.dt_s)
    block_count, block_size = blocks.shape
    # This is `blocks.var(axis=1)`, but quicker. A large offset would cost it digits.
    shifted = blocks - blocks[0, 0]
    means = shifted @ np.full(block_size, 1 / block_size)
    variances = np.einsum("ij,ij->i", shifted, shifted) / block_size - means**2
    middles_s = delay_s + (np.arange(block_count) + 0.5) * block_size * channel.dt_s
    return _Blocks(middles_s, means, np.maximum(variances, 0))


def _sway_power(blocks: _Blocks, grid_s: FloatArray) -> FloatArray:
    """The power of the periods that are longer than a block, without the drift."""
    sway = blocks.means - _running_mean(blocks.means, _SWAY_BLOCKS)
    return np.interp(grid_s, blocks.middles_s, sway**2)


def _ruling_sway(
    all_blocks: Sequence[_Blocks], grid_s: FloatArray, power: FloatArray
) -> FloatArray | None:
    """The power of long periods, if they rule the record and are more than a few steps."""
    least_energy = _SLOW_POWER_RATIO * power.sum()
    # Most records are told from the means as they are, drift and all.
    if sum(blocks.means.var() for blocks in all_blocks) * len(power) <= least_energy:
        return None
    sway_power = np.sum([_sway_power(blocks, grid_s) for blocks in all_blocks], axis=0)
    is_lasting = _quantile(sway_power, 0.75) > _SLOW_POWER_RATIO * _quantile(power, 0.75)
    if sway_power.sum() > least_energy and is_lasting:
        return sway_power
    return None


def _noisy_channel(powers: FloatArray, horizontals: list[int]) -> int | None:
    """The horizontal whose quiet is far louder than the other's, if there is one."""
    quiet_powers = {index: _quantile(powers[index], 0.1) for index in horizontals}
    noisiest = max(horizontals, key=quiet_powers.__getitem__)
    if 0 < _NOISIER_POWER_RATIO * min(quiet_powers.values()) < quiet_powers[noisiest]:
        return noisiest
    return None


def envelope_of(channels: Sequence[Channel]) -> Envelope:
    """The envelope of the horizontals, or of the vertical if it stands alone.

    The onset is found in all the channels, since the P wave is clearest in the vertical.
    """
    all_blocks = list(map(_blocks, channels, delays_s(channels)))
    last_s = max(blocks.middles_s[-1] for blocks in all_blocks)
    grid_s = np.arange(BLOCK_S / 2, last_s + BLOCK_S / 2, BLOCK_S)
    powers = np.array(
        [np.interp(grid_s, blocks.middles_s, blocks.variances) for blocks in all_blocks]
    )
    horizontals = leading_places(channels)

    power = powers[horizontals].sum(axis=0)
    sway_power = _ruling_sway([all_blocks[place] for place in horizontals], grid_s, power)
    if sway_power is not None:
        power += sway_power
    level = _smoothed_level(power)

    onset_power = powers.sum(axis=0)
    peak_block = level.argmax()
    noisy_channel = _noisy_channel(powers, horizontals)
    if noisy_channel is not None:
        onset_power = np.delete(powers, noisy_channel, axis=0).sum(axis=0)
        peak_block = _smoothed_level(onset_power).argmax()
    onset_s = BLOCK_S * _onset_block(onset_power[: peak_block + 1])

    # Rounding to a step adds a variance of a twelfth of its square, in each channel.
    rounding = resolution_of(channels[0].acceleration_m_s2) * (len(horizontals) / 12) ** 0.5
    return Envelope(
        power=power,
        level=level,
        onset_s=onset_s,
        rounding=rounding,
        is_slow=sway_power is not None,
        may_be_padded=channels[0].header.correction != "raw",
        has_noisy_channel=noisy_channel is not None,
    )
