"""SEED ids for exported records. miniSEED has room for five letters of a station's name."""

import re
from collections.abc import Iterator
from itertools import count

import numpy as np

from pipeline.records import Header, Record, Site

_NETWORK_LETTERS = 2
_STATION_LETTERS = 5
_LOCATION_LETTERS = 2
_COMPASS: dict[float | None, str] = {0.0: "N", 90.0: "E"}  # by azimuth


def _letters(text: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", text.upper())


def _orientations(headers: list[Header]) -> list[str]:
    """Z, N and E where they are true; else 1, 2 and so on, as the SEED manual's appendix A has."""
    spare = iter("123456789ABCDFGHIJKLM")
    letters: list[str] = []
    for header in headers:
        letter = "Z" if header.vertical else _COMPASS.get(header.azimuth_deg, "")
        if not letter or letter in letters:
            letter = next(spare)
        letters.append(letter)
    return letters


def _station_letters(station: str) -> str:
    """A code such as AOM001 is shortened to AOM01, which keeps what tells it from the next."""
    letters = _letters(station) or "STA"
    while len(letters) > _STATION_LETTERS and re.fullmatch(r"[A-Z]+0\d+", letters):
        letters = letters.replace("0", "", 1)
    return letters


def _location_codes(preferred: str) -> Iterator[str]:
    """The preferred code if it fits, or else the empty one; and then 01, 02 and so on to ZZ."""
    yield preferred if len(preferred) <= _LOCATION_LETTERS else ""
    for number in count(1):
        yield np.base_repr(number, 36).zfill(_LOCATION_LETTERS)


class SeedCodes:
    """Gives every sensor of a run another id, and the same one in all its records."""

    def __init__(self) -> None:
        self._sensors: dict[tuple[str, ...], str] = {}
        self._taken: set[str] = set()

    def _new_code(self, site: Site) -> str:
        """NET.STA.LOC. A station's sixth and seventh letters go in LOC."""
        network = _letters(site.network)[:_NETWORK_LETTERS]
        station = _station_letters(site.station)
        overflow = station[_STATION_LETTERS:]
        for location in _location_codes(overflow or _letters(site.location)):
            code = f"{network}.{station[:_STATION_LETTERS]}.{location}"
            if code not in self._taken:
                break
        self._taken.add(code)
        return code

    def of(self, record: Record) -> list[str]:
        """NET.STA.LOC.CHA for every channel."""
        site = record.header.site
        sensor = (site.network, site.station, site.placement, site.location)
        if sensor not in self._sensors:
            self._sensors[sensor] = self._new_code(site)
        letters = _orientations([channel.header for channel in record.channels])
        return [f"{self._sensors[sensor]}.HN{letter}" for letter in letters]
