"""Which time series of a suite's record are drawn, in its plot and in the suite's report."""

from dataclasses import dataclass

from pipeline import Record, Suite
from pipeline.design.export import direction_of
from pipeline.design.histories import QUANTITIES, History, history_of
from pipeline.design.suite import vertical_rows

ARIAS = QUANTITIES.index("Arias intensity (m/s)")  # the last of them


@dataclass(frozen=True)
class ChannelHistory:
    """A channel as it is delivered, and its scaled seed if the suite was matched."""

    heading: str  # its direction in the building, and its label
    delivered: History
    seed: History | None = None


def channel_histories(suite: Suite, row: int, record: Record) -> list[ChannelHistory]:
    """The channels of `record`, which is the delivered record of this row of the suite."""
    suite_row = suite.table.iloc[row].to_dict()
    channels = []
    for place, channel in enumerate(record.channels):
        heading = channel.header.label[:20]
        direction = direction_of(channel, suite_row)
        if direction:
            heading = f"{direction}: channel {heading}"
        seed = None
        if suite.vertical and suite.vertical.matches and channel.header.vertical:
            match = suite.vertical.matches[vertical_rows(suite).index(row)]
            seed = history_of(match.seed.channels[0])
        elif suite.matches:
            seed = history_of(suite.matches[row].seed.channels[place])
        channels.append(ChannelHistory(heading, history_of(channel), seed))
    return channels


def shown_quantities(suite: Suite) -> int:
    """How many of `QUANTITIES` are drawn. Only matching changes how Arias intensity builds up."""
    if suite.matches:
        return len(QUANTITIES)
    return len(QUANTITIES) - 1
