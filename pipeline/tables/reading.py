"""Any table file as our columns: names matched, numbers parsed, units checked."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pipeline import limits
from pipeline.arguments import as_path
from pipeline.errors import InputError, naming, warn
from pipeline.files import Namer, PathLike, read_bytes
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
from pipeline.tables.companions import stored_settings
from pipeline.tables.headings import Meaning, is_period, meaning_of, squeezed
from pipeline.tables.plausibility import check_units
from pipeline.tables.values import TEXT, as_numbers, as_texts, as_typed_in, decimal_mark, typed

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Any]  # by name: arrays of numbers, and lists of text
Cells = dict[str, Sequence[str]]  # columns as the file spells them, by `our_name` of the heading
ColumnMap = Mapping[str, str | Mapping[str, Any]]

_OURS = {squeezed(name): name for name in (*TEXT, *NUMBER_COLUMNS, "period_s", "psa_g")}
# Columns that users add to a published flatfile, and that are kept when its layout is converted.
_ADDED_BY_USERS = (*SOIL_COLUMNS, "split", "site_class", "region", "weight")
_PERIOD_IN_HEADING = r"_?(\d+(?:[._,p]\d+)?)_?"  # 0.2, 0_2, 0,2 or 0p2


@dataclass(frozen=True)
class TableFile:
    """A table in our `columns`, beside what its file holds."""

    columns: Columns
    headings: dict[str, str]  # as they are in the file, by `our_name` of them
    cells: Cells
    made_from: dict[str, str]  # for a column of ours that the file calls otherwise, that name
    published: bool
    title: str

    def text_of(self, name: str) -> list[str]:
        return [as_typed_in(cell.strip()) for cell in self.cells[name]]

    def unused(self, used: Iterable[str]) -> list[str]:
        """The file's columns that none of these of ours comes from."""
        sources = {self.made_from.get(name, name) for name in used}
        return [name for name in self.cells if name not in sources]


class _MappedColumn(NamedTuple):
    """One line of a user's column map."""

    ours: str
    heading: str
    scale: float


class _Offer(NamedTuple):
    """A column of the file whose heading means one of ours."""

    meaning: Meaning
    key: str


def our_name(name: str) -> str:
    """A heading in lower case and without spaces; ours, if it differs only in punctuation."""
    text = re.sub(r"\s+", "_", name.strip().lstrip("#").strip().lower())
    has_exponent = "e-" in text
    ordinate = PERIOD_COLUMN.fullmatch(text if has_exponent else text.replace("-", "_"))
    if ordinate:
        period_s = float(ordinate[2].replace(",", "."))
        return period_column(ordinate[1], period_s)
    return _OURS.get(squeezed(text), text)


def _is_known(name: str) -> bool:
    key = squeezed(name)
    if key in _OURS or key in layouts.KNOWN_NAMES or key.startswith("psag"):
        return True
    if is_period(our_name(name)):
        return True
    return len(key) > 1 and meaning_of(name) is not None


def _mapped_columns(column_map: ColumnMap | None) -> list[_MappedColumn]:
    if column_map is None:
        return []
    how = "columns maps our names to the file's: {'pga_g': {'column': 'PGA', 'scale': 0.01}}"
    if not isinstance(column_map, Mapping):
        raise InputError(how)
    mapped = []
    for ours, theirs in column_map.items():
        described = {"column": theirs} if isinstance(theirs, str) else theirs
        if not isinstance(ours, str) or not isinstance(described, Mapping):
            raise InputError(how)
        heading = described.get("column")
        scale = described.get("scale", 1)
        if not isinstance(heading, str) or not isinstance(scale, Real):
            raise InputError(how)
        mapped.append(_MappedColumn(ours, heading, float(scale)))
    return mapped


def _by_map(cells: Cells, mapped: _MappedColumn, mark: str) -> Columns:
    """The columns that one line of a map names. `{period}` in it stands for any period."""
    before, placeholder, after = mapped.heading.partition("{period}")
    pattern = re.escape(our_name(before))
    if placeholder:
        pattern += _PERIOD_IN_HEADING + re.escape(our_name(after))
    columns: Columns = {}
    for key, column in cells.items():
        match = re.fullmatch(pattern, key)
        if not match:
            continue
        name = our_name(mapped.ours)
        if placeholder:
            period_s = float(re.sub("[_,p]", ".", match[1]))
            name = period_column(name.partition("_{")[0], period_s)
        columns[name] = column if name in TEXT else as_numbers(key, column, mark) * mapped.scale
    if not columns:
        raise InputError(f"the column map names {mapped.heading!r}; the table has {listed(cells)}")
    return columns


