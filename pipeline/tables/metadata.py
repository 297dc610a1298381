"""Joining a table of event and site values to records, by the most specific key that they share."""

import os
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias, Union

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
from pipeline.tables.in_memory import TableInMemory, csv_bytes, is_table_in_memory
from pipeline.tables.keys import Keys, begin_alike, keys_of, tails
from pipeline.tables.reading import TableFile, parse_table, read_table_file
from pipeline.tables.values import TEXT

MetadataSource: TypeAlias = Union[PathLike, TableInMemory]  # noqa: UP007 (pandas is imported late)

_NAME_IN_MEMORY = "metadata"  # stands for a file's name in messages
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
Matcher = Callable[[Row], list[Match]]


@dataclass
class _Tally:
    """What came of joining a table to all the records."""

    unused: set[int]  # entries that fit no record
    without: dict[str, bool] = field(default_factory=dict)  # records; whether they got a site
    disputed_records: dict[str, None] = field(default_factory=dict)
    disputed_columns: set[str] = field(default_factory=set)
    renamed: dict[str, set[str]] = field(default_factory=dict)  # the table's ids for our own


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
        self.name, self._asked_for = name, asked_for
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

    def _goes_by_earthquake(self, recorded: set[str]) -> bool:
        """Whether the table's earthquakes are keys, and not names that it gives to the records."""
        theirs = {keys.events for keys in self._keys if keys.events}
        if frozenset().union(*theirs) & recorded:
            return True
        relisted = any(
            len({self._keys[entry].events for entry in entries}) > 1
            for (kind, _), entries in self._index.items()
            if kind == "station"
        )
        return len(theirs) > 1 and (self._is_flatfile or relisted)

    def _narrowed(self, rows: Iterable[Row], matches_of: Matcher) -> dict[Match, Match]:
        """One entry cannot describe two earthquakes, or the site of every station."""
        served: defaultdict[Match, set[str]] = defaultdict(set)
        stations = set()
        for row in rows:
            stations.add(row["station"])
            for match in matches_of(row):
                if match.level in (_ALL, _STATION):
                    served[match].add(sys.intern(_earthquake_of(row)))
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
                f"{self.name}: data row {first.entry + 1} gives one earthquake, and fits records "
                f"of {_some(shared[first])}{more}; {done}. Match such rows by file or event_id"
            )
        general = [match for match in served if match.level == _ALL]
        sited = any(set(SITE_COLUMNS) & set(self._entries[match.entry]) for match in general)
        if sited and self._unread and len(stations) > 1:
            changed |= {match: match._replace(gives=_OF_EARTHQUAKE) for match in general}
            warn(
                f"{self.name}: its site is not used, as no column is known to say which station "
                f"it is of; if {self._unread[0]} does, name it station"
            )
        return changed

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

    def _tally(self, rows: Iterable[Row], matches_of: Matcher) -> _Tally:
        tally = _Tally(set(range(len(self._entries))))
        for row in rows:
            matches = matches_of(row)
            values, disputed = self._agreed(matches)
            tally.unused -= {match.entry for match in matches}
            if all(match.level == _SITE for match in matches):
                tally.without[row["record_id"]] = bool(matches)
            if disputed:
                tally.disputed_records[row["record_id"]] = None
                tally.disputed_columns |= disputed
            if row["event_id"] and "event_id" in values:
                tally.renamed.setdefault(row["event_id"], set()).add(values["event_id"])
        return tally

    def _warn(self, tally: _Tally) -> None:
        if tally.unused and self._asked_for and not self._is_flatfile:
            entry = self._entries[min(tally.unused)]
            first = next((entry[key] for key in (*_KEYS, "event_id") if key in entry), "")
            count = len(tally.unused)
            warn(f"{self.name}: {count} rows match no record, the first being {first!r}")
        sited = sum(tally.without.values())
        if tally.without and (self._is_flatfile or sited):
            warn(
                f"{self.name}: it has no row for {counted(len(tally.without), 'record')}: "
                f"{_some(list(tally.without))}"
                + (f"; {sited} took the site from other rows of the station" if sited else "")
            )
        if tally.disputed_records:
            warn(
                f"{self.name}: rows disagree on {listed(sorted(tally.disputed_columns))} "
                f"of {_some(list(tally.disputed_records))}; none of those values is used"
            )

    def _matcher(self, rows: Iterable[Row]) -> Matcher:
        """Which keys the table goes by shows only from all the records together."""
        events: set[str] = set()
        by_record = False
        for keys in map(keys_of, rows):
            events |= keys.events
            by_record = by_record or bool(self._by_record(keys))
        by_earthquake = self._goes_by_earthquake(events)
        return lambda row: self._matches(keys_of(row), by_earthquake, by_record)

    def joined_quietly(self, rows: Iterable[Row]) -> Callable[[Row], Row]:
        """As `joined`, but without its checks: enough for a record's corners and window."""
        matches_of = self._matcher(rows)
        return lambda row: self._agreed(matches_of(row))[0]

    def joined(self, rows: Iterable[Row]) -> Callable[[Row], Row]:
        """A function that gives the table's values for any of the rows. Doubts draw a warning.

        The rows are gone through three times, and none is kept.
        """
        all_matches_of = self._matcher(rows)
        narrowed = self._narrowed(rows, all_matches_of)

        def matches_of(row: Row) -> list[Match]:
            return [narrowed.get(match, match) for match in all_matches_of(row)]

        def values_of(row: Row) -> Row:
            values = self._agreed(matches_of(row))[0]
            # Records of one earthquake stay together, though the table renames only some of them.
            if len(names := tally.renamed.get(row["event_id"], ())) == 1:
                values.setdefault("event_id", min(names))
            return values

        tally = self._tally(rows, matches_of)
        self._warn(tally)
        return values_of


def metadata_path(source: MetadataSource | None) -> PathLike | None:
    """The file that the metadata is in. None if there is no metadata, or if it is in memory."""
    if isinstance(source, str | os.PathLike):
        return source
    return None


def read_metadata(source: MetadataSource) -> Metadata:
    """Read `source`: a table file's path, a data frame, a dict of columns or a list of dicts."""
    if isinstance(source, str | os.PathLike):
        return Metadata(str(source), read_table_file(source))
    if not is_table_in_memory(source):
        raise InputError(
            "metadata must be a table file's path, a DataFrame, a dict of columns or a list of "
            f"dicts, not this {type(source).__name__}"
        )
    with naming(_NAME_IN_MEMORY):
        table = parse_table(_NAME_IN_MEMORY, csv_bytes(source))
    return Metadata(_NAME_IN_MEMORY, table)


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
