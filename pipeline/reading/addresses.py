"""Where a trace lies, and what a user has declared of it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from pipeline.labels import direction
from pipeline.reading.sources import CheckedFile
from pipeline.records import Channel, Header

# Begins the recording of channels that the user's metadata puts together.
DECLARED = "declared:"


class Declaration(NamedTuple):
    """The record that a channel belongs to, and its direction. Either may be left empty."""

    record: str
    label: str


@dataclass(frozen=True, slots=True)
class Address:
    """Where one trace lies: all that is needed to read its samples."""

    file: CheckedFile
    index: int  # among the file's traces
    sidecar: CheckedFile | None = None  # the JSON file that describes one of our exports
    channel: Channel | None = None  # given in memory, so that there is no file to read
    declared: Declaration | None = None


def _with_direction(header: Header, label: str) -> Header:
    vertical, azimuth_deg = direction(label)
    notes = [note for note in header.notes if "direction" not in note]  # of what was guessed
    was_stated = header.vertical or header.azimuth_deg is not None
    if was_stated and (header.vertical, header.azimuth_deg) != (vertical, azimuth_deg):
        notes.append(f"the metadata calls channel {header.label} {label}")
    return replace(
        header,
        label=label,
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        number="",
        notes=tuple(notes),
    )


def _in_record(header: Header, record: str, file_name: str) -> Header:
    site = header.site
    if header.format == "columns" and site.station.lower() in file_name.lower():
        site = replace(site, station=record)  # the file's name stood in for a station's
    return replace(header, record_id=record, recording=DECLARED + record, site=site)


def as_declared(channel: Channel, address: Address) -> Channel:
    """The channel with the direction and the record that the metadata declares for it."""
    if address.declared is None:
        return channel
    header = channel.header
    if address.declared.label:
        header = _with_direction(header, address.declared.label)
    if address.declared.record:
        header = _in_record(header, address.declared.record, address.file.source.file_name)
    return replace(channel, header=header)
