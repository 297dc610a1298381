"""Any number of inputs to records held in memory."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from pipeline.batch.motions import find_motions
from pipeline.batch.running.workers import Workers
from pipeline.errors import InputError, warn
from pipeline.formats.other_files import STATION_XML
from pipeline.progress import quiet
from pipeline.reading.account import not_a_record
from pipeline.reading.finding import find_files
from pipeline.reading.inputs import Given, StationMetadata, sort_inputs
from pipeline.reading.pairing import distinct_ids
from pipeline.reading.samples import close_archives, load_motion
from pipeline.records import Record
from pipeline.settings import Settings, with_units


def read_records(
    paths: Given,
    settings: Settings | None = None,
    *,
    inventory: StationMetadata | None = None,
    units: str | None = None,
) -> list[Record]:
    """Read files, folders, globs, archives or ObsPy streams into records, not corrected.

    `inventory` and `units` are as for `compute_spectra`. An input that cannot be used draws a
    `ShakespecWarning`; if none can, `InputError` is raised. All records are held in memory, so
    for an archive use `compute_spectra`.

    >>> [record.record_id for record in read_records(example_record())]
    ['19960810T1812Z_AKT013']
    """
    settings = with_units(settings, units)
    inputs = sort_inputs(paths, inventory, settings.units)
    sources, account = find_files(inputs.paths)
    with Workers() as workers:
        motions, found = find_motions(sources, inputs, settings, workers, quiet)
    account.extend(found.account)
    named = {Path(path).name for path in inputs.paths}
    refused = account.refused + [
        not_a_record(name, kind)
        for kind, names in account.passed_over.items()
        for name in names
        if name in named and kind != STATION_XML
    ]
    records = []
    for motion in motions:
        loaded, unloaded = load_motion(motion, settings)
        records += loaded
        refused += unloaded
    close_archives()
    if not records:
        where = ", ".join(inputs.paths) or "the input"
        raise InputError(str(refused[0]) if refused else f"{where}: no records found")
    for refusal in refused:
        warn(str(refusal))
    networks = [record.header.site.network for record in records]
    ids = distinct_ids([record.record_id for record in records], networks)
    return [replace(record, record_id=name) for record, name in zip(records, ids, strict=True)]


def example_record() -> Path:
    """The path of the real K-NET channel that ObsPy ships: AKT013, 11 August 1996.

    >>> example_record().name
    'test.knet'
    """
    package = find_spec("obspy")
    return Path(str(package and package.origin)).parent / "io/nied/tests/data/test.knet"
