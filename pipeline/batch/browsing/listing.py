"""The list of records as it now stands, with the review applied. One thread uses it at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from pipeline.batch.browsing.reading import Entry
from pipeline.batch.browsing.review_table import Decision, ReviewTable
from pipeline.batch.completing import Completion
from pipeline.earthquakes.descriptions import Description, found_descriptions
from pipeline.errors import InputError, Refusal, ignoring_warnings, noting_warnings
from pipeline.reading.headers import Findings
from pipeline.tables.columns import REVIEW_COLUMNS, Row
from pipeline.tables.completion import separate_events
from pipeline.tables.metadata import Metadata
from pipeline.tables.metadata_sources import read_metadata, search_results_in

# What a decision can change in a listed row, beside what is measured.
_DECIDED = ("quality", "reviewed", "review_note", "notes", "flags", "pga_g", *REVIEW_COLUMNS)


@dataclass(frozen=True)
class _Copies:
    """Of the entries' rows, as often as they are asked for, since completing a row changes it."""

    entries: Sequence[Entry]

    def __iter__(self) -> Iterator[Row]:
        return separate_events(dict(entry.measured) for entry in self.entries)


def _changed(values: Row, decision: Decision) -> Row:
    return {name: value for name, value in {**values, **decision}.items() if value is not None}


def _bears_any(row: Row, names: Sequence[str]) -> bool:
    text = f"{row['record_id']} {row['source']}".lower()
    return any(name in text for name in names)


class Listing:
    """`version` grows with every change, and `epoch` whenever entries are taken away."""

    def __init__(self, review_table: ReviewTable, descriptions: list[Description]) -> None:
        self.entries: dict[str, Entry] = {}
        self.refused: dict[str, list[Refusal]] = {}  # by the file's name
        self.warnings: list[str] = []
        self.version = 0
        self.epoch = 0
        self._review_table = review_table
        self._given = descriptions
        self._found: dict[str, Description] = {}
        self._search_results: dict[str, Metadata] = {}

    def refuse(self, refusals: Sequence[Refusal]) -> None:
        for refusal in refusals:
            known = self.refused.setdefault(refusal.source, [])
            if refusal not in known:
                known.append(refusal)
                self.version += 1

    def forget_refusals(self, names: set[str]) -> None:
        """Of files that are read again. A refusal may name several, or an archive's member."""
        for source in list(self.refused):
            if source.partition("; ")[0].partition("!")[0] in names:
                del self.refused[source]
        self.version += 1

    def remove(self, keys: set[str]) -> None:
        for key in keys:
            self.entries.pop(key, None)
        self.epoch += bool(keys)

    def note(self, findings: Findings) -> None:
        """Keep the event files and PEER's search results that lie among the records."""
        descriptions, unusable = found_descriptions(findings.earthquake_files)
        self._found |= {description.name: description for description in descriptions}
        tables = search_results_in(findings.search_results)
        self._search_results |= {table.name: table for table in tables}
        self.refuse([*findings.account.refused, *unusable])

    def values_of(self, entry: Entry) -> Row:
        """What the review's table says of a record."""
        with ignoring_warnings():
            metadata = self._review_table.metadata()
        row = entry.unreviewed
        return metadata.joined_quietly([row])(row) if metadata else {}

    def _completed(self, entries: Sequence[Entry]) -> Iterator[Row]:
        metadata = self._review_table.metadata()
        tables = [*self._search_results.values(), *filter(None, [metadata])]
        descriptions = [*self._given, *self._found.values()]
        return Completion(_Copies(entries), None, tables, descriptions).rows(1)

    def _list(self, entry: Entry, row: Row) -> None:
        if row != entry.listed:
            self.version += 1
            entry.listed = row
            entry.version = self.version

    def _bring_up_to_date(self, entries: Sequence[Entry]) -> None:
        metadata = self._review_table.metadata()
        values_of = metadata and metadata.joined_quietly([entry.unreviewed for entry in entries])
        for entry in entries:
            try:
                entry.take(entry.review_among(values_of(entry.unreviewed) if values_of else {}))
            except InputError as error:
                self.refuse([Refusal(entry.unreviewed["source"], f"with its review, {error}")])
        for entry, row in zip(entries, self._completed(entries), strict=True):
            self._list(entry, row)

    def add(self, entries: Sequence[Entry]) -> None:
        with ignoring_warnings():  # A table is judged against all the records, in `settle`.
            self._bring_up_to_date(entries)
        self.entries |= {entry.key: entry for entry in entries}

    def settle(self) -> None:
        """Complete all the rows together, which makes their ids distinct."""
        in_order = sorted(self.entries.values(), key=lambda entry: entry.unreviewed["source"])
        with noting_warnings() as doubts:
            if in_order:
                self._bring_up_to_date(in_order)
            else:
                self._review_table.metadata()
        self.warnings = doubts
        self.version += 1

    def _key_in_table(self, entry: Entry) -> tuple[str, str]:
        """Its id, or else its files: whichever metadata would take for no other record's."""
        row = entry.unreviewed
        names = [row["record_id"].lower()]
        names += [PurePosixPath(file).name.lower() for file in row["source"].split("; ")]
        rivals = [
            other.unreviewed
            for other in self.entries.values()
            if other is not entry and _bears_any(other.unreviewed, names)
        ]
        for column in ("record_id", "source"):
            with ignoring_warnings():
                trial = read_metadata({column: [row[column]], "quality": ["bad"]})
            values_of = trial.joined_quietly([row, *rivals])
            if not any("quality" in values_of(rival) for rival in rivals):
                return column, row[column]
        raise InputError("no table can tell its id and its file from another's; rename the file")

    def decide(self, entry: Entry, decision: Decision) -> list[str]:
        """Save a decision, unless it would leave the record unusable.

        It gives those of its cells that another row of the table, such as a station's, now sets.
        """
        before = entry.review
        entry.take(entry.review_among(_changed(self.values_of(entry), decision)))
        try:
            self._review_table.write(*self._key_in_table(entry), decision)
        except InputError:
            entry.take(before)
            raise
        values = self.values_of(entry)
        entry.take(entry.review_among(values))
        with ignoring_warnings():
            (row,) = self._completed([entry])
        self._list(entry, entry.listed | {name: row.get(name) for name in _DECIDED})
        return [name for name, value in decision.items() if values.get(name) != value]
