"""Flat stretches: samples that were lost amid the shaking, and filled with a constant or a line.

Once such a stretch has been through a filter it is no longer straight, but it is *still*: far
smoother than the shaking on either side of it.
"""

from typing import NamedTuple

import numpy as np

from pipeline.processing.envelope import blocks_of
from pipeline.processing.faults.digitising import is_polygon
from pipeline.processing.faults.waveform import Waveform, bad_or_doubtful
from pipeline.records import Fault
from pipeline.units import FloatArray, Mask

_STRAIGHT = 1e-7  # of the peak; a smaller kink is only rounding
_LEAST_FLAT_S = 0.3
_LEAST_FLAT_SAMPLES = 10
# Film is digitised as straight lines. And if a record's peak is under so many of its digitiser's
# steps, it repeats one value at every crest. In both, a flat stretch must be long.
_COARSE_STEPS = 100
_LONG_FLAT_S = 0.95
# The ground is shaking if it swings by these shares of the peak in the second beside a stretch.
_BESIDE_S = 1.0
_SHAKING = 0.05
_STRONG_SHAKING = 0.25
_CUT_BY_A_PAD = 0.5  # Zeros after a corrected record are bad only if they end such shaking.
_LEAST_LEVELS = 8  # Fewer distinct values than this are a coarse recorder's noise.
# A crest that stays on one level of the digitiser falls by four steps in half as long again.
_CREST_STEPS = 5
# In a corrected record, the filter has blurred the digitiser's steps. The shaking must then be
# stronger than a coarse recorder's flicker, unless the record hardly ever falls still.
_ABOVE_FLICKER = 0.35
_CORRECTED_SHAKING = 0.1
_STILL_BLOCK_S = 0.1
_LEAST_STILL_S = 0.4
_STILL_KINKS = 0.04  # of the typical kinks on the calmer side
_TYPICAL_OF_ROUGHEST = 0.5  # Typical kinks in shaking are under this share of the roughest.
_LEAST_LULL_BLOCKS = 2
_MOST_LULLS = 3  # A coarse recorder, or a film's coda, falls still again and again.
_MOST_STRETCHES = 20  # Only the longest are looked at.


class _Stretch(NamedTuple):
    """A run of kinks that are zero, by their indices."""

    start: int
    stop: int

    @property
    def length(self) -> int:
        return self.stop - self.start


class _Lull(NamedTuple):
    stretch: _Stretch
    is_still: bool  # long, and far smoother than most of what is beside it


def _runs(is_marked: Mask, least_length: int) -> list[_Stretch]:
    """Each run of at least so many marks."""
    # Most channels have none, which is quickly seen: no marks so far apart in the list of marks
    # are equally far apart in the channel.
    marks = np.flatnonzero(is_marked)
    if len(marks) < least_length:
        return []
    span = least_length - 1
    distances = marks[span:] - marks[: len(marks) - span]
    if not (distances == span).any():
        return []
    edges = np.flatnonzero(np.diff(is_marked, prepend=False, append=False)).reshape(-1, 2)
    is_long = edges[:, 1] - edges[:, 0] >= least_length
    return [_Stretch(start, stop) for start, stop in edges[is_long].tolist()]


def _straight_stretches(waveform: Waveform) -> list[_Stretch]:
    """Those that last too long for the ground to have made them, the longest first."""
    least_length = max(_LEAST_FLAT_SAMPLES, round(_LEAST_FLAT_S / waveform.dt_s))
    stretches = _runs(waveform.kinks < _STRAIGHT * waveform.peak, least_length)
    return sorted(stretches, key=lambda run: run.length, reverse=True)


def _swing(samples: FloatArray) -> float:
    if not len(samples):
        return 0.0
    return float(np.ptp(samples)) / 2


def _beside(waveform: Waveform, stretch: _Stretch) -> tuple[FloatArray, FloatArray]:
    """The samples just before a stretch, and those just after it."""
    count = round(_BESIDE_S / waveform.dt_s) + 1
    first_after = stretch.stop + 2  # A run of kinks spans two more samples than its length.
    before = waveform.samples[max(0, stretch.start - count) : stretch.start]
    return before, waveform.samples[first_after : first_after + count]