def _offered_values(
    table: TableFile, ours: str, offers: list[_Offer], mark: str
) -> np.ndarray | list[str | None]:
    """The values of the first offer, which is the best, if no other is as good."""
    best = offers[0]
    if len(offers) > 1:
        rival = offers[1]
        if rival.meaning.rank == best.meaning.rank and rival.meaning.factor == best.meaning.factor:
            raise InputError(f"{table.headings[rival.key]} may be it too")
    cells = table.cells[best.key]
    if ours == "mechanism":
        mechanisms(cells)  # which refuses words that name none
    if ours in TEXT:
        return as_texts(ours, cells)
    values = as_numbers(best.key, cells, mark) * best.meaning.factor
    check_units({ours: values})
    return values


def _add_by_meaning(name: str, table: TableFile, mark: str) -> None:
    """Add those of our columns that the table has under other headings."""
    offers_by_column: defaultdict[str, list[_Offer]] = defaultdict(list)
    for key, heading in table.headings.items():
        meaning = meaning_of(heading)
        if meaning and meaning.column not in table.columns:
            offers_by_column[meaning.column].append(_Offer(meaning, key))

    for ours, offers in offers_by_column.items():
        offers.sort(key=lambda offer: offer.meaning.rank)
        meaning, key = offers[0]
        try:
            table.columns[ours] = _offered_values(table, ours, offers, mark)
        except InputError as error:
            warn(f"{name}: column {table.headings[key]} is not used as {ours}: {error}")
            continue
        table.made_from[ours] = key
        if meaning.magnitude_type:
            row_count = len(table.cells[key])
            table.columns.setdefault("magnitude_type", [meaning.magnitude_type] * row_count)


def _add_derived(columns: Columns) -> None:
    """Fill in the hypocentral distance and the sensor's placement, where they follow."""
    if "repi_km" in columns and "depth_km" in columns:
        derived_km = np.hypot(columns["repi_km"], columns["depth_km"])
        stated_km = np.asarray(columns.get("rhypo_km", derived_km))
        columns["rhypo_km"] = np.where(np.isnan(stated_km), derived_km, stated_km)
    if isinstance(columns.get("sensor_depth_m"), np.ndarray) and "placement" not in columns:
        in_boreholes = columns["sensor_depth_m"] > limits.SURFACE_DEPTH_M
        columns["placement"] = ["borehole" if is_deep else None for is_deep in in_boreholes]


class _Keyed(NamedTuple):
    cells: Cells
    headings: dict[str, str]
    repeated: set[str]  # the names that two different columns bear


def _keyed(listing: Iterable[tuple[str, Sequence[str]]]) -> _Keyed:
    """The columns by `our_name`. A copy is dropped, and a namesake gets a number."""
    keyed = _Keyed({}, {}, set())
    unique = Namer()
    for heading, column in listing:
        name = our_name(heading)
        if not name or keyed.cells.get(name) == column:
            continue
        key = unique(name)
        if name in keyed.cells:
            keyed.repeated.add(name)
            keyed.headings[key] = key
        else:
            keyed.headings[key] = heading.strip()
        keyed.cells[key] = column
    return keyed


def parse_table(name: str, data: bytes, column_map: ColumnMap | None = None) -> TableFile:
    mapped_columns = _mapped_columns(column_map)
    mapped_headings = {squeezed(mapped.heading) for mapped in mapped_columns}

    def is_heading(cell: str) -> bool:
        return _is_known(cell) or squeezed(cell) in mapped_headings

    listing, title = read_cells(name, data, is_heading)
    del data  # as large as the table itself
    cells, headings, repeated = _keyed(listing)
    if not cells or not next(iter(cells.values())):
        raise InputError("the table has no rows")
    mark = decimal_mark(cells)

    published = layouts.translated(cells, lambda key, column: as_numbers(key, column, mark))
    if published:
        untyped = {key: cells[key] for key in _ADDED_BY_USERS if key in cells} | published
    else:
        ambiguous = sorted(key for key in repeated if _is_known(key))
        if ambiguous:
            raise InputError(f"two different columns are named {ambiguous[0]}")
        untyped = dict(cells)
    for mapped in mapped_columns:
        untyped |= _by_map(cells, mapped, mark)

    columns = {key: typed(key, column, mark) for key, column in untyped.items()}
    table = TableFile(columns, headings, cells, {}, bool(published), title)
    if not published:
        _add_by_meaning(name, table, mark)
    check_units(columns)
    _add_derived(columns)
    return table


def read_table_file(path: PathLike, column_map: ColumnMap | None = None) -> TableFile:
    file = as_path("a table to be read", path)
    stored_settings(file)  # which refuses a table from a later release
    with naming(path):
        return parse_table(str(path), read_bytes(file, limits.TABLE_FILE_BYTES), column_map)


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
