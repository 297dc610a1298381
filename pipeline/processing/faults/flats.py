"""Flat stretches: samples that were lost amid the shaking, and filled with a constant or a line."""

from typing import NamedTuple

import numpy as np

from pipeline.processing.envelope import resolution_of
from pipeline.processing.faults.waveform import Waveform
from pipeline.records import Fault
from pipeline.units import FloatArray, Mask

_STRAIGHT = 1e-7  # of the peak; a smaller kink is only rounding
_LEAST_FLAT_S = 0.3
_LEAST_FLAT_SAMPLES = 10
_LEAST_FILM_FLAT_S = 1.0  # Film is digitised as straight lines, and coarsely.
# If a record's peak is under so many of its digitiser's steps, it repeats one value at every
# crest. A flat stretch must then last longer.
_COARSE_STEPS = 100
_LEAST_COARSE_FLAT_S = 1.0
# The ground is shaking if it swings by these shares of the peak in the second beside a stretch.
_BESIDE_S = 1.0
_SHAKING = 0.05
_STRONG_SHAKING = 0.25
_LEAST_LEVELS = 8  # Fewer distinct values than this are a coarse recorder's noise.
_MOST_STRETCHES = 20  # Only the longest are looked at.


class _Stretch(NamedTuple):
    """A run of kinks that are zero, by their indices."""

    start: int
    stop: int

    @property
    def length(self) -> int:
        return self.stop - self.start


def _runs(is_marked: Mask, least_length: int) -> list[_Stretch]:
    """Each run of at least so many marks."""
    # Most channels have none, which is quickly seen: no marks so far apart in the list of marks
    # are equally far apart in the channel.
    marks = np.flatnonzero(is_marked)
    span = least_length - 1
    distances = marks[span:] - marks[: max(0, len(marks) - span)]
    if not (distances == span).any():
        return []
    edges = np.flatnonzero(np.diff(is_marked, prepend=False, append=False)).reshape(-1, 2)
    is_long = edges[:, 1] - edges[:, 0] >= least_length
    return [_Stretch(start, stop) for start, stop in edges[is_long].tolist()]


def _straight_stretches(waveform: Waveform) -> list[_Stretch]:
    """Those that last too long for the ground to have made them, the longest first."""
    dt_s = waveform.dt_s
    least_s = _LEAST_FLAT_S
    if waveform.channel.header.film:
        least_s = _LEAST_FILM_FLAT_S
    least_length = max(_LEAST_FLAT_SAMPLES, round(least_s / dt_s))
    stretches = _runs(waveform.kinks < _STRAIGHT * waveform.peak, least_length)
    if stretches and waveform.peak < _COARSE_STEPS * resolution_of(waveform.samples):
        stretches = [run for run in stretches if run.length * dt_s >= _LEAST_COARSE_FLAT_S]
    return sorted(stretches, key=lambda run: run.length, reverse=True)


def _swing(samples: FloatArray) -> float:
    if not len(samples):
        return 0.0
    return float(np.ptp(samples)) / 2


def _is_amid_shaking(waveform: Waveform, stretch: _Stretch) -> bool:
    """Zeros before a record, and the silence of a coarse recorder, are no loss."""
    beside = round(_BESIDE_S / waveform.dt_s) + 1
    first_after = stretch.stop + 2  # A run of kinks spans two more samples than its length.
    before = waveform.samples[max(0, stretch.start - beside) : stretch.start]
    after = waveform.samples[first_after : first_after + beside]
    swing_before = _swing(before) / waveform.peak
    swing_after = _swing(after) / waveform.peak

    least_swing = _SHAKING
    if waveform.channel.header.film:
        least_swing = _STRONG_SHAKING
    ends_strong_shaking = swing_before > _STRONG_SHAKING
    shakes_on_both_sides = min(swing_before, swing_after) > least_swing
    if not (ends_strong_shaking or shakes_on_both_sides):
        return False
    return len(np.unique(before)) >= _LEAST_LEVELS


def find_flat_stretch(waveform: Waveform) -> Fault | None:
    """The channel's longest stretch of lost samples, if it has one."""
    for stretch in _straight_stretches(waveform)[:_MOST_STRETCHES]:
        if _is_amid_shaking(waveform, stretch):
            start_s = waveform.time_s(stretch.start)
            duration_s = stretch.length * waveform.dt_s
            note = f"{waveform.label} is flat for {duration_s:.2g} s from {start_s:.1f} s"
            return Fault("flat", "bad", note, start_s, waveform.time_s(stretch.stop))
    return None
