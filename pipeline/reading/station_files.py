"""The files that describe stations and their sensors, and which stations they cover."""

import os
from pathlib import Path
from typing import NamedTuple

from pipeline.errors import InputError
from pipeline.formats import inventory_formats
from pipeline.formats.other_files import is_named_as_record
from pipeline.reading.sources import CheckedFile, Fetcher, Source, checked_file


class StationListing(NamedTuple):
    """An inventory's file, with the codes of the stations that it describes."""

    file: CheckedFile
    stations: frozenset[str]


def station_listing(source: Source, data: bytes) -> StationListing:
    return StationListing(checked_file(source, data), inventory_formats.station_codes(data))


def _may_be_inventory(entry: os.DirEntry[str]) -> bool:
    if entry.name.startswith(".") or is_named_as_record(entry.name) or not entry.is_file():
        return False
    with open(entry, "rb") as file:
        return bool(inventory_formats.format_by_head(file.read(inventory_formats.HEAD_BYTES)))


def station_xml_in(folder: Path) -> list[StationListing]:
    """The inventories in a folder, in any format. A full SEED volume serves only itself."""
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError:
        return []
    listings = []
    for entry in entries:
        source = Source(entry.path, entry.name)
        try:
            data = Fetcher().read(source) if _may_be_inventory(entry) else b""
        except (InputError, OSError):
            continue  # it is not an input; if it was needed, the record's refusal says so
        if inventory_formats.is_inventory(data):
            listings.append(station_listing(source, data))
    return listings
