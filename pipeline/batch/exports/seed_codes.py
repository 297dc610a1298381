"""SEED ids for exported records. miniSEED has room for five letters of a station's name."""

import re
from itertools import chain, count

import numpy as np

from pipeline.records import Header, Record

_STATION_LETTERS = 5


def _letters(text: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", text.upper())


def _orientations(headers: list[Header]) -> list[str]:
    """Z, N and E where they are true; else 1, 2 and so on, as the SEED manual's appendix A has."""
    compass: dict[float | None, str] = {0.0: "N", 90.0: "E"}
    spare = iter("123456789ABCDFGHIJKLM")
    letters: list[str] = []
    for header in headers:
        letter = "Z" if header.vertical else compass.get(header.azimuth_deg, "")
        letters.append(letter if letter and letter not in letters else next(spare))
    return letters


class SeedCodes:
    """Gives each sensor of a run its own id, and the same one in each of its records."""

    def __init__(self) -> None:
        self._sensors: dict[tuple[str, ...], str] = {}
        self._taken: set[str] = set()

    def of(self, record: Record) -> list[str]:
        """NET.STA.LOC.CHA for each channel. A station's sixth and seventh letters go in LOC."""
        site = record.header.site
        sensor = (site.network, site.station, site.placement, site.location)
        if sensor not in self._sensors:
            name = _letters(site.station) or "STA"
            # A code such as AOM001 is shortened to AOM01, and keeps what tells it from the next.
            while len(name) > _STATION_LETTERS and re.fullmatch(r"[A-Z]+0\d+", name):
                name = name.replace("0", "", 1)
            stem = f"{_letters(site.network)[:2]}.{name[:_STATION_LETTERS]}"
            own = name[_STATION_LETTERS:] or _letters(site.location)
            numbered = (np.base_repr(number, 36).zfill(2) for number in count(1))
            places = chain([own if len(own) <= 2 else ""], numbered)
            code = next(code for place in places if (code := f"{stem}.{place}") not in self._taken)
            self._sensors[sensor] = code
            self._taken.add(code)
        letters = _orientations([channel.header for channel in record.channels])
        return [f"{self._sensors[sensor]}.HN{letter}" for letter in letters]
