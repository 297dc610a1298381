"""Any number of record files to one table of spectra."""

import os
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.batch.correcting import RowKey, key_of_row
from pipeline.batch.measuring import Measurements
from pipeline.batch.motions import Motions, find_motions
from pipeline.batch.running.workers import Workers
from pipeline.batch.stored_table import Columns, StoredTable
from pipeline.display import as_html, counted
from pipeline.errors import InputError, Refusal, warn
from pipeline.files import PathLike, write_json
from pipeline.folders import scratch_in, staged_names
from pipeline.progress import Progress, quiet
from pipeline.reading.finding import Source, find_files
from pipeline.reading.grouping import Motion
from pipeline.reading.inputs import Given, Inputs, StationMetadata, sort_inputs
from pipeline.reading.pairing import distinct_ids
from pipeline.reading.samples import close_archives
from pipeline.settings import Settings, with_units
from pipeline.tables.columns import (
    SPECTRUM_PREFIX,
    Row,
    few_ordinates,
)
from pipeline.tables.completion import complete
from pipeline.tables.metadata import Metadata, read_metadata, search_results_in
from pipeline.tables.soil_logs import SoilLogs
from pipeline.tables.writing import (
    FORMAT_VERSION,
    beside,
    check_table_path,
    write_parts,
    write_refusals,
)
from pipeline.version import VERSION

if TYPE_CHECKING:
    import pandas as pd

_FEW_MOTIONS = 12


@dataclass(frozen=True)
class Spectra:
    """The outcome of `compute_spectra`.

    `table` has one row a record and damping; `refused` says what was left out and why;
    `checksums` holds the SHA-256 of each input; `resumed` counts the motions that an interrupted
    run had finished; `passed_over` lists, by their kind, the files that are not records.

    >>> import shakespec
    >>> spectra = shakespec.compute_spectra(shakespec.example_record())
    >>> spectra.table["station"].tolist(), spectra.refused
    (['AKT013'], [])
    """

    _stored: StoredTable = field(repr=False)
    refused: list[Refusal]
    settings: Settings = field(repr=False)
    checksums: dict[str, str] = field(repr=False)
    resumed: int = 0
    passed_over: dict[str, list[str]] = field(default_factory=dict, repr=False)
    _shown: dict[RowKey, int] = field(default_factory=dict, repr=False)
    _measured: Measurements | None = field(default=None, repr=False)

    @cached_property
    def _columns(self) -> Columns:
        return self._stored.whole()

    @cached_property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._columns)

    def __repr__(self) -> str:
        settings = self.settings
        return (
            f"<Spectra: {counted(self._stored.shape[0], 'row')}, {settings.component} "
            f"{settings.kind} at {counted(len(settings.periods_s), 'period')}; "
            f"{len(self.refused)} refused>"
        )

    def _repr_html_(self) -> str:
        names = ["record_id", "component", "damping", "magnitude", "pga_g", "pgv_cm_s"]
        names += few_ordinates(self._columns, SPECTRUM_PREFIX[self.settings.kind])
        refusals = [f"refused: {refusal}" for refusal in self.refused]
        return as_html(repr(self), self.table[[*names, "notes"]], refusals)


def motions_to_show(spectra: Spectra) -> dict[RowKey, Motion]:
    """Where the records of flagged rows, or of all if they are few, can be read again."""
    measured, shown = spectra._measured, spectra._shown
    motions = {index: measured.motion(index) for index in set(shown.values()) if measured}
    return {key: motions[index] for key, index in shown.items()}


def columns_of(spectra: Spectra) -> Columns:
    """The table as arrays and lists by name, for commands that start quickly without pandas."""
    return spectra._columns


def parts_of(spectra: Spectra) -> Iterator[Columns]:
    """The same, some rows at a time, for a table that is too large to hold."""
    return spectra._stored.parts()


