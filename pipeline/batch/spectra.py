"""Any number of record files to one table of spectra."""

import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeline.batch.journal import Journal, key_of
from pipeline.batch.rows import Row, channel_sets, rows_of
from pipeline.batch.workers import Failure, Workers
from pipeline.errors import InputError, Refusal
from pipeline.files import Namer, PathLike, write_json
from pipeline.formats.registry import Hints
from pipeline.progress import Progress, quiet
from pipeline.reading.finding import Paths, Source, as_list, find_files
from pipeline.reading.headers import Findings, Motion, group_motions, survey
from pipeline.reading.samples import close_archives, load_motion
from pipeline.settings import Settings
from pipeline.tables.columns import NUMBER_COLUMNS, SPECTRUM_PREFIX, TEXT_COLUMNS, period_column
from pipeline.tables.metadata import Metadata, complete, separate_events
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


@dataclass(frozen=True)
class Spectra:
    """The outcome of `compute_spectra`.

    `table` has one row a record and damping; `refused` says what was left out and why;
    `checksums` holds the SHA-256 of each input; `resumed` counts the motions that an interrupted
    run had finished.

    >>> import pipeline
    >>> spectra = pipeline.compute_spectra(pipeline.example_record())
    >>> spectra.table["station"].tolist(), spectra.refused
    (['AKT013'], [])
    """

    _columns: dict[str, Any] = field(repr=False)
    refused: list[Refusal]
    settings: Settings = field(repr=False)
    checksums: dict[str, str] = field(repr=False)
    resumed: int = 0

    @cached_property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._columns)


def find_motions(
    sources: list[Source], settings: Settings, workers: Workers, progress: Progress
) -> tuple[list[Motion], list[Refusal]]:
    task = partial(survey, hints=Hints(settings.dt_s, settings.units))
    results = {}
    for index, result in workers.map(task, sources, chunk=64):
        failed = isinstance(result, Failure)
        results[index] = (
            Findings(refused=[Refusal(sources[index].name, result.cause)]) if failed else result
        )
        progress("Reading headers", len(results), len(sources))
    found = Findings()
    for index in range(len(sources)):
        found.extend(results.pop(index))
    return group_motions(found), found.refused


def failure_of(motion: Motion, failure: Failure) -> Refusal:
    names = dict.fromkeys(part.source.name for part in motion.parts)
    return Refusal("; ".join(names), failure.cause)


def checksums_of(motions: Iterable[Motion]) -> dict[str, str]:
    return {part.source.name: part.sha256 for motion in motions for part in motion.parts}


def _measure(motion: Motion, settings: Settings) -> tuple[list[Row], list[tuple[str, str]]]:
    records, refused = load_motion(motion, settings)
    rows: list[Row] = []
    for record in records:
        for channels in channel_sets(record, settings.component):
            try:
                rows += rows_of(record, channels, settings)
            except InputError as error:
                names = dict.fromkeys(channel.source for channel in channels)
                refused.append(Refusal("; ".join(names), str(error)))
    return rows, [(refusal.source, refusal.cause) for refusal in refused]


def columns_of(rows: list[Row], settings: Settings) -> dict[str, Any]:
    """Rows as the table's columns, in their order, with each record's id made unique."""
    each = len(settings.dampings)
    ids = map(Namer(), (row["record_id"] for row in rows[::each]))
    prefix = SPECTRUM_PREFIX[settings.kind]
    ordinates = [period_column(prefix, period_s) for period_s in settings.periods_s]
    columns: dict[str, Any] = {name: [row[name] or None for row in rows] for name in TEXT_COLUMNS}
    columns["record_id"] = [name for name in ids for _ in range(each)]
    for name in (*NUMBER_COLUMNS, *ordinates):
        columns[name] = np.array([row.get(name) for row in rows], dtype=float)
    return columns


