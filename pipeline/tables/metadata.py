"""Joining a table of event and site values to records, by the most specific key that they share.

Here a *row* is one of the metadata table's, and a *record* is a row of the table of spectra.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pipeline.display import counted, first_few
from pipeline.errors import InputError, naming, warn
from pipeline.measures.catalogue import measure_of_column
from pipeline.tables.columns import (
    EVENT_COLUMNS,
    FAULT_COLUMNS,
    INELASTIC_PREFIXES,
    NUMBER_COLUMNS,
    PATH_COLUMNS,
    PERIOD_COLUMN,
    PULSE_PERIOD,
    REVIEW_COLUMNS,
    SITE_COLUMNS,
    STRIKE,
    TEXT_COLUMNS,
    Row,
    listed,
)
from pipeline.tables.declarations import Declarations
from pipeline.tables.headings import heading_for
from pipeline.tables.metadata_index import KeysInUse, Level, Match, MetadataIndex
from pipeline.tables.reading import TableFile
from pipeline.tables.values import TEXT
from pipeline.tables.verdicts import ANSWERED_FLAGS, VERDICT_COLUMNS, keep_only_verdicts, worst_of

SCALE_FACTOR = "scale_factor"  # the column by which a suite's records are multiplied
_OF_EARTHQUAKE = ("event_id", "magnitude_type", "mechanism", "origin_time", *EVENT_COLUMNS, STRIKE)
_OF_STATION = (*SITE_COLUMNS, "region", "placement", "lowest_usable_hz", "highest_usable_hz")
_OF_RECORD = (*PATH_COLUMNS, *FAULT_COLUMNS, PULSE_PERIOD)
_FACTS = (*_OF_EARTHQUAKE, *_OF_RECORD, *_OF_STATION, *REVIEW_COLUMNS)
_VALUES = (*_FACTS, *VERDICT_COLUMNS)
_WORTH_READING = (*_FACTS, "quality", "review_note", "direction")  # a table has one at least
_TRUE_OF_ONE_EARTHQUAKE = ("magnitude", "event_latitude", *PATH_COLUMNS, STRIKE, PULSE_PERIOD)
_KEYS = ("source", "record_id", "station", "station_name")
_OTHER_KEYS = ("network", "event_name", "component", "channels", "direction", "flags", "reviewed")
# Names that are keys in metadata, though they may mean anything in another table.
_KEY_ALIASES = {
    "file": "source",
    "record": "record_id",
    "site": "station",
    "site_name": "station",
    "site_id": "station",
}
_FACTOR_ALIASES = ("sf", "scaling_factor", "scalefactor", "factor", "scale")
_OUR_COLUMNS = (*TEXT_COLUMNS, *NUMBER_COLUMNS, SCALE_FACTOR, *INELASTIC_PREFIXES, "hardening")
_DAY_CHARACTERS = len("YYYYMMDD")

# For a match that may not give all its row's values, the columns that it may give.
Restrictions = Mapping[Match, tuple[str, ...]]


@dataclass(frozen=True)
class _Joined:
    """What the table says of one record."""

    matches: list[Match]
    values: Row
    disputed_columns: set[str]  # those on which its rows disagree


@dataclass
class _Tally:
    """What came of joining a table to all the records."""

    unused_rows: set[int]
    # The ids of records that have no row, and whether other rows of the station gave them a site.
    unlisted_records: dict[str, bool] = field(default_factory=dict)
    disputed_records: dict[str, None] = field(default_factory=dict)  # an ordered set of ids
    disputed_columns: set[str] = field(default_factory=set)
    new_event_ids: dict[str, set[str]] = field(default_factory=dict)  # by the headers' ids

    def add(self, record: Row, joined: _Joined) -> None:
        self.unused_rows -= {match.row for match in joined.matches}
        if all(match.level == Level.SITE for match in joined.matches):
            self.unlisted_records[record["record_id"]] = bool(joined.matches)
        if joined.disputed_columns:
            self.disputed_records[record["record_id"]] = None
            self.disputed_columns |= joined.disputed_columns
        if record["event_id"] and "event_id" in joined.values:
            self.new_event_ids.setdefault(record["event_id"], set()).add(joined.values["event_id"])


def _earthquake_of(record: Row) -> str:
    """A record's event id. Where its header names none, the day that its own id begins with."""
    if record["event_id"]:
        return record["event_id"]
    day = re.match(r"\d{8}(?=T)", record["record_id"])
    return day[0] if day else ""


