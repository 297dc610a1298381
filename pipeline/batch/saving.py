"""A table of spectra as files: the table, its settings, its records' references, its refusals."""

import math
import os
from dataclasses import asdict
from pathlib import Path

from pipeline import limits
from pipeline.arguments import as_path
from pipeline.batch.by_period import measures_by_record, spectra_by_period
from pipeline.batch.references.ref_file import write_refs
from pipeline.batch.result import Spectra, columns_of, parts_of, provenance_of, refs_of, shape_of
from pipeline.earthquakes.rupture import Rupture
from pipeline.errors import InputError, naming, warn
from pipeline.files import PathLike, read_json, write_json
from pipeline.sheet_paths import split_sheet
from pipeline.tables import writing
from pipeline.tables.columns import TEXT_COLUMNS
from pipeline.tables.companions import (
    MEASURES,
    RECORDS,
    REFUSALS,
    SETTINGS,
    companion_path,
    replacing_table,
)
from pipeline.tables.reading import read_table
from pipeline.tables.writing import FORMAT_VERSION, TableLike, beside, write_parts, write_refusals
from pipeline.version import VERSION


def _about(spectra: Spectra) -> dict[str, object]:
    about: dict[str, object] = {
        "format_version": FORMAT_VERSION,
        "shakespec": VERSION,
        "settings": asdict(spectra.settings),
        **asdict(provenance_of(spectra)),
    }
    if spectra.ruptures:
        about["ruptures"] = {
            event_id: [ring.tolist() for ring in rupture.rings]
            for event_id, rupture in spectra.ruptures.items()
        }
    return about


def check_measures_are_ours(output: Path) -> None:
    """The user did not name that file, so only an earlier run by period may have written it."""
    path = beside(output, MEASURES)
    if writing.is_workbook(output) or not path.exists():
        return
    with naming(path), open(path, encoding="utf-8", errors="replace") as file:
        headings = file.readline(limits.SMALL_FILE_BYTES).strip().split(",")
    if not set(TEXT_COLUMNS) <= set(headings) or "damping" in headings:
        raise InputError(f"{path}: the measures would overwrite it; move it, or choose another -o")


def _write_by_period(spectra: Spectra, output: Path) -> None:
    """Such a table has no rows of records, and so no references to them."""
    turned = spectra_by_period(columns_of(spectra), spectra.settings)
    measures = measures_by_record(columns_of(spectra), spectra.settings)
    with replacing_table(output) as staged:
        if writing.is_workbook(output):
            writing.write_sheets({"spectra": turned, "measures": measures}, staged)
        else:
            writing.write_table(turned, staged)
            writing.write_table(measures, beside(output, MEASURES))
        write_json(beside(staged, SETTINGS), _about(spectra))
        write_refusals(spectra.refused, beside(staged, REFUSALS))


def _write_with_companions(spectra: Spectra, output: Path) -> None:
    with replacing_table(output) as staged:
        write_parts(parts_of(spectra), staged, shape_of(spectra))
        write_json(beside(staged, SETTINGS), _about(spectra))
        write_refs(companion_path(staged, RECORDS), refs_of(spectra), spectra.settings, output)
        write_refusals(spectra.refused, beside(staged, REFUSALS))

    has_too_many_cells = math.prod(shape_of(spectra)) > limits.TABLE_CELLS
    if has_too_many_cells or os.path.getsize(output) > limits.TABLE_FILE_BYTES:
        warn(f"{output}: it is past the limits on tables that shakespec reads; run it in parts")


def save_spectra(spectra: Spectra, output: Path, by_period: bool = False) -> None:
    """The table and its companions. None of them outlives the others' run."""
    row_count, _ = shape_of(spectra)
    is_device_or_pipe = output.exists() and not output.is_file()
    if is_device_or_pipe and by_period:
        writing.write_table(spectra_by_period(columns_of(spectra), spectra.settings), output)
    elif is_device_or_pipe:
        write_parts(parts_of(spectra), output, shape_of(spectra))
    elif row_count and by_period:
        _write_by_period(spectra, output)
    elif row_count:
        _write_with_companions(spectra, output)
    elif output.exists():
        warn(f"{output}: it is left as it was, and holds nothing of this run")
    else:
        write_refusals(spectra.refused, beside(output, REFUSALS))


def ruptures_beside(table: PathLike) -> dict[str, Rupture]:
    """By `event_id`, those that gave a stored table its distances. Its settings may be gone."""
    path = beside(Path(table), SETTINGS)
    if not path.is_file():
        return {}
    with naming(path):
        stored = read_json(path).get("ruptures", {})
        if not isinstance(stored, dict):
            raise InputError("its ruptures are damaged")
        return {event_id: Rupture(rings) for event_id, rings in stored.items()}


def copy_table(source: PathLike, path: Path, event_id: str | None) -> None:
    """A stored table in our columns, or one earthquake's rows of it, with any ruptures."""
    table = read_table(source)
    writing.write_table(table[table["event_id"] == event_id] if event_id else table, path)
    file = Path(split_sheet(source).file)
    if ruptures_beside(file):
        write_json(beside(path, SETTINGS), read_json(beside(file, SETTINGS)))


def write_table(table: TableLike | Spectra, path: PathLike) -> None:
    """Write a table atomically.

    table: a data frame, a dict of columns or a list of rows. Of `Spectra`, the settings and the
        references to the records are written too, as `compute_spectra(output=...)` writes them.
    path: ends in .csv, .tsv, either with .gz, .xlsx or .parquet.

    In CSV, text that a spreadsheet would run as a formula gets a leading apostrophe, which
    `read_table` takes off again.

    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "table.csv"
    >>> write_table({"station": ["=A1"], "pga_g": [0.25]}, path)
    >>> path.read_text()
    "station,pga_g\\n'=A1,0.25\\n"
    """
    output = as_path("path", path)
    if isinstance(table, Spectra):
        writing.check_table_path(output)
        save_spectra(table, output)
    else:
        writing.write_table(table, output)