def _save(spectra: Spectra, output: Path, provenance: dict[str, Any]) -> None:
    if spectra._columns["record_id"]:
        about = {"format_version": FORMAT_VERSION, "shakespec": VERSION}
        write_table(spectra._columns, output)
        settings = about | {"settings": asdict(spectra.settings)} | provenance
        write_json(beside(output, "settings.json"), settings)
    write_refusals(spectra.refused, beside(output, "refused.csv"))


def _measure_all(
    motions: list[Motion],
    settings: Settings,
    workers: Workers,
    path: Path | None,
    progress: Progress,
) -> tuple[list[Row], list[Refusal], int]:
    keys = [key_of(motion, settings) for motion in motions]
    with Journal(path) as journal:
        done = journal.recover(set(keys))
        resumed = len(done)
        left = [index for index, key in enumerate(keys) if key not in done]
        task = partial(_measure, settings=settings)
        for index, result in workers.map(task, [motions[index] for index in left], chunk=8):
            key = keys[left[index]]
            if isinstance(result, Failure):
                refusal = failure_of(motions[left[index]], result)
                result = [], [(refusal.source, refusal.cause)]
            elif not result[1]:  # a refusal's cause may pass, so it is tried again
                journal.add(key, result)
            done[key] = result
            progress("Computing spectra", len(done), len(keys))
    rows = [row for key in keys for row in done[key][0]]
    return rows, [Refusal(*each) for key in keys for each in done[key][1]], resumed


def compute_spectra(
    paths: Paths,
    settings: Settings | None = None,
    *,
    soil: PathLike | None = None,
    metadata: PathLike | None = None,
    output: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = quiet,
) -> Spectra:
    """Read, pair, correct and measure the records in files, folders, globs or archives.

    `soil` is a folder of K-NET soil logs, and `metadata` a table of event and site values by
    station or file. With `output`, the table is written there, its settings and refusals beside
    it, and an interrupted run carries on when the call is repeated. The work is shared among
    `jobs` processes, or the workers of the Dask `scheduler`; the table is the same either way.

    >>> import pipeline
    >>> table = compute_spectra(pipeline.example_record()).table
    >>> round(float(table["psa_g_1"][0]), 4)
    0.0068
    """
    settings, paths = settings or Settings(), as_list(paths)
    logs = SoilLogs(soil) if soil is not None else None
    given = Metadata(metadata) if metadata is not None else None
    table = None if output is None else Path(output)
    journal = table and table.with_name(f"{table.name}.partial")
    skipped = [path for path in (metadata, soil, journal) if path is not None]
    if table:
        check_table_path(table)
        if metadata is not None and os.path.realpath(metadata) == os.path.realpath(table):
            raise InputError(f"{table}: the output would overwrite the metadata")
    sources, refused = find_files(paths, skip=skipped)

    with Workers(jobs, scheduler) as workers:
        motions, unread = find_motions(sources, settings, workers, progress)
        inputs = {part.source.path for motion in motions for part in motion.parts}
        causes = {refusal.source.partition("!")[0] for refusal in unread}
        inputs |= {source.path for source in sources if source.name in causes}
        if table and os.path.realpath(table) in map(os.path.realpath, inputs):
            raise InputError(f"{table}: the output would overwrite an input")
        try:
            rows, unmeasured, resumed = _measure_all(motions, settings, workers, journal, progress)
        finally:
            close_archives()

    separate_events(rows)
    for row in rows:
        complete(row, logs, given)
    if given:
        given.warn_of_unused()
    refused = list(dict.fromkeys(refused + unread + unmeasured + (logs.refused if logs else [])))
    spectra = Spectra(columns_of(rows, settings), refused, settings, checksums_of(motions), resumed)
    if table and journal:
        named = {"soil": soil, "metadata": metadata}
        provenance = {key: path and os.path.abspath(path) for key, path in named.items()}
        _save(spectra, table, provenance | {"inputs": [os.path.abspath(path) for path in paths]})
        journal.unlink(missing_ok=True)
    return spectra
