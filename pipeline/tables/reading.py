"""Any table file as our columns: names matched, numbers parsed, units checked."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeline import limits
from pipeline.errors import InputError, naming, warn
from pipeline.files import Namer, PathLike, read_bytes, read_json
from pipeline.labels import mechanisms
from pipeline.tables import layouts
from pipeline.tables.cells import read_cells
from pipeline.tables.columns import (
    NUMBER_COLUMNS,
    PERIOD_COLUMN,
    SOIL_COLUMNS,
    listed,
    period_column,
)
from pipeline.tables.headings import Meaning, is_period, meaning_of, squeezed
from pipeline.tables.plausibility import check_units
from pipeline.tables.values import TEXT, as_numbers, as_texts, as_typed_in, decimal_mark, typed
from pipeline.tables.writing import FORMAT_VERSION, beside
from pipeline.version import check_format_version

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Any]
ColumnMap = Mapping[str, str | Mapping[str, Any]]

_OURS = {squeezed(name): name for name in (*TEXT, *NUMBER_COLUMNS, "period_s", "psa_g")}
_ADDED_BY_USERS = (
    *SOIL_COLUMNS,
    "split",
    "site_class",
    "region",
    "weight",
)  # kept in a published layout


@dataclass(frozen=True)
class TableFile:
    """A table in our `columns`, beside what its file holds."""

    columns: Columns
    headings: dict[str, str]  # as they are in the file, by `our_name` of each
    cells: dict[str, Sequence[str]]  # by the same names
    made_from: dict[str, str]  # for a column of ours that the file calls otherwise, that name
    published: bool
    title: str

    def text_of(self, name: str) -> list[str]:
        return [as_typed_in(cell.strip()) for cell in self.cells[name]]

    def unused(self, used: Iterable[str]) -> list[str]:
        """The file's columns that none of these of ours comes from."""
        sources = {self.made_from.get(name, name) for name in used}
        return [name for name in self.cells if name not in sources]


def our_name(name: str) -> str:
    """A heading in lower case and without spaces; ours, if it differs only in punctuation."""
    text = re.sub(r"\s+", "_", name.strip().lstrip("#").strip().lower())
    if match := PERIOD_COLUMN.fullmatch(text.replace("-", "_") if "e-" not in text else text):
        return period_column(match[1], float(match[2].replace(",", ".")))
    return _OURS.get(squeezed(text), text)


def _is_known(name: str) -> bool:
    key = squeezed(name)
    known = key in _OURS or key in layouts.KNOWN_NAMES or key.startswith("psag")
    return known or is_period(our_name(name)) or (len(key) > 1 and meaning_of(name) is not None)


def _mapped(cells: dict[str, Sequence[str]], column_map: ColumnMap, mark: str) -> Columns:
    """The columns that a user's map names. `{period}` in their name stands for any period."""
    result: Columns = {}
    for ours, entry in column_map.items():
        theirs, scale = (
            (entry, 1) if isinstance(entry, str) else (entry["column"], entry.get("scale", 1))
        )
        before, periodic, after = theirs.partition("{period}")
        pattern = re.escape(our_name(before)) + (r"_?(\d+(?:[._,p]\d+)?)_?" if periodic else "")
        pattern += re.escape(our_name(after))
        matches = [match for name in cells if (match := re.fullmatch(pattern, name))]
        if not matches:
            raise InputError(f"the column map names {theirs!r}; the table has {listed(cells)}")
        for match in matches:
            name = our_name(ours)
            if periodic:
                prefix = name.partition("_{")[0]
                name = period_column(prefix, float(re.sub("[_,p]", ".", match[1])))
            own = cells[match[0]]
            result[name] = own if name in TEXT else as_numbers(match[0], own, mark) * scale
    return result


def stored_settings(path: PathLike) -> dict[str, Any]:
    """What was saved beside a table that shakespec wrote; empty for any other table."""
    file = beside(path, "settings.json")
    if not file.is_file():
        return {}
    with naming(file):
        stored = read_json(file)
    check_format_version(str(file), stored.get("format_version"), FORMAT_VERSION)
    return stored


