"""Any number of record files to one table of spectra."""

import os
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeline.batch.correcting import RowKey, correct_motion, key_of_row, review_in, review_of
from pipeline.batch.journal import Journal, key_of
from pipeline.batch.motions import checksums_of, failure_of, find_motions
from pipeline.batch.rows import rows_of
from pipeline.batch.workers import Failure, Workers
from pipeline.display import as_html, counted
from pipeline.errors import InputError, Refusal, warn
from pipeline.files import PathLike, write_json
from pipeline.folders import scratch_in, staged_names
from pipeline.measures.components import channel_sets
from pipeline.progress import Progress, quiet
from pipeline.reading.finding import Source, find_files
from pipeline.reading.grouping import Motion
from pipeline.reading.inputs import Given, Inputs, StationMetadata, sort_inputs
from pipeline.reading.pairing import distinct_ids
from pipeline.reading.samples import close_archives
from pipeline.settings import Settings, with_units
from pipeline.tables.columns import (
    MEASURE_COLUMNS,
    NUMBER_COLUMNS,
    SPECTRUM_PREFIX,
    TEXT_COLUMNS,
    Row,
    few_ordinates,
    period_column,
)
from pipeline.tables.completion import complete, separate_events
from pipeline.tables.metadata import Metadata, read_metadata, search_results_in
from pipeline.tables.soil_logs import SoilLogs
from pipeline.tables.writing import (
    FORMAT_VERSION,
    beside,
    check_table_path,
    write_refusals,
    write_table,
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

    _columns: dict[str, Any] = field(repr=False)
    refused: list[Refusal]
    settings: Settings = field(repr=False)
    checksums: dict[str, str] = field(repr=False)
    resumed: int = 0
    passed_over: dict[str, list[str]] = field(default_factory=dict, repr=False)
    _motions: dict[RowKey, Motion] = field(default_factory=dict, repr=False)

    @cached_property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._columns)

    def __repr__(self) -> str:
        settings = self.settings
        return (
            f"<Spectra: {counted(len(self._columns['record_id']), 'row')}, {settings.component} "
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
    return spectra._motions


def columns_of(spectra: Spectra) -> dict[str, Any]:
    """The table as arrays and lists by name, for commands that start quickly without pandas."""
    return spectra._columns


Measured = tuple[list[Row], list[tuple[str, str]]]  # a motion's rows, and its refusals


def measure_motion(motion: Motion, settings: Settings) -> Measured:
    vertical = settings.component == "as-recorded" or "jma" in settings.measures
    reviewer = partial(review_of, dict(motion.reviews))
    pairs, refused = correct_motion(motion, settings, reviewer, vertical)
    rows: list[Row] = []
    for _, record in pairs:
        for channels in channel_sets(record, settings.component):
            try:
                rows += rows_of(record, channels, settings)
            except InputError as error:
                names = dict.fromkeys(channel.source for channel in channels)
                refused.append(Refusal("; ".join(names), str(error)))
    return rows, [(refusal.source, refusal.cause) for refusal in refused]


def _as_columns(rows: list[Row], settings: Settings) -> dict[str, Any]:
    """Rows as the table's columns, in their order, with each record's id made unique."""
    each = len(settings.dampings)
    ids = distinct_ids(*([row[key] for row in rows[::each]] for key in ("record_id", "network")))
    prefix = SPECTRUM_PREFIX[settings.kind]
    ordinates = [period_column(prefix, period_s) for period_s in settings.periods_s]
    columns: dict[str, Any] = {name: [row[name] or None for row in rows] for name in TEXT_COLUMNS}
    columns["record_id"] = [name for name in ids for _ in range(each)]
    for name in (*NUMBER_COLUMNS, *map(MEASURE_COLUMNS.__getitem__, settings.measures), *ordinates):
        columns[name] = np.array([row.get(name) for row in rows], dtype=float)
    return columns


def _save(spectra: Spectra, output: Path, provenance: dict[str, Any]) -> None:
    """The table, its settings and its refusals. None of them outlives the others' run."""
    columns = columns_of(spectra)
    settings, refusals = beside(output, "settings.json"), beside(output, "refused.csv")
    if output.exists() and not output.is_file():  # a device or a pipe
        write_table(columns, output)
    elif not columns["record_id"] and output.exists():
        warn(f"{output}: it is left as it was, and holds nothing of this run")
    elif not columns["record_id"]:
        write_refusals(spectra.refused, refusals)
    else:
        about = {"format_version": FORMAT_VERSION, "shakespec": VERSION}
        about |= {"settings": asdict(spectra.settings)} | provenance
        with scratch_in(output.parent, output.name) as scratch:
            write_table(columns, scratch / output.name)
            write_json(scratch / settings.name, about)
            write_refusals(spectra.refused, scratch / refusals.name)
            written = staged_names(scratch)
            for path in (output, settings, refusals):
                path.unlink(missing_ok=True)
            for path in (settings, refusals, output):
                if path.name in written:
                    (scratch / path.name).replace(path)


def _complete(rows: list[Row], logs: SoilLogs | None, tables: list[Metadata]) -> None:
    """Later tables override earlier ones."""
    separate_events(rows)
    given = [table.values_for(rows) for table in tables]
    for row, *values in zip(rows, *given, strict=True):
        complete(row, logs, values)


def _measure_all(
    motions: list[Motion],
    settings: Settings,
    workers: Workers,
    path: Path | None,
    progress: Progress,
) -> tuple[list[Measured], int]:
    """Each motion's outcome, and how many of them an interrupted run had left."""
    keys = [key_of(motion, settings) for motion in motions]
    with Journal(path) as journal:
        done = journal.recover(set(keys))
        resumed = len(done)
        left = [index for index, key in enumerate(keys) if key not in done]
        task = partial(measure_motion, settings=settings)
        for index, result in workers.map(task, [motions[index] for index in left], chunk=8):
            key = keys[left[index]]
            if isinstance(result, Failure):
                refusal = failure_of(motions[left[index]], result)
                result = [], [(refusal.source, refusal.cause)]
            elif not result[1]:  # a refusal's cause may pass, so it is tried again
                journal.add(key, result)
            done[key] = result
            progress("Computing spectra", len(done), len(keys))
    return [done[key] for key in keys], resumed


def _reviewed(
    motions: list[Motion], measured: list[Measured], tables: list[Metadata]
) -> dict[int, Motion]:
    """The motions whose rows the metadata gives other corners or windows, with those choices.

    Metadata is matched to rows, so it is known only once they have been measured as usual.
    """
    places = [(index, row) for index, (rows, _) in enumerate(measured) for row in rows]
    found: dict[int, dict[RowKey, Any]] = {}
    for table in (table for table in tables if table.has_reviews):
        given = table.values_for([row for _, row in places], quietly=True)
        for (index, row), values in zip(places, given, strict=True):
            if review_in(row | values) != review_in(row):
                found.setdefault(index, {})[key_of_row(row)] = review_in(values)
    return {
        index: replace(motions[index], reviews=tuple(own.items())) for index, own in found.items()
    }


def _check_no_input_is(
    table: Path, sources: list[Source], motions: list[Motion], unread: list[Refusal]
) -> None:
    paths = {part.source.path for motion in motions for part in motion.parts}
    refused_names = {refusal.source.partition("!")[0] for refusal in unread}
    paths |= {source.path for source in sources if source.name in refused_names}
    if os.path.realpath(table) in map(os.path.realpath, paths):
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
        if table:
            _check_no_input_is(table, sources, motions, found.account.refused)
        try:
            measured, resumed = _measure_all(motions, settings, workers, journal, progress)
            reviewed = _reviewed(motions, measured, given)
            again, _ = _measure_all(list(reviewed.values()), settings, workers, journal, progress)
        finally:
            close_archives()

    for (index, motion), own in zip(reviewed.items(), again, strict=True):
        motions[index], measured[index] = motion, own
    rows = [row for own, _ in measured for row in own]
    unmeasured = [Refusal(*each) for _, own in measured for each in own]
    _complete(rows, logs, search_results_in(found.search_results) + given)
    refused = list(dict.fromkeys(account.refused + unmeasured + (logs.refused if logs else [])))
    shown = {
        key_of_row(row): motion
        for motion, (own, _) in zip(motions, measured, strict=True)
        for row in own
        if row["flags"] or row["window_start_s"] is not None or len(motions) <= _FEW_MOTIONS
    }
    columns, checksums = _as_columns(rows, settings), checksums_of(motions)
    spectra = Spectra(columns, refused, settings, checksums, resumed, account.passed_over, shown)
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
