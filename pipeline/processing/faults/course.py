"""Whether a record holds one earthquake, from its beginning to its end.

The thresholds lie between the sound and the troubled records of docs/screening.md.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.processing.envelope import BLOCK_S, Envelope
from pipeline.processing.faults.ends import cut_off, late_trigger
from pipeline.processing.faults.presence import has_earthquake, is_loud, missed_earthquake_note
from pipeline.records import Channel, Fault
from pipeline.units import FloatArray

# Two earthquakes have a lull between them, under this share of the weaker one's level. The two
# bursts of the 2011 Tohoku earthquake at MYG004 have 0.25.
_LULL = 0.17
_LULL_OF_GREAT = 0.05
_GREAT_MAGNITUDE = 7.8  # From here up, one rupture may last minutes.
_LONG_RUPTURE_MAGNITUDE = 7.0  # From here up, a burst after a lull may be the same rupture.
_LEAST_SECOND_EARTHQUAKE = 0.05  # of the peak level; a weaker earthquake changes nothing
_MATTERING_ENERGY = 0.05  # a share that moves D5-95 out to the other earthquake
_MARKED_S = 2.0  # Another earthquake is marked for so long on either side of its peak.


class Span(NamedTuple):
    """A part of a record, in seconds from the start of its envelope."""

    start_s: float
    end_s: float


def _blocks_to_lull(level: FloatArray, lull_share: float) -> int | None:
    """Going away from the peak at `level[0]`, the quietest block before another earthquake."""
    lowest_so_far = np.minimum.accumulate(level)
    follows_a_lull = lowest_so_far < lull_share * level
    is_strong = level > _LEAST_SECOND_EARTHQUAKE * level[0]
    second_earthquake = np.flatnonzero(follows_a_lull & is_strong)
    if not len(second_earthquake):
        return None
    return int(level[: second_earthquake[0]].argmin())


def strongest_earthquake_s(envelope: Envelope, magnitude: float | None) -> Span | None:
    """The start and end of the strongest earthquake; None if the record holds no other."""
    level = envelope.level
    peak_block = envelope.peak_block
    lull_share = _LULL
    if (magnitude or 0) >= _GREAT_MAGNITUDE:
        lull_share = _LULL_OF_GREAT
    # A P wave may stand well apart from its S wave, so an earlier lull must be deeper.
    blocks_before = _blocks_to_lull(level[peak_block::-1], lull_share / 2)
    blocks_after = _blocks_to_lull(level[peak_block:], lull_share)
    stands_alone = blocks_before is None and blocks_after is None
    if stands_alone or not has_earthquake(envelope):
        return None

    start_block = 0
    if blocks_before is not None:
        lull_block = peak_block - blocks_before
        # The quiet before the onset is kept, since the noise is measured in it.
        quiet_blocks = int(np.argmax(level[lull_block::-1] > 2 * level[lull_block]))
        start_block = lull_block - quiet_blocks
    end_block = len(level)
    if blocks_after is not None:
        end_block = peak_block + blocks_after
    return Span(start_block * BLOCK_S, end_block * BLOCK_S)


def _several_earthquakes(
    envelope: Envelope, strongest: Span | None, start_s: float
) -> Fault | None:
    """Whether enough of the energy lies outside the strongest earthquake to matter."""
    if strongest is None:
        return None
    power = np.maximum(envelope.power - envelope.quiet_level**2, 0)
    power_outside = power.copy()
    power_outside[round(strongest.start_s / BLOCK_S) : round(strongest.end_s / BLOCK_S)] = 0
    if power_outside.sum() <= _MATTERING_ENERGY * power.sum():
        return None
    level_outside = np.where(power_outside > 0, envelope.level, 0.0)
    at_s = start_s + float(level_outside.argmax()) * BLOCK_S
    note = (
        f"several earthquakes: {power_outside.sum() / power.sum():.0%} of the energy lies outside "
        f"{start_s + strongest.start_s:.0f} to {start_s + strongest.end_s:.0f} s, "
        f"as at {at_s:.0f} s"
    )
    return Fault("several-earthquakes", "doubtful", note, at_s - _MARKED_S, at_s + _MARKED_S)


def _no_earthquake(channels: Sequence[Channel], envelope: Envelope, start_s: float) -> Fault | None:
    """Whether the record holds only noise, or something far weaker than its earthquake."""
    end_s = start_s + envelope.duration_s
    if not has_earthquake(envelope):
        note = "no earthquake rises above the noise"
        if is_loud(envelope):
            note = "no earthquake: the level is steady from start to end"
        return Fault("no-earthquake", "bad", note, start_s, end_s)
    note = missed_earthquake_note(channels, envelope)
    if note:
        return Fault("no-earthquake", "bad", note, start_s, end_s)
    return None


def _ends_in_a_later_earthquake(
    envelope: Envelope, strongest: Span, magnitude: float | None
) -> bool:
    """Whether the strongest earthquake is whole, and the file's end cuts only a weaker one."""
    return strongest.end_s < envelope.duration_s and (magnitude or 0) < _LONG_RUPTURE_MAGNITUDE


def course_faults(channels: Sequence[Channel], envelope: Envelope, start_s: float) -> list[Fault]:
    """The faults of a whole record, whose envelope begins `start_s` after its first sample."""
    no_earthquake = _no_earthquake(channels, envelope, start_s)
    if no_earthquake:
        return [no_earthquake]
    header = channels[0].header
    magnitude = header.event.magnitude
    strongest = strongest_earthquake_s(envelope, magnitude)
    early_end = cut_off(envelope, header, start_s)
    if early_end and strongest and _ends_in_a_later_earthquake(envelope, strongest, magnitude):
        early_end = replace(early_end, quality="doubtful")
    faults = [
        early_end,
        late_trigger(envelope, header, start_s),
        _several_earthquakes(envelope, strongest, start_s),
    ]
    return [fault for fault in faults if fault]