def _by_meaning(name: str, table: TableFile, mark: str) -> None:
    """Add those of our columns that the table has under other headings."""
    columns, offers = table.columns, dict[str, list[tuple[Meaning, str]]]()
    for key, heading in table.headings.items():
        if (meaning := meaning_of(heading)) and meaning.column not in columns:
            offers.setdefault(meaning.column, []).append((meaning, key))
    for ours, own in offers.items():
        (meaning, key), *others = sorted(own, key=lambda offer: offer[0].rank)
        cells = table.cells[key]
        try:
            if (
                others
                and others[0][0].rank == meaning.rank
                and others[0][0].factor == meaning.factor
            ):
                raise InputError(f"{table.headings[others[0][1]]} may be it too")
            if ours == "mechanism":
                mechanisms(cells)
            values = (
                as_texts(ours, cells)
                if ours in TEXT
                else as_numbers(key, cells, mark) * meaning.factor
            )
            check_units({ours: values})
        except InputError as error:
            warn(f"{name}: column {table.headings[key]} is not used as {ours}: {error}")
            continue
        columns[ours], table.made_from[ours] = values, key
        if meaning.magnitude_type:
            columns.setdefault("magnitude_type", [meaning.magnitude_type] * len(cells))


def _derive(columns: Columns) -> None:
    if "repi_km" in columns and "depth_km" in columns:
        derived = np.hypot(columns["repi_km"], columns["depth_km"])
        given = np.asarray(columns.get("rhypo_km", derived))
        columns["rhypo_km"] = np.where(np.isnan(given), derived, given)
    if isinstance(columns.get("sensor_depth_m"), np.ndarray) and "placement" not in columns:
        deep = columns["sensor_depth_m"] > limits.SURFACE_DEPTH_M
        columns["placement"] = ["borehole" if each else None for each in deep]


def parse_table(name: str, data: bytes, column_map: ColumnMap | None = None) -> TableFile:
    theirs = {
        squeezed(entry if isinstance(entry, str) else entry["column"])
        for entry in (column_map or {}).values()
    }
    listing, title = read_cells(
        name, data, lambda cell: _is_known(cell) or squeezed(cell) in theirs
    )
    del data  # as large as the table itself
    cells: dict[str, Sequence[str]] = {}
    headings, repeated, unique = {}, set(), Namer()
    for heading, own in listing:
        key = our_name(heading)
        if key and cells.get(key) != own:
            repeated |= {key} & cells.keys()
            key, heading = (unique(key),) * 2 if key in cells else (unique(key), heading.strip())
            cells[key], headings[key] = own, heading
    if not cells or not next(iter(cells.values())):
        raise InputError("the table has no rows")
    mark = decimal_mark(cells)
    published = layouts.translated(cells, lambda key, own: as_numbers(key, own, mark))
    if not published and (twice := sorted(filter(_is_known, repeated))):
        raise InputError(f"two different columns are named {twice[0]}")
    added = {key: cells[key] for key in _ADDED_BY_USERS if key in cells}
    merged = (added | published if published else cells) | _mapped(cells, column_map or {}, mark)
    columns = {key: typed(key, own, mark) for key, own in merged.items()}
    table = TableFile(columns, headings, cells, {}, bool(published), title)
    if not published:
        _by_meaning(name, table, mark)
    check_units(columns)
    _derive(columns)
    return table


def read_table_file(path: PathLike, column_map: ColumnMap | None = None) -> TableFile:
    stored_settings(path)
    with naming(path):
        return parse_table(str(path), read_bytes(Path(path), limits.TABLE_FILE_BYTES), column_map)


def read_columns(path: PathLike, column_map: ColumnMap | None = None) -> Columns:
    """As `read_table`, without pandas: arrays of numbers and lists of text, by name."""
    return read_table_file(path, column_map).columns


def read_table(path: PathLike, columns: ColumnMap | None = None) -> "pd.DataFrame":
    """Read a flatfile, or a table of spectra, scenarios or metadata, in shakespec's columns.

    CSV, TSV, gzip, Parquet and xlsx are told apart by content. The NGA-West2, ESM and gmprocess
    layouts are converted, and headings such as `Mw` or `Rjb (km)` are understood. For any other,
    `columns` maps our names to the file's, with a factor where the units differ:
    `{"magnitude": "Size", "pga_g": {"column": "PGA", "scale": 0.01}}`.

    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "sites.csv"
    >>> _ = path.write_text("Station;VS30_M_S\\nA;310,5\\nB;-999\\n")
    >>> read_table(path)["vs30_m_s"].tolist()
    [310.5, nan]
    """
    import pandas as pd

    return pd.DataFrame(read_columns(path, columns))
