"""Joining a table of event and site values to records, by the most specific key that they share."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pipeline.display import counted
from pipeline.errors import InputError, naming, warn
from pipeline.files import PathLike
from pipeline.tables.columns import (
    EVENT_COLUMNS,
    PATH_COLUMNS,
    REVIEW_COLUMNS,
    SITE_COLUMNS,
    Row,
    listed,
)
from pipeline.tables.keys import Keys, begin_alike, keys_of, tails
from pipeline.tables.reading import TableFile, parse_table, read_table_file
from pipeline.tables.values import TEXT

_OF_EARTHQUAKE = ("event_id", "magnitude_type", "mechanism", *EVENT_COLUMNS)
_OF_STATION = (*SITE_COLUMNS, "region", "placement", "lowest_usable_hz", "highest_usable_hz")
_VALUES = (*_OF_EARTHQUAKE, *PATH_COLUMNS, *_OF_STATION, *REVIEW_COLUMNS)
_KEYS = ("source", "record_id", "station", "station_name")
_OTHER_KEYS = ("network", "event_name", "component", "channels")
# Names that are keys in metadata, though they may mean anything in another table.
_KEY_NAMES = {
    "file": "source",
    "record": "record_id",
    "site": "station",
    "site_name": "station",
    "site_id": "station",
}


class Match(NamedTuple):
    level: int  # the higher, the more specific
    entry: int
    gives: tuple[str, ...] = _VALUES


_ALL, _SITE, _EARTHQUAKE, _STATION, _STATION_AND_EARTHQUAKE, _RECORD, _FILE = range(7)


def _earthquake_of(row: Row) -> str:
    """The day that tells earthquakes apart where a header names none, as its id then begins."""
    day = re.match(r"\d{8}(?=T)", row["record_id"])
    return row["event_id"] or (day[0] if day else "")


def _distinct(earthquakes: set[str]) -> list[str]:
    """A day alone is no other earthquake than one that is named on that day."""
    return sorted(earthquakes - {"", *(each[:8] for each in earthquakes if len(each) > 8)})


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


class Metadata:
    """A table's rows, called entries here to tell them from the rows of records."""

    def __init__(self, name: str, table: TableFile, asked_for: bool = True) -> None:
        self._name, self._asked_for = name, asked_for
        columns = dict(table.columns)
        renamed = [
            key for key, ours in _KEY_NAMES.items() if key in columns and ours not in columns
        ]
        columns |= {
            _KEY_NAMES[key]: columns[key] if key in TEXT else table.text_of(key) for key in renamed
        }
        used = [key for key in (*_KEYS, *_OTHER_KEYS, *_VALUES) if key in columns]
        if not set(used) & set(_VALUES):
            raise InputError(f"{name}: has none of {listed(_VALUES)}; it has {listed(columns)}")
        cells = zip(*(np.asarray(columns[key], dtype=object).tolist() for key in used), strict=True)
        self._entries = [
            {key: x for key, x in zip(used, own, strict=True) if x not in (None, "") and x == x}
            for own in cells
        ]
        if len(self._entries) > 1 and not {*_KEYS, "event_id", "event_name"} & set(used):
            raise InputError(
                f"{name}: needs a station or file column, or record_id or event_id; "
                f"it has {listed(columns)}"
            )
        self.has_reviews = bool(set(REVIEW_COLUMNS) & set(used))
        self._is_flatfile = "pga_g" in columns or any(key.startswith("psa_g_") for key in columns)
        self._unread = table.unused([*used, *renamed])
        if self._unread and not (self._is_flatfile or table.published):
            warn(f"{name}: these columns are not used: {listed(self._unread)}")
        self._keys = [keys_of(entry) for entry in self._entries]
        self._index: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
        for number, keys in enumerate(self._keys):
            for key in self._index_keys(keys):
                self._index[key].append(number)

    @staticmethod
    def _index_keys(keys: Keys) -> Iterator[tuple[str, str]]:
        yield from (("file", name) for name in keys.files)
        yield from (("longer", tail) for name in keys.files for tail in tails(name))
        yield from (("record", name) for name in {keys.record, keys.number} - {""})
        yield from (("station", name) for name in keys.stations)
        if not (keys.files or keys.record or keys.stations):
            yield "none", ""

    def _lookup(self, kind: str, names: set[str] | frozenset[str]) -> list[int]:
        return sorted({entry for name in names for entry in self._index.get((kind, name), [])})

    def _by_file(self, own: Keys) -> list[int]:
        archives = {name[: cut.start()] for name in own.files for cut in re.finditer("!", name)}
        names = {tail for name in (*own.files, *archives) for tail in tails(name)}
        names |= {name.rpartition(".")[0] for name in names} - {""}  # or leave out the ending
        # An entry may give more of the path than the record's source shows.
        return self._lookup("file", names) or self._lookup("longer", set(own.files))

    def _by_record(self, own: Keys) -> list[int]:
        """A bare number is PEER's only if the entry's station or earthquake bears that out."""

        def fits(keys: Keys) -> bool:
            if keys.record == own.record or keys.is_rsn or not (keys.stations and own.events):
                return True
            return begin_alike(keys.stations, own.stations) or bool(keys.events & own.events)

        names = {own.record, own.number} if own.is_rsn else {own.record}
        return [entry for entry in self._lookup("record", names) if fits(self._keys[entry])]

    def _matches(self, own: Keys, by_earthquake: bool, by_record: bool) -> list[Match]:
        """With `by_earthquake` or `by_record`, a station alone gives no more than its site."""
        matches = [Match(_FILE, entry) for entry in self._by_file(own)]
        matches += [Match(_RECORD, entry) for entry in self._by_record(own)]
        is_listed = bool(matches)
        for entry in self._lookup("station", own.stations):
            keys = self._keys[entry]
            if keys.network and own.network and keys.network != own.network:
                continue
            of_a_record = keys.files or (keys.record and (by_record or own.is_rsn))
            if of_a_record and is_listed:
                continue
            if keys.events & own.events and not (keys.number and own.is_rsn):
                matches.append(Match(_STATION_AND_EARTHQUAKE, entry))
            elif of_a_record or (keys.events and by_earthquake):
                matches.append(Match(_SITE, entry, SITE_COLUMNS))
            else:
                matches.append(Match(_STATION, entry))
        keyless = self._index.get(("none", ""), [])
        for entry in keyless:
            events = self._keys[entry].events
            if events & own.events:
                matches.append(Match(_EARTHQUAKE, entry))
            elif not events or not (by_earthquake or len(keyless) > 1):
                matches.append(Match(_ALL, entry))
        return matches

    def _goes_by_earthquake(self, records: list[Keys]) -> bool:
        """Whether the table's earthquakes are keys, and not names that it gives to the records."""
        theirs = {keys.events for keys in self._keys if keys.events}
        if frozenset().union(*theirs) & frozenset().union(*(keys.events for keys in records)):
            return True
        relisted = any(
            len({self._keys[entry].events for entry in entries}) > 1
            for (kind, _), entries in self._index.items()
            if kind == "station"
        )
        return len(theirs) > 1 and (self._is_flatfile or relisted)

    def _withhold_guesses(self, rows: list[Row], matches: list[list[Match]]) -> None:
        """One entry cannot describe two earthquakes, or the site of every station."""
        served: defaultdict[Match, set[str]] = defaultdict(set)
        for row, own in zip(rows, matches, strict=True):
            for match in own:
                if match.level in (_ALL, _STATION):
                    served[match].add(_earthquake_of(row))
        shared = {
            match: _distinct(events)
            for match, events in served.items()
            if len(_distinct(events)) > 1
            and {"magnitude", "event_latitude", *PATH_COLUMNS} & set(self._entries[match.entry])
        }
        changed = {m: m._replace(gives=_OF_STATION) for m in shared if m.level == _STATION}
        if shared:
            first = next(iter(changed or shared))
            more = f"; so do {len(shared) - 1} more" if len(shared) > 1 else ""
            done = "only its site is used" if changed else "it was applied to all"
            warn(
                f"{self._name}: data row {first.entry + 1} gives one earthquake, and fits records "
                f"of {_some(shared[first])}{more}; {done}. Match such rows by file or event_id"
            )
        general = [match for match in served if match.level == _ALL]
        sited = any(set(SITE_COLUMNS) & set(self._entries[match.entry]) for match in general)
        if sited and self._unread and len({row["station"] for row in rows}) > 1:
            changed |= {match: match._replace(gives=_OF_EARTHQUAKE) for match in general}
            warn(
                f"{self._name}: its site is not used, as no column is known to say which station "
                f"it is of; if {self._unread[0]} does, name it station"
            )
        for own in matches:
            own[:] = [changed.get(match, match) for match in own]

    def _agreed(self, matches: list[Match]) -> tuple[Row, set[str]]:
        """The values, the more specific over the less; and those on which entries disagree."""
        values: Row = {}
        disputed: set[str] = set()
        for level in sorted({match.level for match in matches}):
            given: defaultdict[str, set[object]] = defaultdict(set)
            for match in (match for match in matches if match.level == level):
                for name in self._entries[match.entry].keys() & set(match.gives):
                    given[name].add(self._entries[match.entry][name])
            clashing = {name for name, own in given.items() if len(own) > 1}
            if clashing & {"event_id", "magnitude"}:  # they are of different earthquakes
                clashing |= given.keys() - set(SITE_COLUMNS)
            if "magnitude" in given:
                values.pop("magnitude_type", None)
            values = {name: x for name, x in values.items() if name not in clashing}
            values |= {name: own.pop() for name, own in given.items() if name not in clashing}
            disputed = (disputed - given.keys()) | clashing
        return values, disputed

    def _warn_of_unmatched(self, rows: list[Row], matches: list[list[Match]]) -> None:
        unused = set(range(len(self._entries))) - {match.entry for own in matches for match in own}
        if unused and self._asked_for and not self._is_flatfile:
            entry = self._entries[min(unused)]
            first = next((entry[key] for key in (*_KEYS, "event_id") if key in entry), "")
            warn(f"{self._name}: {len(unused)} rows match no record, the first being {first!r}")
        without = {
            row["record_id"]: bool(own)
            for row, own in zip(rows, matches, strict=True)
            if all(match.level == _SITE for match in own)
        }
        if without and (self._is_flatfile or any(without.values())):
            sited = sum(without.values())
            warn(
                f"{self._name}: it has no row for {counted(len(without), 'record')}: "
                f"{_some(list(without))}"
                + (f"; {sited} took the site from other rows of the station" if sited else "")
            )

    def values_for(self, rows: list[Row], quietly: bool = False) -> list[Row]:
        """The values that the table gives for each of these rows. Doubts draw a warning a kind."""
        records = [keys_of(row) for row in rows]
        by_earthquake = self._goes_by_earthquake(records)
        by_record = any(map(self._by_record, records))
        matches = [self._matches(keys, by_earthquake, by_record) for keys in records]
        if quietly:
            return [self._agreed(own)[0] for own in matches]
        self._withhold_guesses(rows, matches)
        self._warn_of_unmatched(rows, matches)
        outcomes = [self._agreed(own) for own in matches]
        disputes = {
            row["record_id"]: own for row, (_, own) in zip(rows, outcomes, strict=True) if own
        }
        if disputes:
            warn(
                f"{self._name}: rows disagree on {listed(sorted(set().union(*disputes.values())))} "
                f"of {_some(list(disputes))}; none of those values is used"
            )
        values = [own for own, _ in outcomes]
        _share_event_ids(rows, values)
        return values


def _share_event_ids(rows: list[Row], values: list[Row]) -> None:
    """Records of one earthquake stay together, though the table renames only some of them."""
    renamed: defaultdict[str, set[str]] = defaultdict(set)
    for row, own in zip(rows, values, strict=True):
        if row["event_id"] and "event_id" in own:
            renamed[row["event_id"]].add(own["event_id"])
    for row, own in zip(rows, values, strict=True):
        if len(names := renamed[row["event_id"]]) == 1:
            own.setdefault("event_id", min(names))


def read_metadata(path: PathLike) -> Metadata:
    return Metadata(str(path), read_table_file(path))


def search_results_in(files: Sequence[tuple[str, bytes]]) -> list[Metadata]:
    """The `_SearchResults.csv` files that came with PEER's records."""
    tables = []
    for name, data in files:
        try:
            with naming(name):
                table = parse_table(name, data)
            tables.append(Metadata(name, table, asked_for=False))
        except InputError as error:
            warn(f"{error}; its magnitudes and distances are not used")
    return tables
