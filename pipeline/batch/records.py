"""Any number of inputs to records held in memory."""

from dataclasses import replace
from pathlib import Path

import obspy

from pipeline.batch.motions import find_motions
from pipeline.batch.running.workers import Workers
from pipeline.errors import InputError, Refusal, warn
from pipeline.formats.other_files import INVENTORIES
from pipeline.progress import quiet
from pipeline.reading.account import Account, not_a_record
from pipeline.reading.finding import find_files
from pipeline.reading.inputs import Given, StationMetadata, sort_inputs
from pipeline.reading.open_files import keeping_files_open
from pipeline.reading.pairing import distinct_ids
from pipeline.reading.samples import load_motion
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

    `paths`, `settings`, `inventory` and `units` are as for `compute_spectra`. An input that cannot
    be used draws a `ShakespecWarning`; if none can, `InputError` is raised. All records are held
    in memory, so for an archive use `compute_spectra`.

    >>> [record.record_id for record in read_records(example_record())]
    ['19960810T1812Z_AKT013']
    """
    settings = with_units(settings, units)
    inputs = sort_inputs(paths, inventory, settings.units)
    sources, account = find_files(inputs.paths)
    with Workers() as workers:
        motions, findings = find_motions(sources, inputs, settings, workers, quiet)
    account.extend(findings.account)

    refused = account.refused + _named_in_vain(inputs.paths, account)
    records = []
    with keeping_files_open():
        for motion in motions:
            loaded, unloaded = load_motion(motion, settings)
            records += loaded
            refused += unloaded
    if refused and not records:
        raise InputError(str(refused[0]))
    if not records:
        raise InputError(f"{', '.join(inputs.paths) or 'the input'}: no records found")
    for refusal in refused:
        warn(str(refusal))

    networks = [record.header.site.network for record in records]
    record_ids = distinct_ids([record.record_id for record in records], networks)
    return [
        replace(record, record_id=record_id)
        for record, record_id in zip(records, record_ids, strict=True)
    ]


def _named_in_vain(paths: list[str], account: Account) -> list[Refusal]:
    """The files that the user named one by one, and that are not records."""
    named = {Path(path).name for path in paths}
    refusals = []
    for kind, names in account.passed_over.items():
        if kind not in INVENTORIES:
            refusals += [not_a_record(name, kind) for name in names if name in named]
    return refusals


def example_record() -> Path:
    """The path of the real K-NET channel that ObsPy ships: AKT013, 11 August 1996.

    >>> example_record().name
    'test.knet'
    """
    return Path(obspy.__file__).parent / "io/nied/tests/data/test.knet"
