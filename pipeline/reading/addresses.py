"""Where a trace lies."""

from dataclasses import dataclass

from pipeline.reading.sources import CheckedFile
from pipeline.records import Channel


@dataclass(frozen=True, slots=True)
class Address:
    """Where one trace lies: all that is needed to read its samples."""

    file: CheckedFile
    index: int  # among the file's traces
    sidecar: CheckedFile | None = None  # the JSON file that describes one of our exports
    channel: Channel | None = None  # given in memory, so that there is no file to read