def _is_rounding(waveform: Waveform, stretch: _Stretch) -> bool:
    """Whether the samples reach the stretch's line and leave it as gently as rounding explains."""
    samples = waveform.samples
    count = min(stretch.length // 2, round(_BESIDE_S / waveform.dt_s)) + 1
    indices = np.arange(max(0, stretch.start - count), min(len(samples), stretch.stop + 2 + count))
    slope = (samples[stretch.stop] - samples[stretch.start]) / stretch.length
    line = samples[stretch.start] + slope * (indices - stretch.start)
    return bool(np.abs(samples[indices] - line).max() <= _CREST_STEPS * waveform.digitiser_step)


def _least_swing(waveform: Waveform, is_often_still: bool) -> float:
    """The share of the peak from which a swing is shaking."""
    if waveform.is_raw:
        return _SHAKING
    if is_often_still:
        return _ABOVE_FLICKER
    return _CORRECTED_SHAKING


def _is_a_loss(waveform: Waveform, stretch: _Stretch, is_often_still: bool) -> bool:
    """Zeros before a record, and the silence of a coarse recorder, are no loss."""
    before, after = _beside(waveform, stretch)
    swing_before = _swing(before) / waveform.peak
    swing_after = _swing(after) / waveform.peak
    least_swing = _least_swing(waveform, is_often_still)
    ends_strong_shaking = swing_before > max(_STRONG_SHAKING, least_swing)
    if not (ends_strong_shaking or min(swing_before, swing_after) > least_swing):
        return False

    is_long = stretch.length * waveform.dt_s >= _LONG_FLAT_S
    is_film = waveform.channel.header.film or (not waveform.is_raw and is_polygon(before))
    if is_film and not (ends_strong_shaking and is_long):
        return False
    is_coarse = is_often_still or waveform.peak < _COARSE_STEPS * waveform.digitiser_step
    if is_coarse and not is_long:
        return False
    return len(np.unique(before)) >= _LEAST_LEVELS and not _is_rounding(waveform, stretch)


def _lulls(waveform: Waveform) -> list[_Lull]:
    """The stretches between shaking that are far smoother than something on either side."""
    if len(waveform.kinks) * waveform.dt_s < 2 * _BESIDE_S:
        return []
    blocks = blocks_of(waveform.kinks, waveform.dt_s, _STILL_BLOCK_S)
    block_size = blocks.shape[1]
    is_shaking = waveform.sizes > _SHAKING * waveform.peak
    first_block = int(is_shaking.argmax()) // block_size
    last_block = (len(is_shaking) - int(is_shaking[::-1].argmax())) // block_size
    roughness = np.einsum("ij->i", blocks[first_block : last_block + 1])
    roughest_before = np.maximum.accumulate(roughness)
    roughest_after = np.maximum.accumulate(roughness[::-1])[::-1]
    typical = _TYPICAL_OF_ROUGHEST * np.minimum(roughest_before, roughest_after)

    beside = round(_BESIDE_S / (block_size * waveform.dt_s)) + 1
    lulls = []
    for start, stop in _runs(roughness < _STILL_KINKS * typical, _LEAST_LULL_BLOCKS):
        before = roughness[max(0, start - beside) : start].tolist()
        after = roughness[stop : stop + beside].tolist()
        least_beside = _median(roughness[start:stop].tolist()) / _STILL_KINKS
        if min(max(before), max(after)) > least_beside:
            stretch = _Stretch(
                (first_block + start) * block_size, (first_block + stop) * block_size
            )
            is_long = stretch.length * waveform.dt_s >= _LEAST_STILL_S
            is_deep = min(_median(before), _median(after)) > least_beside
            lulls.append(_Lull(stretch, is_still=is_long and is_deep))
    return lulls


def _median(values: list[float]) -> float:
    """Of a few values, for which this is much quicker than NumPy's."""
    return sorted(values)[len(values) // 2]


def _flat_fault(waveform: Waveform, stretch: _Stretch) -> Fault | None:
    is_bad = True
    is_pad = not waveform.is_raw and stretch.stop == len(waveform.kinks)
    if is_pad and waveform.channel.header.correction == "shakespec":
        return None  # The pad is ours, and the record's end was judged before it was added.
    if is_pad:
        before, _ = _beside(waveform, stretch)
        is_bad = _swing(before) > _CUT_BY_A_PAD * waveform.peak
    start_s = waveform.time_s(stretch.start)
    duration_s = stretch.length * waveform.dt_s
    note = f"{waveform.label} is flat for {duration_s:.2g} s from {start_s:.1f} s"
    return Fault("flat", bad_or_doubtful(is_bad), note, start_s, waveform.time_s(stretch.stop))


def find_flat_stretch(waveform: Waveform) -> Fault | None:
    """The channel's longest stretch of lost samples, if it has one. Its end is looked at last."""
    stretches = _straight_stretches(waveform)[:_MOST_STRETCHES]
    lulls = []
    if not waveform.is_raw:
        lulls = _lulls(waveform)
        stretches += [lull.stretch for lull in lulls if lull.is_still][:_MOST_STRETCHES]
    stretches.sort(key=lambda stretch: stretch.stop == len(waveform.kinks))
    for stretch in stretches:
        if _is_a_loss(waveform, stretch, is_often_still=len(lulls) > _MOST_LULLS):
            return _flat_fault(waveform, stretch)
    return None
