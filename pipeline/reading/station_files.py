"""The files that describe stations and their sensors, and which stations they cover."""

import re
from pathlib import Path
from typing import NamedTuple

from pipeline.errors import InputError
from pipeline.reading.sources import CheckedFile, Fetcher, Source, checked_file

_STATION_CODE = re.compile(rb"Station\s[^>]{0,500}?\bcode=[\"']([^\"']*)")


class StationListing(NamedTuple):
    """A StationXML file, with the codes of the stations that it describes."""

    file: CheckedFile
    stations: frozenset[str]


def station_listing(source: Source, xml: bytes) -> StationListing:
    """The codes are searched for, because parsing all of a large inventory takes seconds."""
    codes = [code.decode(errors="replace").upper() for code in _STATION_CODE.findall(xml)]
    return StationListing(checked_file(source, xml), frozenset(codes))


def station_xml_in(folder: Path) -> list[StationListing]:
    listings = []
    for path in sorted(folder.glob("*.[xX][mM][lL]")):
        source = Source(str(path), path.name)
        try:
            listings.append(station_listing(source, Fetcher().read(source)))
        except InputError:
            continue  # it is not an input; if it was needed, the record's refusal says so
    return listings
