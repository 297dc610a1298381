"""What `files.csv` and `suite.csv` say of the records that lie beside them."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from pipeline import limits
from pipeline.errors import InputError, naming
from pipeline.files import decode, read_bytes
from pipeline.formats import sidecar
from pipeline.records import Channel, Record
from pipeline.tables.columns import Row
from pipeline.tables.reading import read_table

_LISTED_COLUMNS = {"record_id", "channel", "file", "samples"}
_SAME_NUMBER = 1e-5


def file_name_of(channel: Channel) -> str:
    return PurePosixPath(channel.source.rpartition("!")[2]).name


@dataclass
class EarlierSuite:
    """The lists of the suites that `design` wrote, among some paths. Both may be empty."""

    files: dict[str, dict[str, str]] = field(default_factory=dict)  # rows, by the files' names
    records: dict[str, Row] = field(default_factory=dict)  # rows, by the names of their files
    missing: list[str] = field(default_factory=list)  # listed files that are not there
    changed: set[str] = field(default_factory=set)  # names of files that are not as written
    is_all_there_is: bool = True  # no path leads to records outside these suites

    def direction_of(self, channel: Channel) -> str:
        return self.files.get(file_name_of(channel), {}).get("direction", "").strip().upper()

    def is_changed(self, record: Record) -> bool:
        return any(file_name_of(channel) in self.changed for channel in record.channels)

    def _faults_of_channel(self, channel: Channel) -> Iterator[str]:
        name = file_name_of(channel)
        listed = self.files[name]
        held = {"samples": len(channel.acceleration_m_s2), "dt_s": channel.dt_s}
        for column, value in held.items():
            if column in listed and not _is_about(listed[column], value):
                yield f"{name}: its {column} is {value:g}, and files.csv gives {listed[column]}"
        direction = self.direction_of(channel)
        if direction and (direction == "Z") != bool(channel.header.vertical):
            lie = "vertical" if channel.header.vertical else "horizontal"
            yield f"{name}: it is {lie}, and files.csv puts it along {direction}"
        if listed.get("units", "g").strip().lower() != "g":
            yield f"{name}: it was written in g, and files.csv gives {listed['units']}"

    def faults_of(self, record: Record) -> Iterator[str]:
        """Where the list, which an analyst goes by, differs from a record's files."""
        if not self.files:
            return
        unlisted = [name for name in map(file_name_of, record.channels) if name not in self.files]
        if unlisted:
            if self.is_all_there_is:
                yield f"{unlisted[0]}: files.csv does not list it"
            return
        for channel in record.channels:
            yield from self._faults_of_channel(channel)
        directions = [self.direction_of(channel) for channel in record.horizontals]
        is_stated = len(directions) == 2 and any(directions)
        if is_stated and sorted(directions) != ["X", "Y"]:
            stated = " and ".join(direction or "nothing" for direction in directions)
            yield f"{record.record_id}: files.csv puts its horizontals along {stated}"


def _is_about(cell: str, value: float) -> bool:
    """A spreadsheet may have rounded the cell, or given it a decimal comma."""
    try:
        return math.isclose(float(cell.replace(",", ".")), value, rel_tol=_SAME_NUMBER)
    except ValueError:
        return False


def _listed_files(folder: Path) -> list[dict[str, str]]:
    """The rows of a folder's `files.csv`; none if it has no such list of ours."""
    path = folder / "files.csv"
    if not path.is_file():
        return []
    with naming(path):
        text = decode(read_bytes(path, limits.TABLE_FILE_BYTES))
        delimiter = max(",;\t", key=text.partition("\n")[0].count)
        try:
            reader = csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter, restval="")
            if not set(reader.fieldnames or ()) >= _LISTED_COLUMNS:
                return []
            return [row for row in reader if row["file"]]
        except csv.Error as error:
            raise InputError(f"it is damaged: {error}") from None


def _listed_records(folder: Path) -> dict[str, Row]:
    if not (folder / "suite.csv").is_file():
        return {}
    rows = read_table(folder / "suite.csv").to_dict("records")
    return {str(row.get("record_id")): row for row in rows}


def _has_changed(path: Path) -> bool:
    """Whether a waveform differs, by more than its line ends, from what its JSON file knows."""
    json_path = path.with_name(sidecar.name_for(path.name))
    if not (path.is_file() and json_path.is_file()):
        return False
    try:
        known = sidecar.parse(read_bytes(json_path, limits.SMALL_FILE_BYTES))
        data = read_bytes(path, limits.RECORD_FILE_BYTES)
    except InputError:  # for which the file has been refused already
        return False
    if known is None:
        return False
    return not (known.vouches_for(data) or known.vouches_for(data.replace(b"\r\n", b"\n")))


def _folders_of(path: Path) -> list[Path]:
    """Where the lists of a suite would be, if the path is that suite, its records or one file."""
    if path.is_dir():
        return [path, path.parent] if path.name == "records" else [path]
    return [path.parent.parent] if path.parent.name == "records" else []


def earlier_suite(paths: Sequence[str]) -> EarlierSuite:
    """Listed files can be missing only from a folder, since a user may name just some files."""
    suite = EarlierSuite()
    is_whole_by_folder: dict[Path, bool] = {}
    for path in map(Path, paths):
        folders = _folders_of(path.resolve())
        suite.is_all_there_is &= any(_listed_files(folder) for folder in folders)
        for folder in folders:
            is_whole_by_folder[folder] = is_whole_by_folder.get(folder, False) or path.is_dir()
    for folder, is_whole in is_whole_by_folder.items():
        file_rows = _listed_files(folder)
        records = _listed_records(folder) if file_rows else {}
        for row in file_rows:
            name = PurePosixPath(row["file"]).name
            suite.files[name] = row
            suite.records[name] = records.get(row["record_id"], {})
            if is_whole and not (folder / "records" / name).is_file():
                suite.missing.append(row["file"])
            if _has_changed(folder / "records" / name):
                suite.changed.add(name)
    return suite
