"""Finding the rows of a metadata table that describe a record, and how specific each one is."""

from collections import defaultdict
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from pipeline.tables.columns import Row
from pipeline.tables.file_names import archives_of, tails
from pipeline.tables.keys import Keys, begin_alike, keys_of


class Level(IntEnum):
    """What a row shares with a record. The values of a higher level override those of a lower."""

    ALL = 0  # the row has no key, so it applies to every record
    SITE = 1  # the station; but the row is of another record or earthquake, and gives only its site
    EARTHQUAKE = 2
    STATION = 3
    STATION_AND_EARTHQUAKE = 4
    RECORD = 5
    FILE = 6
    FILE_AND_RECORD = 7  # for a file that holds several records
    CHANNEL = 8  # the id of a single channel's row


class Match(NamedTuple):
    level: Level
    row: int  # its index in the table
    # False for a row of the same file or record that names another record, or another channel.
    is_of_this_row: bool = True


class KeysInUse(NamedTuple):
    """Whether a table's earthquakes and record ids are keys, or just names that it hands out.

    Where they are keys, a row that shares only its station with a record gives only the site.
    """

    earthquakes: bool
    record_ids: bool


RowsByName = dict[str, list[int]]


def _rows_under(names: Iterable[str], rows_by_name: RowsByName) -> list[int]:
    rows: set[int] = set()
    for name in names:
        rows.update(rows_by_name.get(name, ()))
    return sorted(rows)


def _names_for_files(files: tuple[str, ...]) -> set[str]:
    """What a row may call these files: a path's end or an archive, with or without its ending."""
    names: set[str] = set()
    for file in files:
        names |= tails(file)
        for archive in archives_of(file):
            names |= tails(archive)
    without_endings = {name.rpartition(".")[0] for name in names}
    return names | (without_endings - {""})


def _is_same_record(row: Keys, record: Keys) -> bool:
    """Whether a row with a record's id or number describes that record.

    A bare number may be the user's own numbering. It is taken for PEER's unless both the row's
    station and its earthquake differ from the record's.
    """
    if row.record in (record.record, record.row_id, *record.unpaired_ids) or row.is_rsn:
        return True
    can_be_compared = row.stations and record.events
    if not can_be_compared:
        return True
    return begin_alike(row.stations, record.stations) or bool(row.events & record.events)


def _level_at_station(row: Keys, record: Keys, in_use: KeysInUse, is_listed: bool) -> Level | None:
    """How a row with a record's station applies to it; None if it does not.

    `is_listed` says that some row names the record itself, by its file or its id.
    """
    if row.network and record.network and row.network != record.network:
        return None
    has_record_key = row.record and (in_use.record_ids or record.is_rsn)
    is_of_one_record = row.files or has_record_key
    if is_of_one_record and is_listed:
        return None
    has_rival_number = row.number and record.is_rsn
    if row.events & record.events and not has_rival_number:
        return Level.STATION_AND_EARTHQUAKE
    if is_of_one_record or (row.events and in_use.earthquakes):
        return Level.SITE
    return Level.STATION


class MetadataIndex:
    """The rows of a metadata table, by each of their keys."""

    def __init__(self, rows: list[Row], is_flatfile: bool) -> None:
        self._is_flatfile = is_flatfile
        self._keys = [keys_of(row) for row in rows]
        self._by_file: RowsByName = defaultdict(list)
        self._by_end_of_path: RowsByName = defaultdict(list)
        self._by_record: RowsByName = defaultdict(list)
        self._by_station: RowsByName = defaultdict(list)
        self._general_rows: list[int] = []  # those that name no file, record or station
        for row, keys in enumerate(self._keys):
            self._add(row, keys)

    def _add(self, row: int, keys: Keys) -> None:
        for file in keys.files:
            self._by_file[file].append(row)
            for tail in tails(file):
                self._by_end_of_path[tail].append(row)
        for record_id in {keys.record, keys.row_id, keys.number} - {""}:
            self._by_record[record_id].append(row)
        for station in keys.stations:
            self._by_station[station].append(row)
        if not (keys.files or keys.record or keys.stations):
            self._general_rows.append(row)

    def _rows_of_files(self, record: Keys) -> list[int]:
        rows = _rows_under(_names_for_files(record.files), self._by_file)
        # Failing those, a row may give more of the path than the record's source shows.
        return rows or _rows_under(record.files, self._by_end_of_path)

    def _rows_of_record_id(self, record: Keys) -> list[int]:
        names = [record.record, record.row_id, *record.unpaired_ids]
        if record.is_rsn:
            names.append(record.number)
        rows = _rows_under(names, self._by_record)
        return [row for row in rows if _is_same_record(self._keys[row], record)]

    def _general_matches(self, record: Keys, in_use: KeysInUse) -> list[Match]:
        # A lone row's earthquake, if no record bears its name, is a name for all of them.
        names_the_earthquake = len(self._general_rows) == 1 and not in_use.earthquakes
        matches = []
        for row in self._general_rows:
            events = self._keys[row].events
            if events & record.events:
                matches.append(Match(Level.EARTHQUAKE, row))
            elif not events or names_the_earthquake:
                matches.append(Match(Level.ALL, row))
        return matches

    def _matches_by_name(self, record: Keys, in_use: KeysInUse) -> list[Match]:
        """The rows that name the record's file, or its id."""
        of_file = self._rows_of_files(record)
        of_id = self._rows_of_record_id(record)
        matches = []
        for row in sorted({*of_file, *of_id}):
            keys = self._keys[row]
            if record.row_id != record.record and keys.row_id == record.row_id:
                level = Level.CHANNEL
            elif row in of_file and row in of_id:
                level = Level.FILE_AND_RECORD
            else:
                level = Level.FILE if row in of_file else Level.RECORD
            is_of_other_record = in_use.record_ids and keys.record and row not in of_id
            is_of_other_channel = keys.row_id != keys.record and not keys.labels <= record.labels
            matches.append(Match(level, row, not (is_of_other_record or is_of_other_channel)))
        return matches

    def matches(self, record_row: Row, in_use: KeysInUse) -> list[Match]:
        """All the table's rows that apply to a record."""
        record = keys_of(record_row)
        matches = self._matches_by_name(record, in_use)
        is_listed = bool(matches)
        for row in _rows_under(record.stations, self._by_station):
            level = _level_at_station(self._keys[row], record, in_use, is_listed)
            if level is not None:
                matches.append(Match(level, row))
        return matches + self._general_matches(record, in_use)

    def _lists_a_station_for_several_earthquakes(self) -> bool:
        for rows in self._by_station.values():
            if len({self._keys[row].events for row in rows}) > 1:
                return True
        return False

    def _earthquakes_are_keys(self, recorded_events: set[str]) -> bool:
        earthquakes = {keys.events for keys in self._keys if keys.events}
        if any(names & recorded_events for names in earthquakes):
            return True
        if len(earthquakes) < 2:
            return False
        return self._is_flatfile or self._lists_a_station_for_several_earthquakes()

    def keys_in_use(self, record_rows: Iterable[Row]) -> KeysInUse:
        """The keys that the table goes by, which show only from all the records together."""
        recorded_events: set[str] = set()
        some_id_matches = False
        for record in map(keys_of, record_rows):
            recorded_events |= record.events
            some_id_matches = some_id_matches or bool(self._rows_of_record_id(record))
        return KeysInUse(self._earthquakes_are_keys(recorded_events), some_id_matches)
