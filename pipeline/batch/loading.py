"""The public way back from a row of a table to its record."""

from pathlib import Path

from pipeline.arguments import as_path
from pipeline.batch.references.record_ref import RecordRef
from pipeline.batch.references.reloading import record_of_row, reload
from pipeline.batch.references.table_refs import refs_of_rows
from pipeline.batch.result import Spectra, refs_of
from pipeline.errors import InputError
from pipeline.files import PathLike
from pipeline.reading.headers import Findings
from pipeline.reading.inputs import StationMetadata, listing_of
from pipeline.reading.open_files import keeping_files_open
from pipeline.records import Record
from pipeline.sheet_paths import split_sheet
from pipeline.tables.columns import Row
from pipeline.tables.reading import read_columns


def _row_in(table: Path, record_id: str) -> Row:
    columns = read_columns(table)
    record_ids = list(columns.get("record_id", []))
    if record_id not in record_ids:
        raise InputError(f"{table}: no row has the record_id {record_id}")
    place = record_ids.index(record_id)
    row = {name: column[place] for name, column in columns.items()}
    return {name: cell for name, cell in row.items() if cell == cell}  # NaN is an empty cell


def _ref_in(table: Spectra | PathLike, record_id: str | None, held: Findings) -> RecordRef:
    if not isinstance(table, Spectra):
        table = as_path("load_record's first argument, unless it is a RecordRef or Spectra,", table)
    if not isinstance(record_id, str):
        raise InputError("say which of the table's records to load: load_record(table, record_id)")
    if isinstance(table, Spectra):
        for ref in refs_of(table, {record_id}):
            return ref
        raise InputError(f"no row has the record_id {record_id}")
    (stored_ref,) = refs_of_rows(Path(split_sheet(table).file), [_row_in(table, record_id)], held)
    if stored_ref is None:
        raise InputError(f"{table}: the files of {record_id} are not at hand")
    return stored_ref


def load_record(
    ref: RecordRef | Spectra | PathLike,
    record_id: str | None = None,
    *,
    corrected: bool = True,
    inventory: StationMetadata | None = None,
) -> Record:
    """Read the record behind a row of a table again, as it was when the row was measured.

    Its files must have the checksums that they had then, and it must give the row's PGA;
    otherwise `InputError` is raised. The record has its vertical too, unless the table is
    "as-recorded" and so has a row for every channel.

    ref: a `RecordRef`; or `Spectra`, or the path of a table that `compute_spectra` wrote.
    record_id: which of that table's records.
    corrected: False gives the record as its files have it.
    inventory: needed only if the table was made with one that was held in memory.

    >>> import shakespec
    >>> spectra = shakespec.compute_spectra(shakespec.example_record())
    >>> load_record(spectra, "19960810T1812Z_AKT013").header.low_hz
    0.1
    """
    if not isinstance(corrected, bool):
        raise InputError(f"corrected is True or False, not {type(corrected).__name__}")
    held = Findings()
    if inventory is not None:
        held.station_xml.append(listing_of(inventory))
    with keeping_files_open():
        if not isinstance(ref, RecordRef):
            ref = _ref_in(ref, record_id, held)
        elif record_id is not None and str(record_id) != ref.record_id:
            raise InputError(f"the reference is to {ref.record_id}, not to {record_id}")
        reloaded = reload(ref, tuple(listing.file for listing in held.station_xml))
    return record_of_row(reloaded, ref, corrected)