def _completed_rows(
    measured: Measurements, dampings: int, logs: SoilLogs | None, tables: list[Metadata]
) -> Iterator[Row]:
    """With their sites and paths, and with ids that are unique. Later tables override earlier."""
    joins = [table.joined(measured) for table in tables]
    ids, networks = [], []
    for row in islice(measured, 0, None, dampings):
        ids.append(row["record_id"])
        networks.append(sys.intern(row["network"]))
    ids = distinct_ids(ids, networks)
    for number, row in enumerate(measured):
        complete(row, logs, [values_of(row) for values_of in joins])
        yield row | {"record_id": ids[number // dampings]}


def _refusals_and_shown(
    measured: Measurements, count: int
) -> tuple[list[Refusal], dict[RowKey, int]]:
    """What could not be measured; and the motions of the rows that plots and reports read again."""
    refused, shown = [], {}
    for index, (rows, refusals) in enumerate(measured.outcomes()):
        refused += [Refusal(*refusal) for refusal in refusals]
        for row in rows:
            if row["flags"] or row["window_start_s"] is not None or count <= _FEW_MOTIONS:
                shown[key_of_row(row)] = index
    return refused, shown


def _save(spectra: Spectra, output: Path, provenance: dict[str, Any]) -> None:
    """The table, its settings and its refusals. None of them outlives the others' run."""
    stored = spectra._stored
    settings, refusals = beside(output, "settings.json"), beside(output, "refused.csv")
    if output.exists() and not output.is_file():  # a device or a pipe
        write_parts(stored.parts(), output, stored.shape)
    elif not stored.shape[0] and output.exists():
        warn(f"{output}: it is left as it was, and holds nothing of this run")
    elif not stored.shape[0]:
        write_refusals(spectra.refused, refusals)
    else:
        about = {"format_version": FORMAT_VERSION, "shakespec": VERSION}
        about |= {"settings": asdict(spectra.settings)} | provenance
        with scratch_in(output.parent, output.name) as scratch:
            write_parts(stored.parts(), scratch / output.name, stored.shape)
            write_json(scratch / settings.name, about)
            write_refusals(spectra.refused, scratch / refusals.name)
            written = staged_names(scratch)
            for path in (output, settings, refusals):
                path.unlink(missing_ok=True)
            for path in (settings, refusals, output):
                if path.name in written:
                    (scratch / path.name).replace(path)


def _check_no_input_is(
    table: Path, sources: list[Source], motions: Motions, unread: list[Refusal]
) -> None:
    real = os.path.realpath(table)
    suspects = {
        source.path: source.name
        for source in sources
        if real == (os.path.realpath(source.path) if os.path.islink(source.path) else source.path)
    }
    if suspects and (
        any(refusal.source.partition("!")[0] in suspects.values() for refusal in unread)
        or any(part.source.path in suspects for motion in motions for part in motion.parts)
    ):
        raise InputError(f"{table}: the output would overwrite an input")


def compute_spectra(
    paths: Given,
    settings: Settings | None = None,
    *,
    inventory: StationMetadata | None = None,
    units: str | None = None,
    soil: PathLike | None = None,
    metadata: PathLike | None = None,
    output: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = quiet,
) -> Spectra:
    """Read, pair, correct and measure the records in files, folders, globs or archives.

    ObsPy streams and `Record`s may stand in place of paths, or among them. Traces in counts need
    `inventory`, an ObsPy inventory or a StationXML file. Samples that state no unit need `units`.

    `soil` is a folder of K-NET soil logs, and `metadata` a table of event and site values by
    file, record, station or earthquake. With `output`, the table is written there, its settings
    and refusals beside it, and an interrupted run carries on when the call is repeated. The work
    is shared among `jobs` processes, or the workers of the Dask `scheduler`; the table is the
    same either way.

    >>> import shakespec
    >>> table = compute_spectra(shakespec.example_record()).table
    >>> round(float(table["psa_g_1"][0]), 4)
    0.0068
    """
    settings = with_units(settings, units)
    inputs = sort_inputs(paths, inventory, settings.units)
    return spectra_of(inputs, settings, soil, metadata, output, jobs, scheduler, progress)


def spectra_of(
    inputs: Inputs,
    settings: Settings,
    soil: PathLike | None = None,
    metadata: PathLike | None = None,
    output: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = quiet,
) -> Spectra:
    """`compute_spectra`, for inputs that are sorted already."""
    logs = SoilLogs(soil) if soil is not None else None
    given = [read_metadata(metadata)] if metadata is not None else []
    table = journal = None
    if output is not None:
        table = Path(output)
        check_table_path(table)
        journal = table.with_name(f"{table.name}.partial")
        if metadata is not None and os.path.realpath(metadata) == os.path.realpath(table):
            raise InputError(f"{table}: the output would overwrite the metadata")
    skipped = [path for path in (metadata, soil, journal) if path is not None]
    sources, account = find_files(inputs.paths, skip=skipped)

    with Workers(jobs, scheduler) as workers:
        motions, found = find_motions(sources, inputs, settings, workers, progress)
        account.extend(found.account)
        if table and table.exists():
            _check_no_input_is(table, sources, motions, found.account.refused)
        del sources  # the largest thing that a large run holds
        measured = Measurements(motions, settings, journal)
        try:
            resumed = measured.measure(range(len(motions)), workers, progress)
            if given and given[0].has_reviews:
                measured.measure(measured.take_reviews(given[0]), workers, progress)
        finally:
            close_archives()

    tables = search_results_in(found.search_results) + given
    stored = StoredTable(_completed_rows(measured, len(settings.dampings), logs, tables), settings)
    unmeasured, shown = _refusals_and_shown(measured, len(motions))
    refused = list(dict.fromkeys(account.refused + unmeasured + (logs.refused if logs else [])))
    spectra = Spectra(
        stored, refused, settings, measured.checksums, resumed, account.passed_over, shown, measured
    )
    if table and journal:
        named = {"soil": soil, "metadata": metadata}
        provenance = {key: path and os.path.abspath(path) for key, path in named.items()}
        _save(
            spectra,
            table,
            provenance | {"inputs": [os.path.abspath(path) for path in inputs.paths]},
        )
        journal.unlink(missing_ok=True)
    return spectra
