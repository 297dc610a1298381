"""Signs that a raw record cannot be trusted. They are flagged, and never repaired."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from pipeline.processing.faults import glitches
from pipeline.processing.faults.clipping import clipping
from pipeline.records import Channel, Fault

QUALITIES = ("good", "doubtful", "bad")


def quality_of(faults: Iterable[Fault]) -> str:
    return max((fault.quality for fault in faults), key=QUALITIES.index, default="good")


def channel_faults(channel: Channel, delay_s: float, has_earthquake: bool) -> Iterator[Fault]:
    """Of one channel, which begins `delay_s` after the record's first sample."""
    header, dt_s = channel.header, channel.dt_s
    samples = channel.acceleration_m_s2 - channel.acceleration_m_s2.mean()
    sizes = np.abs(samples)
    at = int(sizes.argmax())
    peak = float(sizes[at])
    found = [*glitches.step(samples, dt_s, peak)] if peak else []
    if peak and has_earthquake:
        kinks = np.abs(np.diff(samples, 2))
        spikes = list(glitches.spike(samples, kinks, dt_s, at))
        clipped = list(clipping(samples, sizes, dt_s, header.film, channel.counts))
        # A clipped velocity has spikes in its acceleration, and a burst's peaks look clipped.
        found += (spikes or clipped) if channel.counts is None else (clipped or spikes)
        found += glitches.flat(samples, kinks, dt_s, peak, header.film)
    for fault in found:
        start_s, end_s = fault.start_s + delay_s, fault.end_s + delay_s
        note = fault.note.format(label=header.label, time=f"{start_s:.1f} s")
        yield replace(fault, note=note, start_s=start_s, end_s=end_s)
