"""Which time series of a suite's record are drawn, in its plot and in the suite's report."""

from dataclasses import dataclass

from pipeline import Record, Suite
from pipeline.design.histories import QUANTITIES, History, history_of

ARIAS = QUANTITIES.index("Arias intensity (m/s)")  # the last of them


@dataclass(frozen=True)
class ChannelHistory:
    """A channel as it is delivered, and its scaled seed if the suite was matched."""

    delivered: History
    seed: History | None = None


def channel_histories(suite: Suite, row: int, record: Record) -> list[ChannelHistory]:
    """The channels of `record`, which is the delivered record of this row of the suite."""
    if not suite.matches:
        return [ChannelHistory(history_of(channel)) for channel in record.channels]
    seeds = suite.matches[row].seed.channels
    return [
        ChannelHistory(history_of(channel), history_of(seed))
        for channel, seed in zip(record.channels, seeds, strict=True)
    ]


def shown_quantities(suite: Suite) -> int:
    """How many of `QUANTITIES` are drawn. Only matching changes how Arias intensity builds up."""
    if suite.matches:
        return len(QUANTITIES)
    return len(QUANTITIES) - 1
