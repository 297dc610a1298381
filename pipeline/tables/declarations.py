"""What a metadata table declares of files: which of them form one record, and their directions."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pipeline.errors import InputError, Refusal, warn
from pipeline.labels import direction, is_direction
from pipeline.reading.addresses import Declaration
from pipeline.reading.parts import Part
from pipeline.reading.plain_sets import are_apart
from pipeline.reading.sources import Source
from pipeline.records import PARALLEL_DEG
from pipeline.tables.columns import Row
from pipeline.tables.file_names import tails

_HOW = "give an azimuth in degrees, or a label such as EW, NS, H1, H2 or UD"


@dataclass(frozen=True)
class _DeclaredFile:
    row: int  # its index in the table
    record: str
    labels: tuple[str, ...]  # one for every channel of the file; none if they are not declared


def _label(text: str) -> str:
    """A number is an azimuth, and is brought into 0 to 360 degrees."""
    try:
        azimuth_deg = float(text.removesuffix("°"))
    except ValueError:
        return text
    if not math.isfinite(azimuth_deg) or abs(azimuth_deg) > 360:
        raise InputError(f"{text} is no azimuth; {_HOW}")
    if text in ("1", "2"):  # as in SEED's codes; nobody means one degree
        return f"H{text}"
    if text.isdigit():
        return text
    return f"{round(azimuth_deg % 360, 1):g}"


def _labels(cell: str) -> tuple[str, ...]:
    """A cell holds one direction, or one for every channel of its file: "EW NS UD"."""
    if not cell:
        return ()
    words = tuple(_label(word) for word in re.split(r"[\s;,]+", cell) if word)
    is_bearing = bool(re.fullmatch(r"(?i)[NS]\s+[\d.]+\s+[EW]", cell))
    if not is_bearing and all(is_direction(word) for word in words):
        return words
    if not is_direction(cell):
        raise InputError(f"{cell!r} is no direction; {_HOW}")
    return (cell,)


def _check_record(record: str, labels: Sequence[str]) -> None:
    horizontals = [label for label in labels if not direction(label)[0]]
    if len(horizontals) > 2 or len(labels) - len(horizontals) > 1:
        raise InputError(
            f"record {record} has the directions {', '.join(labels)}; "
            "a record has up to two horizontals and one vertical"
        )
    if len(horizontals) == 2 and not are_apart(horizontals[0], horizontals[1], PARALLEL_DEG):
        raise InputError(
            f"record {record}: {' and '.join(horizontals)} are not two horizontal directions; "
            f"{_HOW}"
        )


def _file_key(name: str) -> str:
    return name.strip().lower().replace("\\", "/").removeprefix("./")


def _declared_files(rows: Sequence[Row]) -> dict[str, _DeclaredFile]:
    files: dict[str, _DeclaredFile] = {}
    for index, row in enumerate(rows):
        record = str(row.get("record_id", "")).strip()
        cell = str(row.get("direction", "")).strip()
        if "source" not in row or not (record or cell):
            continue
        try:
            declared = _DeclaredFile(index, record, _labels(cell))
        except InputError as error:
            raise InputError(f"data row {index + 1}: {error}") from None
        earlier = files.setdefault(_file_key(row["source"]), declared)
        if cell and replace(earlier, row=index) != declared:
            raise InputError(
                f"{row['source']} is declared twice; list its channels' directions in one cell"
            )
    return files


class Declarations:
    """The `file`, `record` and `direction` columns of a metadata table.

    In a table without a `direction` column, `record` may be a mere key, such as PEER's number. It
    then declares something only if several plain files share it.
    """

    def __init__(self, name: str, rows: Sequence[Row], has_directions: bool) -> None:
        self._name = name
        self._has_directions = has_directions
        files = _declared_files(rows)
        by_record: defaultdict[str, list[_DeclaredFile]] = defaultdict(list)
        for file in files.values():
            if file.record:
                by_record[file.record].append(file)

        for record, its_files in by_record.items():
            _check_record(record, [label for file in its_files for label in file.labels])
        self._files = {
            key: file
            for key, file in files.items()
            if has_directions or len(by_record[file.record]) > 1
        }
        self.used_rows: set[int] = set()

    def __bool__(self) -> bool:
        return bool(self._files)

    def _declared(self, source: Source) -> _DeclaredFile | None:
        """The row that gives the most of the file's path."""
        names = tails(_file_key(source.name))
        if source.path and not source.members:
            names |= tails(_file_key(source.path))
        declared_names = names & self._files.keys()
        if not declared_names:
            return None
        return self._files[max(declared_names, key=len)]

    def applied_to(self, parts: Sequence[Part], are_plain: bool) -> list[Part] | Refusal:
        """The channels of one file, with what is declared of them. They may be plain columns."""
        source = parts[0].address.file.source
        declared = self._declared(source)
        if declared is None:
            return list(parts)
        if not self._has_directions and not are_plain:
            return list(parts)

        self.used_rows.add(declared.row)
        channel_count = max(part.address.index for part in parts) + 1
        labels = declared.labels or ("",) * channel_count
        if len(labels) != channel_count:
            cause = (
                f"it has {channel_count} channels, and {self._name} gives it {len(labels)} "
                "directions; list one for every channel, such as EW NS UD"
            )
            return Refusal(source.name, cause)
        return [
            _with(part, Declaration(declared.record, labels[part.address.index])) for part in parts
        ]

    def warn_of_absent_files(self) -> None:
        absent = [key for key, file in self._files.items() if file.labels]
        absent = [key for key in absent if self._files[key].row not in self.used_rows]
        if absent:
            warn(f"{self._name}: {len(absent)} declared files were not read, the first {absent[0]}")


def _with(part: Part, declaration: Declaration) -> Part:
    vertical = direction(declaration.label)[0] if declaration.label else part.vertical
    return replace(part, address=replace(part.address, declared=declaration), vertical=vertical)
