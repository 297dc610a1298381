"""From measured rows to finished ones: their earthquakes, sites, distances and unique ids."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from pipeline.earthquakes.descriptions import Description
from pipeline.earthquakes.matching import Matcher
from pipeline.earthquakes.placing import Placer
from pipeline.errors import Refusal
from pipeline.reading.pairing import distinct_ids
from pipeline.tables.columns import Row
from pipeline.tables.completion import complete
from pipeline.tables.metadata import Metadata
from pipeline.tables.soil_logs import SoilLogs

_HELP_TO_MATCH = ("station_latitude", "station_longitude", "origin_time")
_NEW_ID = "_event_id"  # the event file's id, while metadata is being matched by the header's


class _WithEarthquakes:
    """The measured rows, with what the event files say laid over their headers."""

    def __init__(
        self,
        measurements: Iterable[Row],
        descriptions: Sequence[Description],
        tables: list[Metadata],
    ) -> None:
        self._measurements = measurements
        self._ids_in_tables = {event_id for table in tables for event_id in table.event_ids}
        self.matcher = None
        if any(description.earthquakes for description in descriptions):
            self.matcher = Matcher(descriptions, measurements)
            self._lookups = [table.joined_quietly(measurements) for table in tables]

    def _as_known(self, row: Row) -> Row:
        """A table may give the station's position, or the time of the record's earthquake."""
        known = dict(row)
        for values_of in self._lookups:
            values = values_of(row)
            known |= {name: values[name] for name in _HELP_TO_MATCH if name in values}
        return known

    def _with_earthquake(self, row: Row, matcher: Matcher) -> Row:
        match = matcher.match(self._as_known(row))
        row["notes"] = "; ".join(filter(None, [row["notes"], match.note]))
        if match.earthquake is None:
            return row
        row |= match.earthquake.cells()
        is_found_by_header = row["event_id"] and match.earthquake.id not in self._ids_in_tables
        return row | {_NEW_ID if is_found_by_header else "event_id": match.earthquake.id}

    def __iter__(self) -> Iterator[Row]:
        for row in self._measurements:
            yield self._with_earthquake(row, self.matcher) if self.matcher else row


class Completion:
    """Later tables override earlier ones, and all of them override the event files.

    `measurements` must give fresh rows every time that it is gone through.
    """

    def __init__(
        self,
        measurements: Iterable[Row],
        soil_logs: SoilLogs | None,
        tables: list[Metadata],
        descriptions: Sequence[Description],
    ) -> None:
        self._measurements = measurements
        self._soil_logs = soil_logs
        self._rows = _WithEarthquakes(measurements, descriptions, tables)
        self._lookups = [table.joined(self._rows) for table in tables]
        has_ruptures = any(description.rupture for description in descriptions)
        self.placer = Placer(descriptions, self._completed() if has_ruptures else ())

    def _completed(self) -> Iterator[Row]:
        for row in self._rows:
            given = [values_of(row) for values_of in self._lookups]
            row["event_id"] = row.pop(_NEW_ID, row["event_id"])
            complete(row, self._soil_logs, given)
            yield row

    def rows(self, rows_a_record: int) -> Iterator[Row]:
        record_ids = []
        networks = []
        for row in islice(self._measurements, 0, None, rows_a_record):
            record_ids.append(row["record_id"])
            networks.append(sys.intern(row["network"]))
        record_ids = distinct_ids(record_ids, networks)
        for number, row in enumerate(self._completed()):
            self.placer.add_distances(row)
            yield row | {"record_id": record_ids[number // rows_a_record]}

    def conclude(self) -> list[Refusal]:
        """Once the rows have been taken: the event files and ruptures that are of no record."""
        matcher = self._rows.matcher
        return (matcher.conclude() if matcher else []) + self.placer.refused
