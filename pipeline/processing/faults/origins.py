"""Where samples come from. What is a fault in a recorder's file may be meant in a user's own."""

from collections.abc import Sequence

import numpy as np

from pipeline.records import Channel, Header
from pipeline.units import FloatArray

_MOST_SWINGS_OF_PULSE = 40  # with its tails; any recording has hundreds
_SHORTEST_RECORDING_S = 2.0
_ROUNDING = 1e-9  # of the largest swing; the tails of a computed pulse waver by less
# The swings of a sine, a sweep or a beat change smoothly. For an earthquake's, this is about 1.
_MOST_UNEVENNESS = 0.2


def is_chosen_by_hand(header: Header) -> bool:
    """Whether somebody chose the record's length: a user, PEER's analysts, or our own export."""
    if header.scale_factor:  # A suite has scaled it, and may have trimmed it.
        return True
    return header.correction in ("unknown", "shakespec") or header.format == "PEER AT2"


def was_screened(header: Header) -> bool:
    """Whether we filtered the channel, and it still has the band and the faults found then."""
    return header.correction == "shakespec" and bool(header.usable_band)


def may_be_computed(header: Header) -> bool:
    """Whether nothing says that a recorder made the samples."""
    if header.correction == "raw":
        return False
    # Programs that make motions often write PEER's format, with no earthquake in its title.
    return is_chosen_by_hand(header) and not header.event.magnitude


def _swings(samples: FloatArray) -> FloatArray:
    """The sizes of the rises and falls from each turning point to the next."""
    changes = np.diff(samples)
    changes = changes[changes != 0]
    if not len(changes):
        return changes
    is_rising = changes > 0
    turns = np.flatnonzero(is_rising[1:] != is_rising[:-1]) + 1
    swings = np.abs(np.add.reduceat(changes, np.append(0, turns)))
    return swings[swings > _ROUNDING * swings.max()]


def is_sine_or_pulse(samples: FloatArray) -> bool:
    """Whether samples are a pulse, or swing too evenly for the ground: a sine, a sweep, a beat.

    >>> is_sine_or_pulse(np.sin(np.arange(2000) / 10))
    True
    >>> is_sine_or_pulse(np.random.default_rng(0).normal(size=2000))
    False
    """
    swings = _swings(samples)
    if len(swings) <= _MOST_SWINGS_OF_PULSE:
        return True
    whole_swings = swings[1:-1] / swings.max()
    unevenness = np.linalg.norm(np.diff(whole_swings, 2))
    return bool(unevenness < _MOST_UNEVENNESS * np.linalg.norm(whole_swings))


def is_analytic(channels: Sequence[Channel]) -> bool:
    """Whether a record is a computed signal, in which there is no recorder's fault to look for."""
    if not may_be_computed(channels[0].header):
        return False
    if len(channels[0].acceleration_m_s2) * channels[0].dt_s < _SHORTEST_RECORDING_S:
        return True
    return all(is_sine_or_pulse(channel.acceleration_m_s2) for channel in channels)
