"""Whether a record holds one earthquake, from its beginning to its end.

The thresholds lie between the sound and the troubled records of docs/screening.md.
"""

from typing import NamedTuple

import numpy as np

from pipeline.processing.envelope import BLOCK_S, Envelope
from pipeline.processing.faults.waveform import Thresholds, bad_or_doubtful
from pipeline.records import Fault
from pipeline.units import G_M_S2, FloatArray

_LEAST_RISE = 3.5  # of an earthquake's level over the record's quiet
_LOUDEST_NOISE_G = 0.003  # A steady level above this is shaking that fills the record.
# The shaking in a record's last and first seconds is judged as a share of its peak level.
_END_S = 2.0
_CUT_OFF = Thresholds(doubtful=0.25, bad=0.32)
_START_S = 1.0
_LATE_TRIGGER = Thresholds(doubtful=0.3, bad=0.6)
# Two earthquakes have a lull between them, under this share of the weaker one's level. The two
# bursts of the 2011 Tohoku earthquake at MYG004 have 0.25.
_LULL = 0.17
_LULL_OF_GREAT = 0.05
_GREAT_MAGNITUDE = 7.8  # From here up, one rupture may last minutes.
_LEAST_SECOND_EARTHQUAKE = 0.05  # of the peak level; a weaker earthquake changes nothing
_MATTERING_ENERGY = 0.05  # a share that moves D5-95 out to the other earthquake
_MARKED_S = 2.0  # Another earthquake is marked for so long on either side of its peak.


class Span(NamedTuple):
    """A part of a record, in seconds from the start of its envelope."""

    start_s: float
    end_s: float


def _quiet_level(envelope: Envelope) -> float:
    """The level that a tenth of the record lies under."""
    tenth = len(envelope.level) // 10
    return float(np.partition(envelope.level, tenth)[tenth])


def has_earthquake(envelope: Envelope) -> bool:
    """Whether anything rises above the noise, or is too strong to be noise."""
    peak = envelope.level.max()
    return bool(peak > _LEAST_RISE * _quiet_level(envelope) or peak > _LOUDEST_NOISE_G * G_M_S2)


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
    peak_block = int(level.argmax())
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


def _share_of_peak(envelope: Envelope, power: FloatArray, noise_level: float) -> float:
    """The shaking above the noise in some blocks' `power`, as a share of the peak level."""
    typical_power = min(power.mean(), 2 * np.median(power))  # A lone spike is not shaking.
    return float(np.sqrt(max(typical_power - noise_level**2, 0)) / envelope.level.max())


def _cut_off(envelope: Envelope, end_s: float) -> Fault | None:
    """Whether the record ends while the ground still shakes."""
    noise_level = envelope.rounding
    onset_block = round(envelope.onset_s / BLOCK_S)
    if onset_block:
        noise_level = max(noise_level, float(np.median(envelope.level[:onset_block])))
    last_power = envelope.power[-round(_END_S / BLOCK_S) :]
    share = _share_of_peak(envelope, last_power, noise_level)
    if share > _CUT_OFF.doubtful:
        note = f"cut off at {end_s:.0f} s, while the shaking is at {min(share, 1):.0%} of its peak"
        return Fault("cut-off", bad_or_doubtful(share > _CUT_OFF.bad), note, end_s - _END_S, end_s)
    return None


def _late_trigger(envelope: Envelope, start_s: float) -> Fault | None:
    """Whether the record begins when the ground already shakes."""
    first_power = envelope.power[: round(_START_S / BLOCK_S)]
    share = min(_share_of_peak(envelope, first_power, noise_level=0), 1)
    # What dies away again before the peak was noise, or an earlier earthquake's coda.
    up_to_peak = envelope.level[: envelope.level.argmax() + 1]
    lasts_to_the_peak = up_to_peak.min() > 0.5 * share * up_to_peak[-1]
    if share > _LATE_TRIGGER.doubtful and lasts_to_the_peak:
        note = f"late trigger: the first second is at {share:.0%} of the peak"
        quality = bad_or_doubtful(share > _LATE_TRIGGER.bad)
        return Fault("late-trigger", quality, note, start_s, start_s + _START_S)
    return None


def _several_earthquakes(
    envelope: Envelope, magnitude: float | None, start_s: float
) -> Fault | None:
    """Whether enough of the energy lies outside the strongest earthquake to matter."""
    strongest = strongest_earthquake_s(envelope, magnitude)
    if strongest is None:
        return None
    power = np.maximum(envelope.power - _quiet_level(envelope) ** 2, 0)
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


def course_faults(envelope: Envelope, magnitude: float | None, start_s: float) -> list[Fault]:
    """The faults of a whole record, whose envelope begins `start_s` after its first sample."""
    end_s = start_s + len(envelope.level) * BLOCK_S
    if not has_earthquake(envelope):
        note = "no earthquake rises above the noise"
        return [Fault("no-earthquake", "bad", note, start_s, end_s)]
    faults = [
        _cut_off(envelope, end_s),
        _late_trigger(envelope, start_s),
        _several_earthquakes(envelope, magnitude, start_s),
    ]
    return [fault for fault in faults if fault]
