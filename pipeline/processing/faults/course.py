"""Whether a record holds one earthquake, from its beginning to its end.

The thresholds lie between the sound and the troubled records of docs/screening.md.
"""

from collections.abc import Iterator

import numpy as np

from pipeline.processing.envelope import BLOCK_S, Envelope
from pipeline.records import Fault
from pipeline.units import G_M_S2, FloatArray

_LEAST_RISE = 3.5  # of an earthquake's level over the record's quiet
_LOUDEST_NOISE_G = 0.003  # a steady level above this is shaking that fills the record
_END_S, _START_S = 2.0, 1.0
# Levels at a record's end and start, over its peak: from where it is doubtful, and bad.
_CUT_OFF = (0.25, 0.32)
_LATE = (0.3, 0.6)
# Two earthquakes have a lull between them, under this share of the weaker one's level. The two
# bursts of the 2011 Tohoku earthquake at MYG004 have 0.25.
_LULL = 0.17
_LULL_OF_GREAT = 0.05
_GREAT_MAGNITUDE = 7.8  # from here up, one rupture may last minutes
_LEAST_OTHER = 0.05  # of the peak level; a weaker earthquake changes nothing
_MATTERING_ENERGY = 0.05  # a share that moves D5-95 out to the other earthquake


def _quiet(envelope: Envelope) -> float:
    level = envelope.level
    return float(np.partition(level, len(level) // 10)[len(level) // 10])


def has_earthquake(envelope: Envelope) -> bool:
    peak = envelope.level.max()
    return bool(peak > _LEAST_RISE * _quiet(envelope) or peak > _LOUDEST_NOISE_G * G_M_S2)


def _lull(level: FloatArray, share: float) -> int | None:
    """Going away from the peak at `level[0]`, the quietest block before another earthquake."""
    lowest = np.minimum.accumulate(level)
    again = np.flatnonzero((lowest < share * level) & (level > _LEAST_OTHER * level[0]))
    return int(level[: again[0]].argmin()) if len(again) else None


def strongest_earthquake_s(
    envelope: Envelope, magnitude: float | None
) -> tuple[float, float] | None:
    """The start and end of the strongest earthquake; None if the record holds no other."""
    level, peak = envelope.level, int(envelope.level.argmax())
    share = _LULL_OF_GREAT if (magnitude or 0) >= _GREAT_MAGNITUDE else _LULL
    # A P wave may stand well apart from its own S wave, so an earlier lull must be deeper.
    before, after = _lull(level[peak::-1], share / 2), _lull(level[peak:], share)
    if (before is None and after is None) or not has_earthquake(envelope):
        return None
    start = 0 if before is None else peak - before
    if before is not None:  # keep the quiet before the onset, by which the noise is measured
        start -= int(np.argmax(level[start::-1] > 2 * level[start]))
    return start * BLOCK_S, (len(level) if after is None else peak + after) * BLOCK_S


def _over_peak(envelope: Envelope, blocks: slice, noise: float) -> float:
    power = envelope.power[blocks]
    own = min(power.mean(), 2 * np.median(power))  # a lone spike is not shaking
    return float(np.sqrt(max(own - noise**2, 0)) / envelope.level.max())


def course_faults(envelope: Envelope, magnitude: float | None, start_s: float) -> Iterator[Fault]:
    """The envelope begins `start_s` after the record's first sample."""
    level, end_s = envelope.level, start_s + len(envelope.level) * BLOCK_S
    if not has_earthquake(envelope):
        yield Fault("no-earthquake", "bad", "no earthquake rises above the noise", start_s, end_s)
        return
    onset, peak = round(envelope.onset_s / BLOCK_S), int(level.argmax())
    noise = max(envelope.rounding, float(np.median(level[:onset])) if onset else 0.0)
    end = _over_peak(envelope, slice(-round(_END_S / BLOCK_S), None), noise)
    if end > _CUT_OFF[0]:
        note = f"cut off at {end_s:.0f} s, while the shaking is at {min(end, 1):.0%} of its peak"
        yield Fault(
            "cut-off", "bad" if end > _CUT_OFF[1] else "doubtful", note, end_s - _END_S, end_s
        )
    start = _over_peak(envelope, slice(round(_START_S / BLOCK_S)), 0)
    # What dies away again before the peak was noise, or an earlier earthquake's coda.
    if start > _LATE[0] and level[: peak + 1].min() > 0.5 * min(start, 1) * level[peak]:
        note = f"late trigger: the first second is at {min(start, 1):.0%} of the peak"
        yield Fault(
            "late-trigger",
            "bad" if start > _LATE[1] else "doubtful",
            note,
            start_s,
            start_s + _START_S,
        )
    if window := strongest_earthquake_s(envelope, magnitude):
        others = np.maximum(envelope.power - _quiet(envelope) ** 2, 0)
        total = others.sum()
        others[round(window[0] / BLOCK_S) : round(window[1] / BLOCK_S)] = 0
        if others.sum() > _MATTERING_ENERGY * total:
            at_s = start_s + float((level * (others > 0)).argmax()) * BLOCK_S
            note = (
                f"several earthquakes: {others.sum() / total:.0%} of the energy lies outside "
                f"{start_s + window[0]:.0f} to {start_s + window[1]:.0f} s, as at {at_s:.0f} s"
            )
            yield Fault("several-earthquakes", "doubtful", note, at_s - 2, at_s + 2)
