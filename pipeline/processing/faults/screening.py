"""Signs that a channel cannot be trusted. They are flagged, and never repaired."""

from collections.abc import Iterable, Sequence

from pipeline.processing.faults.clipping import find_clipping
from pipeline.processing.faults.digitising import is_formula
from pipeline.processing.faults.flats import find_flat_stretch
from pipeline.processing.faults.spikes import find_spikes
from pipeline.processing.faults.steps import find_step
from pipeline.processing.faults.waveform import Waveform
from pipeline.records import Channel, Fault

QUALITIES = ("good", "doubtful", "bad")


def quality_of(faults: Iterable[Fault]) -> str:
    """The worst quality among the faults."""
    return max((fault.quality for fault in faults), key=QUALITIES.index, default="good")


def _spikes_or_clipping(waveform: Waveform) -> Sequence[Fault | None]:
    """Only one of the two, since each can pass for the other."""
    if waveform.channel.counts is None:
        # The peaks of a burst of spikes look clipped.
        return find_spikes(waveform) or [find_clipping(waveform)]
    # A seismometer's clipped velocity has spikes in its acceleration.
    if clipping := find_clipping(waveform):
        return [clipping]
    return find_spikes(waveform)


def _is_test_signal(waveform: Waveform) -> bool:
    """A sine's equal crests and a pulse's edges are meant. In a recorder's file they are not."""
    is_from_a_recorder = waveform.is_raw and waveform.channel.header.format != "arrays"
    return not is_from_a_recorder and is_formula(waveform.samples)


def channel_faults(
    channel: Channel, delay_s: float, has_earthquake: bool, low_hz: float | None = 0.1
) -> list[Fault]:
    """The faults of one channel, which begins `delay_s` after the record's first sample.

    `low_hz` is the high-pass corner that will be applied, or None if none will be.
    """
    waveform = Waveform(channel, delay_s, low_hz)
    if not waveform.peak:
        return []
    findings = [find_step(waveform)]
    if has_earthquake:
        findings += [*_spikes_or_clipping(waveform), find_flat_stretch(waveform)]
    faults = [fault for fault in findings if fault]
    if faults and _is_test_signal(waveform):
        return []
    return faults
