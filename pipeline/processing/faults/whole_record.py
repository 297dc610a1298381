"""Giving each channel its faults: those that it came with, its record's, and its own."""

from collections.abc import Sequence
from dataclasses import replace

from pipeline.processing.faults.screening import QUALITIES, channel_faults
from pipeline.records import Channel, Fault


def is_clipped_seismometer(channels: Sequence[Channel]) -> bool:
    """Whether a seismometer has hit its limits. It then falls silent in the midst of shaking."""
    for channel in channels:
        if channel.counts is None:
            continue
        faults = channel_faults(channel, delay_s=0.0, has_earthquake=True)
        if any(fault.flag == "clipped" for fault in faults):
            return True
    return False


def _is_news(fault: Fault, channel: Channel) -> bool:
    """Whether the channel did not come with this flag already, from its header or an export."""
    for known in channel.header.faults:
        is_as_grave = QUALITIES.index(known.quality) >= QUALITIES.index(fault.quality)
        if known.flag == fault.flag and (is_as_grave or channel.header.correction == "shakespec"):
            return False
    return True


def with_faults(channel: Channel, faults: Sequence[Fault]) -> Channel:
    """The channel with those of the faults that it does not carry yet."""
    header = channel.header
    news = [fault for fault in faults if _is_news(fault, channel)]
    if header.matching:
        # Matching reshapes a record on purpose, and its seed's faults have come with it.
        news = [replace(fault, quality="doubtful") for fault in news]
    if not news:
        return channel
    return replace(channel, header=replace(header, faults=(*header.faults, *news)))


def screened(
    channels: Sequence[Channel],
    starts_s: Sequence[float],
    lows_hz: Sequence[float | None],
    record_faults: Sequence[Fault],
) -> list[Channel]:
    """The channels with all their faults.

    starts_s: when each begins, from the record's first sample.
    lows_hz: the high-pass corner that each will get; None for one that is delivered as it is.
    """
    has_earthquake = all(fault.flag != "no-earthquake" for fault in record_faults)
    if any(fault.flag == "several-earthquakes" for fault in record_faults):
        horizontals = [channel for channel in channels if not channel.header.vertical]
        if is_clipped_seismometer(horizontals or channels):
            record_faults = [
                fault for fault in record_faults if fault.flag != "several-earthquakes"
            ]
    flagged = []
    for channel, start_s, low_hz in zip(channels, starts_s, lows_hz, strict=True):
        faults = channel_faults(channel, start_s, has_earthquake, low_hz=low_hz)
        flagged.append(with_faults(channel, [*record_faults, *faults]))
    return flagged
