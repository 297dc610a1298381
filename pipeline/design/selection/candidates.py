"""The records that a suite may be made of, from record files or from a table of spectra."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline import limits
from pipeline.batch.result import Spectra, provenance_of
from pipeline.batch.spectra import RunOptions, spectra_of
from pipeline.errors import InputError, Refusal, naming, warn
from pipeline.files import checksum_by_name, read_bytes
from pipeline.formats.workbook import SheetError
from pipeline.reading.inputs import Inputs
from pipeline.settings import COMPONENTS, Settings, for_psa_alone
from pipeline.sheet_paths import split_sheet
from pipeline.tables.columns import (
    PULSE_PERIOD,
    STRIKE,
    Row,
    numbers,
    period_columns,
    psa_at,
    repeats_for_a_case,
    texts,
)
from pipeline.tables.companions import stored_settings
from pipeline.tables.headings import heading_for, meaning_of
from pipeline.tables.layouts import is_flatfile
from pipeline.tables.metadata import SCALE_FACTOR
from pipeline.tables.metadata_sources import metadata_path, read_metadata
from pipeline.tables.names import our_name
from pipeline.tables.reading import parse_table
from pipeline.tables.rows import Opening
from pipeline.tables.sheet_choice import TableKind
from pipeline.units import FloatArray

_HEAD_BYTES = 20_000  # of a file, in which a table's headings stand
VERTICAL_FACTOR = "vertical_scale_factor"
_USUAL_DAMPING = 0.05  # of a flatfile that states none


@dataclass(frozen=True, eq=False)
class Candidates:
    """Records with their spectra: one row of `table` and of `spectra_g` for every record.

    `origin` knows where their waveforms are: the `Spectra` that they were measured in, or the
    path of their table. A table in memory has none. `paths` are the files and folders behind it.
    """

    table: pd.DataFrame
    spectra_g: FloatArray
    settings: Settings
    origin: Spectra | Path | None = None
    paths: Sequence[str] = ()
    checksums: dict[str, str] = field(default_factory=dict)
    refused: Sequence[Refusal] = ()
    passed_over: dict[str, list[str]] = field(default_factory=dict)
    notes: Sequence[str] = ()
    excluded_refusals: Sequence[Refusal] = ()  # those of `refused` that the user does not want

    def rows(self) -> list[Row]:
        """The table's rows, with None for what is unknown."""
        return self.table.astype(object).where(self.table.notna(), None).to_dict("records")

    def only(self, rows: Sequence[int] | np.ndarray) -> "Candidates":
        """These of the candidates, in this order."""
        table = self.table.iloc[rows].reset_index(drop=True)
        return replace(self, table=table, spectra_g=self.spectra_g[rows])

    def with_notes(self, notes: Sequence[str]) -> "Candidates":
        return replace(self, notes=(*self.notes, *notes))


def _check_has_psa(name: str, table: pd.DataFrame) -> None:
    if not period_columns(table, "psa_g"):
        raise InputError(f"{name}: it has no psa_g_ columns; write it with --kind psa")


def _holds_spectra(opening: Opening) -> bool:
    meanings = filter(None, map(meaning_of, opening.header))
    names = [*map(our_name, opening.header), *(meaning.column for meaning in meanings)]
    return bool(period_columns(names, "psa_g")) or is_flatfile(opening.header)


def _is_damaged_table(path: str) -> bool:
    with open(path, "rb") as file:
        return b"psa_g_" in file.read(_HEAD_BYTES)


def table_in(inputs: Inputs) -> pd.DataFrame | None:
    """The table of spectra, if that is what the one path is."""
    if len(inputs.paths) != 1 or inputs.records or inputs.held.parts:
        return None
    path = inputs.paths[0]
    file, sheet = split_sheet(path)
    if not os.path.isfile(file):
        return None
    stored_settings(file)  # which refuses a table from a later release
    kind = TableKind(_holds_spectra, takes_any_sheet=False)  # the sheets may be records
    with naming(path):
        try:
            columns = parse_table(
                path, read_bytes(file, limits.TABLE_FILE_BYTES), sheet=sheet, kind=kind
            ).columns
        except InputError as error:
            if isinstance(error, SheetError) or _is_damaged_table(file):
                raise
            return None
    table = pd.DataFrame(columns)
    if "record_id" in table:
        _check_has_psa(path, table)
    return table if period_columns(table, "psa_g") else None


def _component_of(table: pd.DataFrame, measured_in: str | None) -> str:
    """That which the table was measured in, if any row has it; or else that of most rows."""
    counts = Counter(component for component in texts(table, "component") if component)
    if measured_in in counts:
        return str(measured_in)
    return max(counts, key=counts.__getitem__, default="")


