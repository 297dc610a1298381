"""Any number of record files to one table of spectra."""

import os
from dataclasses import dataclass
from pathlib import Path

from pipeline.arguments import as_path
from pipeline.batch.completing import Completion
from pipeline.batch.measuring import Measurements
from pipeline.batch.motions import Motions, find_motions
from pipeline.batch.result import Provenance, Spectra
from pipeline.batch.running.workers import Workers
from pipeline.batch.saving import check_measures_are_ours, save_spectra
from pipeline.batch.stored_table import StoredTable
from pipeline.earthquakes.descriptions import (
    GivenEvents,
    GivenRuptures,
    found_descriptions,
    given_descriptions,
    given_paths,
)
from pipeline.errors import InputError, Refusal
from pipeline.files import PathLike
from pipeline.progress import Progress, as_progress, quiet
from pipeline.reading.finding import find_files
from pipeline.reading.inputs import Given, Inputs, StationMetadata, sort_inputs
from pipeline.reading.open_files import keeping_files_open
from pipeline.reading.sources import Source
from pipeline.settings import Settings, rows_a_record, with_units
from pipeline.tables.companions import MEASURES, RECORDS, companion_path
from pipeline.tables.metadata_sources import (
    MetadataSource,
    metadata_path,
    read_metadata,
    search_results_in,
)
from pipeline.tables.soil_logs import SoilLogs
from pipeline.tables.writing import check_table_path


@dataclass(frozen=True, eq=False)
class RunOptions:
    """The arguments of `compute_spectra` that are neither records nor settings."""

    soil: PathLike | None = None
    metadata: MetadataSource | None = None
    output: Path | None = None
    jobs: int = 1
    scheduler: str | None = None
    progress: Progress = quiet
    # Columns of the metadata that the table gains, beside those that it always has.
    carried_texts: tuple[str, ...] = ()
    carried_numbers: tuple[str, ...] = ()
    carries_the_rest: bool = False  # the user's own columns
    event: GivenEvents | None = None
    rupture: GivenRuptures | None = None
    skipped: tuple[Path, ...] = ()  # folders among the inputs that hold none
    by_period: bool = False

    @property
    def carried(self) -> tuple[str, ...]:
        return self.carried_texts + self.carried_numbers


def compute_spectra(
    paths: Given,
    settings: Settings | None = None,
    *,
    inventory: StationMetadata | None = None,
    units: str | None = None,
    soil: PathLike | None = None,
    metadata: MetadataSource | None = None,
    event: GivenEvents | None = None,
    rupture: GivenRuptures | None = None,
    output: PathLike | None = None,
    by_period: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = quiet,
) -> Spectra:
    """Read, pair, correct and measure records.

    paths: files, folders, globs or archives; ObsPy streams or traces; `Record`s; or a list of any.
    settings: how they are read, corrected and measured. The defaults are the paper's.
    inventory: an ObsPy inventory or the path of one, such as StationXML, for traces in counts.
    units: that of samples that state none, such as "g" or "m/s2".
    soil: a folder of K-NET soil logs.
    metadata: a table file or a data frame of event and site values, by file, record, station or
        earthquake. Columns of your own are carried into the table.
    event: an earthquake's file or a catalogue, an ObsPy `Event` or `Catalog`, or a list of any.
    rupture: a `Rupture`, ShakeMap's file of one, or a list of any. Files of either kind that lie
        among the `paths` are used unasked.
    output: where to write the table. Its settings, its refusals and the references to its records
        go beside it, and an interrupted run carries on when the call is repeated.
    by_period: write it with the periods down the rows. The rest of each record's row then goes
        to a workbook's second sheet, or to `NAME.measures.csv`.
    jobs: how many processes share the work. The table is the same for any number.
    scheduler: the address of a Dask scheduler, whose workers then do the work.
    progress: is called with the name of a stage, how much of it is done, and its total.

    >>> import shakespec
    >>> table = compute_spectra(shakespec.example_record()).table
    >>> round(float(table["psa_g_1"][0]), 4)
    0.0068
    """
    if not isinstance(by_period, bool):
        raise InputError(f"by_period is True or False, not {type(by_period).__name__}")
    settings = with_units(settings, units)
    inputs = sort_inputs(paths, inventory, settings.units)
    if soil is not None:
        soil = as_path("soil", soil)
    if output is not None:
        output = as_path("output", output)
    options = RunOptions(
        soil,
        metadata,
        output,
        jobs,
        scheduler,
        as_progress(progress),
        carries_the_rest=True,
        event=event,
        rupture=rupture,
        by_period=by_period,
    )
    return spectra_of(inputs, settings, options)