def _distinct_earthquakes(earthquakes: set[str]) -> list[str]:
    """A bare day is not counted beside an earthquake whose id begins with that day."""
    days_of_ids = {name[:_DAY_CHARACTERS] for name in earthquakes if len(name) > _DAY_CHARACTERS}
    return sorted(earthquakes - days_of_ids - {""})


def _is_known(cell: object) -> bool:
    is_nan = cell != cell
    return cell not in (None, "") and not is_nan


def _rows_of(columns: Mapping[str, Sequence[object]], names: list[str]) -> list[Row]:
    """The named columns as rows, each of which holds only its known values."""
    cells_by_column = [np.asarray(columns[name], dtype=object).tolist() for name in names]
    rows = []
    for cells in zip(*cells_by_column, strict=True):
        named_cells = zip(names, cells, strict=True)
        rows.append({name: cell for name, cell in named_cells if _is_known(cell)})
    return rows


def _is_free(name: str, columns: Mapping[str, object]) -> bool:
    """Whether a column of the user's can stand in a table of spectra without passing for ours."""
    is_ours = name in _OUR_COLUMNS or measure_of_column(name) is not None
    return (
        name in columns and name[:1].isalnum() and not is_ours and not PERIOD_COLUMN.fullmatch(name)
    )


def _clashing_columns(offers: Mapping[str, set[object]]) -> set[str]:
    """The columns that cannot be used, among the values that equally specific rows offer."""
    clashing = {name for name, values in offers.items() if len(values) > 1}
    are_different_earthquakes = clashing & {"event_id", "magnitude"}
    if are_different_earthquakes:
        clashing |= offers.keys() - {*SITE_COLUMNS, *VERDICT_COLUMNS}
    return clashing


