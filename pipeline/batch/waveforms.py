"""Any number of record files to corrected waveforms."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path

from pipeline.batch.correcting import correct_motion, review_in
from pipeline.batch.exports.seed_codes import SeedCodes
from pipeline.batch.exports.waveform_files import FORMATS, exports_in, record_files
from pipeline.batch.motions import checksums_of, failure_of, find_motions
from pipeline.batch.rows import description, faults_of
from pipeline.batch.running.workers import Failure, Workers
from pipeline.display import as_html, counted
from pipeline.errors import InputError, Refusal, check_choice, warn
from pipeline.files import Namer, PathLike, check_writable, safe_name, write_bytes
from pipeline.folders import is_listed, one_run
from pipeline.processing.preparation import NO_REVIEW, Review
from pipeline.processing.resampling import upsampled
from pipeline.progress import Progress, quiet
from pipeline.reading.finding import find_files
from pipeline.reading.grouping import Motion
from pipeline.reading.inputs import Given, StationMetadata, sort_inputs
from pipeline.reading.samples import close_archives
from pipeline.records import Record
from pipeline.settings import Settings, with_units
from pipeline.tables.metadata import Metadata, read_metadata
from pipeline.tables.writing import write_refusals

_SAVED_SETTINGS = ("correct", "low_hz", "high_hz", "order", "interpolation", "window")
_KIND = "waveforms"
_REFUSALS = "process.refused.csv"


@dataclass(frozen=True)
class Processed:
    """The outcome of `process_records`: the `files` written for how many `records`, and what was
    `refused`. `checksums` and `passed_over` are as in `Spectra`.

    >>> Processed(files=[], records=0, refused=[]).records
    0
    """

    files: list[Path]
    records: int
    refused: list[Refusal]
    checksums: dict[str, str] = field(default_factory=dict)
    passed_over: dict[str, list[str]] = field(default_factory=dict)

    def __repr__(self) -> str:
        written = f"{counted(self.records, 'record')} in {counted(len(self.files), 'file')}"
        return f"<Processed: {written}; {len(self.refused)} refused>"

    def _repr_html_(self) -> str:
        refusals = [f"refused: {refusal}" for refusal in self.refused]
        return as_html(repr(self), {"file": [str(path) for path in self.files]}, refusals)


def _review(table: Metadata | None, record: Record) -> Review:
    if table is None:
        return NO_REVIEW
    row = description(record, record.horizontals or record.channels, "geomean")
    return review_in(table.joined_quietly([row])(row))


def _correct(
    motion: Motion, settings: Settings, upsample: int, table: Metadata | None
) -> tuple[list[tuple[Record, Record]], list[Refusal]]:
    corrected, refused = correct_motion(motion, settings, partial(_review, table))
    pairs = []
    for raw, done in corrected:
        try:
            channels = tuple(upsampled(channel, upsample) for channel in done.channels)
            pairs.append((raw, replace(done, channels=channels)))
        except InputError as error:
            refused.append(Refusal(raw.channels[0].source, str(error)))
    return pairs, refused


def _unlisted_results(folder: Path) -> list[str]:
    """What an earlier run left, in a folder that has no list of it."""
    exports = {} if is_listed(folder, _KIND) else exports_in(folder)
    return [_REFUSALS, *(name for names in exports.values() for name in names)]


def _check_other_records(folder: Path, written: list[str]) -> None:
    """Release 1.0 let runs pile up in one folder, and users may have gathered exports by hand."""
    others = sorted(exports_in(folder).keys() - set(written))
    if others and not is_listed(folder, _KIND):
        raise InputError(
            f"{folder}: it holds other exported records, such as {Path(others[0]).stem}, which "
            "would pass for this run's; choose another folder"
        )


def process_records(
    paths: Given,
    folder: PathLike,
    settings: Settings | None = None,
    *,
    inventory: StationMetadata | None = None,
    units: str | None = None,
    metadata: PathLike | None = None,
    file_format: str = "csv",
    upsample: int = 1,
    picture: Callable[[Record, Record], bytes] | None = None,
    progress: Progress = quiet,
) -> Processed:
    """Correct records, and write each channel's acceleration, velocity and displacement.

    `file_format` is "csv", "at2", "opensees" or "csi", in g, cm/s and cm; or "mseed", in m/s², m/s
    and m. A JSON file beside each channel holds its header and the settings. `upsample` multiplies
    the sampling rate, for programs that draw straight lines between samples. `picture` turns a
    record before and after into a PNG file's bytes, to be saved with it. `paths`, `inventory`,
    `units` and `metadata` are as for `compute_spectra`. The files replace those of an earlier run
    in `folder`. Records that screening has flagged are written too, and named in a warning.

    >>> import tempfile, shakespec
    >>> done = process_records(shakespec.example_record(), tempfile.mkdtemp())
    >>> [path.name for path in done.files]
    ['19960810T1812Z_AKT013_EW.csv', '19960810T1812Z_AKT013_EW.json']
    """
    settings, folder = with_units(settings, units), Path(folder)
    file_format = check_choice("format", file_format, FORMATS)
    if upsample not in range(1, 65):
        raise InputError(f"upsample must be a whole number from 1 to 64, not {upsample}")
    check_writable(folder, folder=True)
    inputs = sort_inputs(paths, inventory, settings.units)
    sources, account = find_files(inputs.paths, skip=[folder, *filter(None, [metadata])])
    table = None if metadata is None else read_metadata(metadata)
    if table and not table.has_reviews:
        warn(f"{metadata}: it gives no corner or window, which is all that waveforms take from it")
    protected = {os.path.realpath(source.path) for source in sources}
    earlier = exports_in(folder)
    exported = (name for names in earlier.values() for name in names)
    if clash := next((n for n in exported if os.path.realpath(folder / n) in protected), None):
        cause = f"replacing the results in {folder} would overwrite an input; choose another folder"
        return Processed([], 0, [Refusal(clash, cause)])
    used = {key: asdict(settings)[key] for key in _SAVED_SETTINGS} | {"upsample": upsample}
    names: list[str] = []
    flagged: list[str] = []
    unique, codes, count = Namer(), SeedCodes(), 0
    with one_run(folder, _KIND, _unlisted_results, protected) as scratch, Workers() as workers:
        motions, found = find_motions(sources, inputs, settings, workers, progress)
        account.extend(found.account)
        task = partial(_correct, settings=settings, upsample=upsample, table=table)
        for index, result in workers.map_by_index(
            task, motions.__getitem__, range(len(motions)), chunk=1
        ):
            failed = isinstance(result, Failure)
            pairs, own = ([], [failure_of(motions[index], result)]) if failed else result
            account.refused += own
            for raw, done in pairs:
                stem = unique(safe_name(done.record_id))
                contents = record_files(done, stem, file_format, used, codes=codes)
                if picture:
                    contents[f"{stem}.png"] = picture(raw, done)
                clashes = [n for n in contents if os.path.realpath(folder / n) in protected]
                if clashes:
                    cause = f"writing {folder / clashes[0]} would overwrite an input"
                    account.refused.append(Refusal(raw.channels[0].source, cause))
                    continue
                for name, data in contents.items():
                    write_bytes(scratch / name, data)
                names += contents
                count += 1
                if flags := dict.fromkeys(fault.flag for fault in faults_of(done.channels)):
                    flagged.append(f"{stem} ({', '.join(flags)})")
            progress("Writing waveforms", index + 1, len(motions))
        close_archives()
        if count:
            _check_other_records(folder, names)
        if count or not earlier:
            write_refusals(account.refused, scratch / _REFUSALS)
        else:
            warn(f"{folder}: it is left as it was, and holds nothing of this run")
    if flagged:
        more = f" and {len(flagged) - 10} more" if len(flagged) > 10 else ""
        warn(f"flagged, with the details in their JSON files: {', '.join(flagged[:10])}{more}")
    if count and (gone := earlier.keys() - set(names)):
        warn(f"{folder}: {counted(len(gone), 'channel')} of an earlier run made way for this one")
    files = [folder / name for name in names]
    return Processed(files, count, account.refused, checksums_of(motions), account.passed_over)