def spectra_of(inputs: Inputs, settings: Settings, options: RunOptions) -> Spectra:
    """`compute_spectra`, for inputs that are sorted already."""
    soil_logs = None if options.soil is None else SoilLogs(options.soil)
    metadata = None
    if options.metadata is not None:
        metadata = read_metadata(options.metadata, options.carried, options.carries_the_rest)
    descriptions = given_descriptions(options.event, options.rupture)
    _check_output(options)
    sources, account = find_files(inputs.paths, skip=_not_inputs(options))

    with Workers(options.jobs, options.scheduler) as workers, keeping_files_open():
        motions, findings = find_motions(
            sources, inputs, settings, workers, options.progress, metadata
        )
        account.extend(findings.account)
        if options.output and options.output.exists():
            _check_no_input_is(options.output, sources, motions, findings.account.refused)
        del sources  # the largest thing that a large run holds

        measurements = Measurements(motions, settings, _journal_path(options))
        resumed = measurements.measure(range(len(motions)), workers, options.progress)
        if metadata and metadata.has_reviews:
            measurements.measure(measurements.take_reviews(metadata), workers, options.progress)

    tables = search_results_in(findings.search_results, options.carried)
    texts = options.carried_texts
    numbers = options.carried_numbers
    if metadata:
        tables.append(metadata)
        texts += tuple(metadata.users_texts)
        numbers += tuple(metadata.users_numbers)
    found, unusable = found_descriptions(findings.earthquake_files)
    completion = Completion(measurements, soil_logs, tables, descriptions + found)
    stored = StoredTable(completion.rows(rows_a_record(settings)), settings, texts, numbers)
    if stored.shape[0]:
        unusable += completion.conclude()
    spectra = Spectra(
        stored,
        refused=_all_refusals(account.refused + unusable, measurements, soil_logs),
        settings=settings,
        checksums=measurements.checksums,
        resumed=resumed,
        passed_over=_without_files(account.passed_over, unusable),
        ruptures=completion.placer.ruptures,
        _measurements=measurements,
        _provenance=_provenance(inputs, options),
    )
    journal = _journal_path(options)
    if options.output and journal:
        save_spectra(spectra, options.output, options.by_period)
        journal.unlink(missing_ok=True)
    return spectra


def _journal_path(options: RunOptions) -> Path | None:
    if options.output is None:
        return None
    return options.output.with_name(f"{options.output.name}.partial")


def _not_inputs(options: RunOptions) -> list[PathLike]:
    """Files and folders that may lie among the records, and are not to be read as records."""
    paths = [metadata_path(options.metadata), options.soil, _journal_path(options)]
    paths += [*given_paths(options.event, options.rupture), *options.skipped]
    if options.output:
        paths.append(companion_path(options.output, RECORDS))
    return [path for path in paths if path is not None]


def _check_output(options: RunOptions) -> None:
    if options.output is None:
        return
    check_table_path(options.output)
    metadata = metadata_path(options.metadata)
    outputs = [options.output]
    if options.by_period:
        outputs.append(companion_path(options.output, MEASURES))
        check_measures_are_ours(options.output)
    for output in outputs:
        if metadata is not None and os.path.realpath(metadata) == os.path.realpath(output):
            raise InputError(f"{output}: the output would overwrite the metadata")
    for path in given_paths(options.event, options.rupture):
        if os.path.realpath(path) == os.path.realpath(options.output):
            raise InputError(f"{options.output}: the output would overwrite an input")


def _real_path(source: Source) -> str:
    # Its folder is real already, and resolving a path takes ten times as long as this test.
    if os.path.islink(source.path):
        return os.path.realpath(source.path)
    return source.path


def _check_no_input_is(
    output: Path, sources: list[Source], motions: Motions, unread: list[Refusal]
) -> None:
    """An earlier table among the inputs may be replaced. A record may not, even a refused one."""
    real_output = os.path.realpath(output)
    for source in sources:
        if _real_path(source) != real_output:
            continue
        is_refused = any(
            refusal.source == source.name or refusal.source.startswith(f"{source.name}!")
            for refusal in unread
        )
        paths_read = (file.source.path for motion in motions for file in motion.files)
        if is_refused or source.path in paths_read:
            raise InputError(f"{output}: the output would overwrite an input")


def _without_files(
    passed_over: dict[str, list[str]], refused: list[Refusal]
) -> dict[str, list[str]]:
    """A file that is refused is not also listed as passed over."""
    sources = {refusal.source for refusal in refused}
    kept = {
        kind: [name for name in names if name not in sources] for kind, names in passed_over.items()
    }
    return {kind: names for kind, names in kept.items() if names}


def _all_refusals(
    unread: list[Refusal], measurements: Measurements, soil_logs: SoilLogs | None
) -> list[Refusal]:
    refused = unread + measurements.refused()
    if soil_logs:
        refused += soil_logs.refused
    return list(dict.fromkeys(refused))


def _absolute(path: PathLike | None) -> str | None:
    return None if path is None else os.path.abspath(path)


def _provenance(inputs: Inputs, options: RunOptions) -> Provenance:
    return Provenance(
        soil=_absolute(options.soil),
        metadata=_absolute(metadata_path(options.metadata)),
        inputs=tuple(os.path.abspath(path) for path in inputs.paths),
    )