class Metadata:
    """A table of values for records, earthquakes and stations.

    `name` stands for it in messages. A table that was not `asked_for` lay among the records, and
    draws no warning for rows that match none of them. `carried` names further columns to give.
    With `carries_the_rest`, the user's own columns are given too.
    """

    def __init__(
        self,
        name: str,
        table: TableFile,
        asked_for: bool = True,
        carried: Sequence[str] = (),
        carries_the_rest: bool = False,
    ) -> None:
        self.name = name
        self._asked_for = asked_for
        self._carried = tuple(carried)

        columns = dict(table.columns)
        aliases = [
            alias for alias, key in _KEY_ALIASES.items() if alias in columns and key not in columns
        ]
        for alias in aliases:
            if alias in TEXT:
                columns[_KEY_ALIASES[alias]] = columns[alias]
            else:
                columns[_KEY_ALIASES[alias]] = table.text_of(alias)  # never parsed as numbers
        factor_aliases = [alias for alias in _FACTOR_ALIASES if alias in columns][:1]
        if SCALE_FACTOR in carried and SCALE_FACTOR not in columns and factor_aliases:
            columns[SCALE_FACTOR] = columns[factor_aliases[0]]
            aliases += factor_aliases
        for column in (STRIKE, PULSE_PERIOD):
            heading = heading_for(column, columns)
            if heading and isinstance(columns[heading], np.ndarray):
                columns[column] = columns[heading]
                aliases.append(heading)
            else:
                columns.pop(column, None)
        if "direction" in columns:
            columns["direction"] = table.text_of("direction")  # 090 is not the number 90
        known = dict.fromkeys((*_KEYS, *_OTHER_KEYS, *_VALUES, *carried))
        used = [column for column in known if column in columns]
        has_spectra = any(column.startswith("psa_g_") for column in columns)
        self._is_flatfile = has_spectra or "pga_g" in columns
        self._unused_columns = table.unused([*used, *aliases])
        users_columns = []
        if carries_the_rest and not (self._is_flatfile or table.published):
            users_columns = [column for column in self._unused_columns if _is_free(column, columns)]
        self.users_numbers = [
            column for column in users_columns if isinstance(columns[column], np.ndarray)
        ]
        self.users_texts = [column for column in users_columns if column not in self.users_numbers]
        self._carried += tuple(users_columns)
        self._rows = _rows_of(columns, used + users_columns)
        self.event_ids = {row["event_id"] for row in self._rows if "event_id" in row}
        with naming(name):
            self.declarations = Declarations(name, self._rows, "direction" in columns)
        self._check_columns(list(columns))
        keep_only_verdicts(name, self._rows, has_flags="flags" in columns)
        self.has_verdicts = any("quality" in row or "review_note" in row for row in self._rows)

        self.has_reviews = any(column in columns for column in REVIEW_COLUMNS)
        left_out = [column for column in self._unused_columns if column not in users_columns]
        if left_out and not (self._is_flatfile or table.published):
            warn(f"{name}: these columns are not used: {listed(left_out)}")
        if users_columns:
            warn(f"{name}: these columns are only carried into the table: {listed(users_columns)}")
        self._index = MetadataIndex(self._rows, self._is_flatfile)

    def _check_columns(self, columns: list[str]) -> None:
        has_key = any(key in columns for key in (*_KEYS, "event_id", "event_name"))
        users_columns = (*self.users_numbers, *self.users_texts)
        carried = [column for column in self._carried if has_key or column not in users_columns]
        has_values = any(column in columns for column in (*_WORTH_READING, *carried))
        if not self.declarations and not has_values:
            raise InputError(
                f"{self.name}: has none of {listed((*carried, *_WORTH_READING))}; "
                f"it has {listed(columns)}"
            )
        if len(self._rows) > 1 and not has_key:
            raise InputError(
                f"{self.name}: needs a station or file column, or record_id or event_id; "
                f"it has {listed(columns)}"
            )

    def _gives_any(self, match: Match, columns: Iterable[str]) -> bool:
        return any(column in self._rows[match.row] for column in columns)

    def _restrict_to_one_earthquake(self, earthquakes: Mapping[Match, set[str]]) -> Restrictions:
        """One row cannot describe two earthquakes. A station's row then gives only its site."""
        overstretched = {}
        for match, names in earthquakes.items():
            distinct = _distinct_earthquakes(names)
            if len(distinct) > 1 and self._gives_any(match, _TRUE_OF_ONE_EARTHQUAKE):
                overstretched[match] = distinct
        if not overstretched:
            return {}

        of_stations = [match for match in overstretched if match.level == Level.STATION]
        if of_stations:
            example = of_stations[0]
            outcome = "only its site is used"
        else:
            example = next(iter(overstretched))
            outcome = "it was applied to all"
        fits = first_few(overstretched[example])
        if len(overstretched) > 1:
            fits += f"; so do {len(overstretched) - 1} more"
        warn(
            f"{self.name}: data row {example.row + 1} gives one earthquake, and fits records "
            f"of {fits}; {outcome}. Match such rows by file or event_id"
        )
        return dict.fromkeys(
            of_stations, (*_OF_STATION, *VERDICT_COLUMNS, *self.users_numbers, *self.users_texts)
        )

    def _restrict_to_one_station(self, matches: Iterable[Match]) -> Restrictions:
        """A keyless row's site is not every station's, if an unknown column may be its key."""
        keyless = [match for match in matches if match.level == Level.ALL]
        gives_site = any(self._gives_any(match, SITE_COLUMNS) for match in keyless)
        if not (gives_site and self._unused_columns):
            return {}
        warn(
            f"{self.name}: its site is not used, as no column is known to say which station "
            f"it is of; if {self._unused_columns[0]} does, name it station"
        )
        return dict.fromkeys(keyless, _OF_EARTHQUAKE)

    def _restrictions(self, records: Iterable[Row], in_use: KeysInUse) -> Restrictions:
        """Hold back the values of rows that fit more records than they can be true of."""
        earthquakes: defaultdict[Match, set[str]] = defaultdict(set)
        stations = set()
        for record in records:
            stations.add(record["station"])
            for match in self._index.matches(record, in_use):
                if match.level in (Level.ALL, Level.STATION):
                    earthquakes[match].add(sys.intern(_earthquake_of(record)))
        restrictions = dict(self._restrict_to_one_earthquake(earthquakes))
        if len(stations) > 1:
            restrictions.update(self._restrict_to_one_station(earthquakes))
        return restrictions

    def _offers(self, matches: list[Match], restrictions: Restrictions) -> dict[str, set[object]]:
        """For each column, the different values that the matched rows offer."""
        offers: defaultdict[str, set[object]] = defaultdict(set)
        for match in matches:
            row = self._rows[match.row]
            allowed = restrictions.get(match, (*_VALUES, *self._carried))
            if match.level == Level.SITE:
                allowed = SITE_COLUMNS
            for column in row.keys() & allowed:
                if match.is_of_this_row or column not in VERDICT_COLUMNS:
                    offers[column].add(row[column])
        if "quality" in offers:  # a pair is as bad as the worse of its channels
            offers["quality"] = {worst_of(offers["quality"])}
        if "review_note" in offers:
            offers["review_note"] = {"; ".join(sorted(map(str, offers["review_note"])))}
        return offers

    def _join(self, record: Row, in_use: KeysInUse, restrictions: Restrictions) -> _Joined:
        """A record's values, with those of more specific rows laid over those of less specific."""
        matches = self._index.matches(record, in_use)
        values: Row = {}
        disputed: set[str] = set()
        for level in sorted({match.level for match in matches}):
            at_level = [match for match in matches if match.level == level]
            offers = self._offers(at_level, restrictions)
            clashing = _clashing_columns(offers)
            if "magnitude" in offers:
                values.pop("magnitude_type", None)  # it was the scale of another magnitude
            if "quality" in offers:
                values.pop(ANSWERED_FLAGS, None)  # they went with another quality
            for column, offered in offers.items():
                if column in clashing:
                    values.pop(column, None)
                else:
                    values[column] = offered.pop()
            disputed = (disputed - offers.keys()) | clashing
        return _Joined(matches, values, disputed)

    def _key_of(self, row: int) -> str:
        for key in (*_KEYS, "event_id"):
            if key in self._rows[row]:
                return self._rows[row][key]
        return ""

    def _warn_of_doubts(self, tally: _Tally) -> None:
        if tally.unused_rows and self._asked_for and not self._is_flatfile:
            count = len(tally.unused_rows)
            first = self._key_of(min(tally.unused_rows))
            warn(f"{self.name}: {count} rows match no record, the first being {first!r}")

        unlisted = list(tally.unlisted_records)
        with_site = [name for name, has_site in tally.unlisted_records.items() if has_site]
        if unlisted and (self._is_flatfile or with_site):
            message = f"it has no row for {counted(len(unlisted), 'record')}: {first_few(unlisted)}"
            if with_site:
                message += f"; {len(with_site)} took the site from other rows of the station"
            warn(f"{self.name}: {message}")

        if SCALE_FACTOR in tally.disputed_columns:
            raise InputError(
                f"{self.name}: rows give different scale factors for one record, among "
                f"{first_few(list(tally.disputed_records))}; a pair takes one factor"
            )
        if tally.disputed_records:
            warn(
                f"{self.name}: rows disagree on {listed(sorted(tally.disputed_columns))} "
                f"of {first_few(list(tally.disputed_records))}; none of those values is used"
            )

    def keys_unmatched(self, rows: Sequence[Row], giving: str) -> list[str]:
        """The keys of the table's rows that give this column, and match none of the records."""
        in_use = self._index.keys_in_use(rows)
        used = {match.row for record in rows for match in self._index.matches(record, in_use)}
        return [
            self._key_of(number)
            for number, row in enumerate(self._rows)
            if giving in row and number not in used
        ]

    def joined_quietly(self, rows: Iterable[Row]) -> Callable[[Row], Row]:
        """As `joined`, but without its checks: enough for a record's corners and window."""
        in_use = self._index.keys_in_use(rows)
        return lambda record: self._join(record, in_use, restrictions={}).values

    def joined(self, rows: Iterable[Row]) -> Callable[[Row], Row]:
        """A function that gives the table's values for any of the records' `rows`.

        Doubts draw a warning. The rows are gone through three times, and none is kept.
        """
        in_use = self._index.keys_in_use(rows)
        restrictions = self._restrictions(rows, in_use)
        tally = _Tally(unused_rows=set(range(len(self._rows))) - self.declarations.used_rows)
        for record in rows:
            tally.add(record, self._join(record, in_use, restrictions))
        self._warn_of_doubts(tally)

        def values_of(record: Row) -> Row:
            values = self._join(record, in_use, restrictions).values
            # Records of one earthquake stay together, though the table renames only some of them.
            new_ids = tally.new_event_ids.get(record["event_id"], set())
            if len(new_ids) == 1:
                values.setdefault("event_id", min(new_ids))
            return values

        return values_of
