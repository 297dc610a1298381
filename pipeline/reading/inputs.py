"""What users hand over as records, sorted into paths, ObsPy traces and `Record`s."""

import hashlib
import io
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from obspy import Inventory, Stream, Trace

from pipeline import limits
from pipeline.errors import InputError, Refusal, naming
from pipeline.files import Namer, PathLike, read_bytes
from pipeline.formats import station_xml
from pipeline.reading.finding import Source
from pipeline.reading.grouping import Motion
from pipeline.reading.headers import Findings, Part, part_of, station_xml_of
from pipeline.reading.streams import channel_of, pieces_of
from pipeline.records import Channel, Record, checked_samples

Given: TypeAlias = PathLike | Stream | Trace | Record | Iterable["Given"]
StationMetadata: TypeAlias = Inventory | PathLike


@dataclass
class Inputs:
    """Paths still to be searched, and what was given in memory."""

    paths: list[str] = field(default_factory=list)
    held: Findings = field(default_factory=Findings)  # traces, which are paired as files are
    records: list[Motion] = field(default_factory=list)  # paired already

    def __bool__(self) -> bool:
        return bool(self.paths or self.held.parts or self.records)


def _flattened(given: Any) -> Iterator[PathLike | Trace | Record]:
    if isinstance(given, str | os.PathLike | Trace | Record):
        yield given
    elif isinstance(given, Iterable) and not hasattr(given, "keys") and not hasattr(given, "shape"):
        for item in given:
            yield from _flattened(item)
    elif getattr(given, "ndim", 0) == 1 and given.dtype.kind in "OU":  # a column of paths
        yield from _flattened(list(given))
    else:
        raise InputError(
            f"records are given as paths, ObsPy streams or Records, not as {type(given).__name__}; "
            "Record.from_arrays makes one of arrays"
        )


def _inventory(given: StationMetadata | None) -> Any:
    if given is None or isinstance(given, Inventory):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError("inventory is an obspy.Inventory, or the path of a StationXML file")
    with naming(given):
        return station_xml.inventory(read_bytes(given, limits.RECORD_FILE_BYTES))


def _held_part(channel: Channel) -> Part:
    described = ascii((channel.dt_s, channel.header)).encode()
    checksum = hashlib.sha256(described + channel.acceleration_m_s2.tobytes()).hexdigest()
    count = len(channel.acceleration_m_s2)
    part = part_of(Source("", channel.source), checksum, 0, channel.header, count, channel.dt_s)
    return replace(part, channel=channel)


def _held_motion(record: Record, seen: set[tuple[str, str, str]], unique: Namer) -> Motion:
    """A record whose sources tell it from the others, though it be a scaled copy of one."""
    channels = []
    for channel in record.channels:
        limits.check_step(channel.dt_s)
        samples, source = checked_samples(channel.acceleration_m_s2), channel.source
        key = (source, channel.header.label, channel.header.site.location)
        if not source or key in seen:
            source = unique(f"{source or record.record_id} in memory")
        seen.add(key)
        channels.append(replace(channel, acceleration_m_s2=samples, source=source))
    record = replace(record, channels=tuple(channels))
    return Motion(tuple(map(_held_part, channels)), record=record)


def sort_inputs(given: Given, inventory: StationMetadata | None, units: str | None) -> Inputs:
    """A trace or a record that cannot be used becomes a refusal, as a file does."""
    stations, inputs, unique = _inventory(inventory), Inputs(), Namer()
    seen: set[tuple[str, str, str]] = set()
    for item in _flattened(given):
        if isinstance(item, str | os.PathLike):
            inputs.paths.append(os.fspath(item))
            continue
        name = item.record_id if isinstance(item, Record) else unique(item.id)
        try:
            if isinstance(item, Record):
                inputs.records.append(_held_motion(item, seen, unique))
            else:
                for piece in pieces_of(item):
                    inputs.held.parts.append(_held_part(channel_of(piece, name, stations, units)))
        except InputError as error:
            inputs.held.account.refused.append(Refusal(name, str(error)))
    if stations is not None and inputs.paths:
        xml = io.BytesIO()
        stations.write(xml, "STATIONXML")
        source = Source("", "inventory", held=xml.getvalue())
        inputs.held.station_xml.append(station_xml_of(source, xml.getvalue()))
    return inputs