def _of_table(
    name: str, table: pd.DataFrame, measured_with: dict[str, Any], settings: Settings
) -> Candidates:
    """The rows at the target's damping. `measured_with` holds the table's settings, if any."""
    with naming(name):
        spectra_g = psa_at(table, settings.periods_s)
    if "record_id" not in table:
        table = table.assign(record_id=[f"row-{number + 1}" for number in range(len(table))])

    notes = []
    component = _component_of(table, measured_with.get("component"))
    if component not in COMPONENTS:
        component = settings.component
        notes.append(f"The table does not say its component; it is taken as {component}.")
    elif settings.component not in (Settings.component, component):
        raise InputError(f"{name}: it holds {component}, not {settings.component}")

    # The chosen records are read as the table's were, and measured as the target needs.
    changes = {key: value for key, value in measured_with.items() if hasattr(settings, key)}
    changes |= {"periods_s": settings.periods_s, "dampings": settings.dampings}
    changes |= {"kind": "psa", "measures": (), "component": component}
    as_measured = for_psa_alone(replace(settings, **changes))
    candidates = Candidates(table, spectra_g, as_measured, notes=notes)

    damping = settings.dampings[0]
    dampings = np.nan_to_num(numbers(table, "damping"), nan=_USUAL_DAMPING)
    rows = np.flatnonzero(np.isclose(dampings, damping) & ~repeats_for_a_case(table))
    if not len(rows):
        raise InputError(f"{name}: none of its rows has the target's damping, {damping:g}")
    return candidates.only(rows)


def _of_stored_table(path: str, table: pd.DataFrame, settings: Settings) -> Candidates:
    file = split_sheet(path).file
    stored = stored_settings(file)
    candidates = _of_table(path, table, stored.get("settings", {}), settings)
    paths = stored.get("inputs", [])
    return replace(candidates, origin=Path(file), paths=paths, checksums=checksum_by_name(file))


def _measured_in(spectra: Spectra, candidates: Candidates) -> Candidates:
    return replace(
        candidates,
        origin=spectra,
        paths=provenance_of(spectra).inputs,
        checksums=spectra.checksums,
        refused=spectra.refused,
        passed_over=spectra.passed_over,
    )


def _of_table_in_memory(table: Spectra | pd.DataFrame, settings: Settings) -> Candidates:
    name = "the table"
    if isinstance(table, pd.DataFrame):
        _check_has_psa(name, table)
        return _of_table(name, table, {}, settings)
    _check_has_psa(name, table.table)
    return _measured_in(table, _of_table(name, table.table, asdict(table.settings), settings))


def _with_metadata(candidates: Candidates, options: RunOptions) -> Candidates:
    """A table takes nothing from metadata but strikes, pulses, and the factors that are wanted."""
    if options.event or options.rupture:
        warn("an event or a rupture is not used with a table; give it to 'shakespec spectra'")
    if options.metadata is None:
        return candidates
    rows = [{"event_id": None, "station": None} | row for row in candidates.rows()]
    given = list(map(read_metadata(options.metadata, options.carried).joined(rows), rows))
    columns: dict[str, object] = {}
    for name in (STRIKE, PULSE_PERIOD, SCALE_FACTOR, VERTICAL_FACTOR):
        if any(name in values for values in given):
            pairs = zip(given, rows, strict=True)
            columns[name] = [values.get(name, row.get(name)) for values, row in pairs]
    if PULSE_PERIOD in columns:
        is_listed = [PULSE_PERIOD in values for values in given]
        columns["pulse_basis"] = np.where(is_listed, "", texts(candidates.table, "pulse_basis"))
    if not columns and SCALE_FACTOR not in options.carried:
        name = str(metadata_path(options.metadata) or "metadata")
        warn(f"{name}: not used with a table; give it to 'shakespec spectra'")
    return replace(candidates, table=candidates.table.assign(**columns))


def with_pulse_columns(candidates: Candidates) -> Candidates:
    """Our columns on pulses and strikes, from whichever of them the table has.

    A period without a basis is one that a publisher lists. In a flatfile that lists some, the
    other rows count as having none.
    """
    table = candidates.table
    columns = {}
    for name in (STRIKE, PULSE_PERIOD):
        cells = table.get(heading_for(name, map(str, table)), pd.Series(np.nan, table.index))
        columns[name] = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
    has_period = columns[PULSE_PERIOD] > 0
    columns[PULSE_PERIOD] = np.where(has_period, columns[PULSE_PERIOD], np.nan)
    basis = texts(table, "pulse_basis")
    is_listed = (basis == "") & (has_period | (has_period.any() and "pulse" not in table))
    is_ordinary = is_listed | (texts(table, "pulse") == "no")
    columns["pulse"] = np.select([has_period, is_ordinary], ["yes", "no"], "")
    columns["pulse_basis"] = np.where(is_listed, "listed", basis)
    return replace(candidates, table=table.assign(**columns))


def find_candidates(
    inputs: Inputs | Spectra | pd.DataFrame,
    settings: Settings,
    component: str,
    coarse_periods_s: Sequence[float],
    options: RunOptions,
) -> Candidates:
    """Records are measured in `component`, unless the settings name one. A table's stays.

    They are measured at the coarse periods alone, since the chosen ones are measured again.
    """
    if not isinstance(inputs, Inputs):
        return _with_metadata(_of_table_in_memory(inputs, settings), options)
    table = table_in(inputs)
    if table is not None:
        return _with_metadata(_of_stored_table(inputs.paths[0], table, settings), options)

    if component and settings.component == Settings.component:
        settings = replace(settings, component=component)
    spectra = spectra_of(inputs, replace(settings, periods_s=coarse_periods_s), options)
    spectra_g = psa_at(spectra.table, settings.periods_s)
    return _measured_in(spectra, Candidates(spectra.table, spectra_g, settings))
