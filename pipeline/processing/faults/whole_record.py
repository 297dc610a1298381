"""Giving each channel its faults: those that it came with, its record's, and its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from pipeline.processing.envelope import Envelope, leading_channels
from pipeline.processing.faults.balance import dead_horizontals, swamped
from pipeline.processing.faults.course import course_faults
from pipeline.processing.faults.origins import is_analytic, may_be_computed, was_screened
from pipeline.processing.faults.presence import is_loud, rises
from pipeline.processing.faults.screening import QUALITIES, channel_faults
from pipeline.processing.noise import Noise
from pipeline.records import Channel, Fault, with_notes

_NOT_SCREENED = "not screened: it is a computed signal, such as a sine or a pulse"


def is_clipped_seismometer(channels: Sequence[Channel]) -> bool:
    """Whether a seismometer has hit its limits. It then falls silent in the midst of shaking."""
    for channel in leading_channels(channels):
        if channel.counts is None:
            continue
        faults = channel_faults(channel, delay_s=0.0, has_earthquake=True)
        if any(fault.flag == "clipped" for fault in faults):
            return True
    return False


def _is_news(fault: Fault, channel: Channel) -> bool:
    """Whether the channel did not come with this flag already, from its header or an export."""
    gravity = QUALITIES.index(fault.quality)
    return not any(
        known.flag == fault.flag and QUALITIES.index(known.quality) >= gravity
        for known in channel.header.faults
    )


@dataclass(frozen=True)
class Screening:
    """What has been found of a whole record, and how its channels are to be judged."""

    record_faults: Sequence[Fault] = ()
    checks_channels: bool = True
    may_be_meant: bool = False  # Somebody may have made it so on purpose, and it is never bad.
    notes: tuple[str, ...] = ()
    dead_channels: Mapping[Channel, Fault] = field(default_factory=dict)

    def flagged(
        self, channel: Channel, noise: Noise | None, start_s: float, low_hz: float | None
    ) -> Channel:
        """The channel with all its faults.

        start_s: when it begins, from the record's first sample.
        low_hz: the high-pass corner that it will get; None if it is delivered as it is.
        """
        faults = list(self.record_faults)
        if self.checks_channels:
            has_earthquake = all(fault.flag != "no-earthquake" for fault in faults)
            faults += channel_faults(channel, start_s, has_earthquake, low_hz=low_hz)
            if has_earthquake and noise and noise.is_swamped:
                faults.append(swamped(channel, start_s))
        if channel in self.dead_channels:
            faults.append(self.dead_channels[channel])
        if self.may_be_meant:
            faults = [replace(fault, quality="doubtful") for fault in faults]
        news = [fault for fault in dict.fromkeys(faults) if _is_news(fault, channel)]
        if news:
            header = replace(channel.header, faults=(*channel.header.faults, *news))
            channel = replace(channel, header=header)
        if self.notes:
            channel = with_notes(channel, *self.notes)
        return channel


def screening_of(channels: Sequence[Channel], envelope: Envelope, start_s: float) -> Screening:
    """Screen a record as a whole. Its envelope begins `start_s` after its first sample."""
    header = channels[0].header
    if was_screened(header):
        # Its faults showed best before its filter. But it may have been shortened since.
        faults = course_faults(channels, envelope, start_s)
        cuts = [fault for fault in faults if fault.flag == "cut-off" and fault.quality == "bad"]
        return Screening(cuts, checks_channels=False, may_be_meant=bool(header.matching))
    if is_analytic(leading_channels(channels)):
        return Screening(checks_channels=False, notes=(_NOT_SCREENED,))

    faults = course_faults(channels, envelope, start_s)
    one_earthquake = [fault for fault in faults if fault.flag != "several-earthquakes"]
    if one_earthquake != faults and is_clipped_seismometer(channels):
        faults = one_earthquake
    # Matching reshapes a record on purpose, and strong, even shaking may be a user's test signal.
    is_test_signal = may_be_computed(header) and is_loud(envelope) and not rises(envelope)
    may_be_meant = bool(header.matching) or is_test_signal
    if any(fault.flag == "no-earthquake" for fault in faults):
        return Screening(faults, may_be_meant=may_be_meant)
    dead_channels = dead_horizontals(channels, start_s)
    if dead_channels and is_clipped_seismometer(channels):
        dead_channels = {}
    return Screening(faults, may_be_meant=may_be_meant, dead_channels=dead_channels)
