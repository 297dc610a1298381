"""Which of a model's stations a scenario names. A code alone is not an identity."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nets.data.values import Values

_SEED_ID = re.compile(r"([A-Z0-9]{1,2})\.([A-Z0-9]+)(?:\.[A-Z0-9-]*){0,2}( \w+)?", re.IGNORECASE)
_MANY_STATIONS = 1000  # among so many, of several regions, a short code may match by chance
_LONGEST_SHARED_CODE = 5  # SEED's codes, which are unique only within a network


class Station(NamedTuple):
    code: str
    network: str
    region: str

    def __str__(self) -> str:
        return f"{self.network}.{self.code}" if self.network else self.code


def region_name(text: str) -> str:
    """
    >>> region_name(" South America")
    'south-america'
    """
    return re.sub(r"[\s_]+", "-", text.strip().lower())


def station_of(code: str, network: str = "", region: str = "") -> Station:
    """
    >>> station_of("CE.22074.HN")
    Station(code='22074', network='CE', region='')
    """
    if seed_id := _SEED_ID.fullmatch(code):
        network, code = network or seed_id[1], seed_id[2] + (seed_id[3] or "")
    return Station(code, network.upper(), region_name(region))


def stations_in(values: Values) -> tuple[list[Station], Any]:
    """The different stations that rows name, and the index of each row's among them."""
    count = len(next(iter(values.values())))
    names = [values.get(name, np.full(count, "")) for name in ("station", "network", "region")]
    if all((own == own[:1]).all() for own in names):  # the usual case of a large prediction
        return [station_of(*(own[0] for own in names))], np.zeros(count, dtype=int)
    seen: dict[tuple[str, str, str], int] = {}
    of_row = [seen.setdefault(key, len(seen)) for key in zip(*names, strict=True)]
    return [station_of(*key) for key in seen], np.array(of_row)


def plain_code(code: str) -> str:
    return " ".join(code.casefold().split()).lstrip("0")


class KnownStations:
    """The stations of a model's card, which holds them as columns."""

    def __init__(self, columns: Mapping[str, list[Any]]) -> None:
        self.stations = list(map(Station, *(columns[name] for name in Station._fields)))
        self._by_code: defaultdict[str, list[int]] = defaultdict(list)
        for index, station in enumerate(self.stations):
            self._by_code[plain_code(station.code)].append(index)
        self._is_worldwide = len(set(columns["region"])) > 2 and len(self.stations) > _MANY_STATIONS

    def _is_sure(self, wanted: Station, known: Station) -> bool:
        if wanted.network and known.network:
            return wanted.network == known.network
        if wanted.region and known.region and wanted.region != known.region:
            return False
        if len(known.code) > _LONGEST_SHARED_CODE and not known.code.isdecimal():
            return True
        if wanted.network:  # and the model does not know its own station's
            return False
        return bool(wanted.region and known.region) or not self._is_worldwide

    def find(self, wanted: Station) -> tuple[int, str]:
        """The station's index; or else -1, and which others have its code."""
        alike = self._by_code.get(plain_code(wanted.code), []) if wanted.code else []
        sure = [index for index in alike if self._is_sure(wanted, self.stations[index])]
        exact = [index for index in sure if self.stations[index].network == wanted.network]
        if len(exact) == 1 or len(sure) == 1:
            return (exact or sure)[0], ""
        others = [self.stations[index] for index in alike]
        return -1, ", ".join(
            f"{each} in {each.region}" if each.region else str(each) for each in others
        )
