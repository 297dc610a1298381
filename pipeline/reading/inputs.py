"""What users hand over as records, sorted into paths, ObsPy traces and `Record`s."""

import hashlib
import io
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
from obspy import Inventory, Stream, Trace

from pipeline import limits
from pipeline.errors import InputError, Refusal, naming
from pipeline.files import Namer, PathLike, read_bytes
from pipeline.formats import inventory_formats, kinemetrics, station_xml
from pipeline.reading.addresses import Address
from pipeline.reading.grouping import Motion
from pipeline.reading.headers import Findings
from pipeline.reading.parts import Part, part_of
from pipeline.reading.sources import CheckedFile, Source
from pipeline.reading.station_files import StationListing, station_listing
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


def _is_column_of_paths(value: object) -> bool:
    """Whether this is a pandas Series, or a NumPy array, of text or other objects."""
    return getattr(value, "ndim", 0) == 1 and np.asarray(value).dtype.kind in "OU"


def _is_collection(value: object) -> bool:
    """Mappings, data frames and arrays can be iterated too, but not over their records."""
    has_other_meaning = (
        isinstance(value, bytes) or hasattr(value, "keys") or hasattr(value, "shape")
    )
    is_open_file = hasattr(value, "read")
    return not has_other_meaning and not is_open_file


def _flattened(inputs: object) -> Iterator[PathLike | Trace | Record]:
    if isinstance(inputs, str | os.PathLike | Trace | Record):
        yield inputs
    elif isinstance(inputs, Channel):
        yield Record(inputs.header.record_id or inputs.header.site.station, (inputs,))
    elif isinstance(inputs, Iterable) and (_is_collection(inputs) or _is_column_of_paths(inputs)):
        for member in inputs:
            yield from _flattened(member)
    else:
        raise InputError(
            "records are given as paths, ObsPy streams or Records, "
            f"not as {type(inputs).__name__}; Record.from_arrays makes one of arrays"
        )


def _members(given: Given) -> list[PathLike | Trace | Record]:
    members = list(_flattened(given))
    traces = iter(kinemetrics.with_axes([trace for trace in members if isinstance(trace, Trace)]))
    return [next(traces) if isinstance(member, Trace) else member for member in members]


def _as_inventory(inventory: StationMetadata | None) -> Inventory | None:
    if inventory is None or isinstance(inventory, Inventory):
        return inventory
    if not isinstance(inventory, str | os.PathLike):
        raise InputError(
            f"inventory is an obspy.Inventory, or the path of {inventory_formats.NAMES}"
        )
    with naming(inventory):
        return station_xml.inventory(read_bytes(inventory, limits.RECORD_FILE_BYTES))


def listing_of(inventory: StationMetadata) -> StationListing:
    """An inventory for files of counts. A path is kept, for rows to refer to."""
    stations = _as_inventory(inventory)
    if isinstance(inventory, str | os.PathLike) and os.path.isfile(inventory):
        source = Source(os.path.realpath(inventory), Path(inventory).name)
        listing = station_listing(source, read_bytes(inventory, limits.RECORD_FILE_BYTES))
        if listing.stations:  # none are seen in a file that is not in UTF-8
            return listing
    xml = io.BytesIO()
    if stations is not None:
        stations.write(xml, "STATIONXML")
    return station_listing(Source("", "inventory", held=xml.getvalue()), xml.getvalue())


def _held_part(channel: Channel) -> Part:
    """A channel in memory. Its checksum lets an interrupted run know it again."""
    description = ascii((channel.dt_s, channel.header)).encode()
    checksum = hashlib.sha256(description + channel.acceleration_m_s2.tobytes()).hexdigest()
    address = Address(CheckedFile(Source("", channel.source), checksum), 0, channel=channel)
    return part_of(address, channel.header, len(channel.acceleration_m_s2), channel.dt_s)


def _held_motion(record: Record, seen: set[tuple[str, str, str]], unique: Namer) -> Motion:
    """A record whose sources tell it from the others, even if it is a scaled copy of one."""
    channels = []
    for channel in record.channels:
        limits.check_step(channel.dt_s)
        samples = checked_samples(channel.acceleration_m_s2)
        source = channel.source
        key = (source, channel.header.label, channel.header.site.location)
        if not source or key in seen:
            source = unique(f"{source or record.record_id} in memory")
        seen.add(key)
        channels.append(replace(channel, acceleration_m_s2=samples, source=source))
    if not channels:
        raise InputError("it has no channels")
    addresses = tuple(_held_part(channel).address for channel in channels)
    return Motion(addresses, record=replace(record, channels=tuple(channels)))


def sort_inputs(given: Given, inventory: StationMetadata | None, units: str | None) -> Inputs:
    """A trace or a record that cannot be used becomes a refusal, as a file does."""
    stations = _as_inventory(inventory)
    inputs = Inputs()
    unique = Namer()
    seen: set[tuple[str, str, str]] = set()
    for member in _members(given):
        if isinstance(member, str | os.PathLike):
            inputs.paths.append(os.fspath(member))
            continue
        name = member.record_id if isinstance(member, Record) else unique(member.id)
        try:
            if isinstance(member, Record):
                inputs.records.append(_held_motion(member, seen, unique))
            else:
                for piece in pieces_of(member):
                    inputs.held.parts.append(_held_part(channel_of(piece, name, stations, units)))
        except InputError as error:
            inputs.held.account.refused.append(Refusal(name, str(error)))
    if inventory is not None and inputs.paths:
        inputs.held.station_xml.append(listing_of(inventory))
    return inputs
