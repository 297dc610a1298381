"""Signs that a raw record cannot be trusted. They are flagged, and never repaired."""

from collections.abc import Iterable

from pipeline.processing.faults.clipping import find_clipping
from pipeline.processing.faults.flats import find_flat_stretch
from pipeline.processing.faults.spikes import find_spike
from pipeline.processing.faults.steps import find_step
from pipeline.processing.faults.waveform import Waveform
from pipeline.records import Channel, Fault

QUALITIES = ("good", "doubtful", "bad")


def quality_of(faults: Iterable[Fault]) -> str:
    """The worst quality among the faults."""
    return max((fault.quality for fault in faults), key=QUALITIES.index, default="good")


def _spike_or_clipping(waveform: Waveform) -> Fault | None:
    """At most one of the two, since each can pass for the other."""
    if waveform.channel.counts is None:
        # The peaks of a burst of spikes look clipped.
        return find_spike(waveform) or find_clipping(waveform)
    # A seismometer's clipped velocity has spikes in its acceleration.
    return find_clipping(waveform) or find_spike(waveform)


def channel_faults(
    channel: Channel, delay_s: float, has_earthquake: bool, low_hz: float | None = 0.1
) -> list[Fault]:
    """The faults of one channel, which begins `delay_s` after the record's first sample.

    `low_hz` is the high-pass corner that will be applied, or None if none will be.
    """
    waveform = Waveform(channel, delay_s, low_hz)
    if not waveform.peak:
        return []
    faults = [find_step(waveform)]
    if has_earthquake:
        faults += [_spike_or_clipping(waveform), find_flat_stretch(waveform)]
    return [fault for fault in faults if fault]
