"""Any number of record files to corrected waveforms."""

import os
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path

from pipeline.batch.motions import failure_of, find_motions
from pipeline.batch.waveform_files import FORMATS, Files, record_files
from pipeline.batch.workers import Failure, Workers
from pipeline.display import as_html, counted
from pipeline.errors import InputError, Refusal, check_choice
from pipeline.files import Namer, PathLike, check_writable, safe_name, write_bytes
from pipeline.processing.correction import correct_record
from pipeline.processing.resampling import upsampled
from pipeline.progress import Progress, quiet
from pipeline.reading.finding import Source, find_files
from pipeline.reading.grouping import Motion
from pipeline.reading.inputs import Given, StationMetadata, sort_inputs
from pipeline.reading.samples import close_archives, load_motion
from pipeline.records import Record
from pipeline.settings import Settings, with_units
from pipeline.tables.writing import write_refusals

_SAVED_SETTINGS = ("correct", "low_hz", "high_hz", "order", "interpolation")


@dataclass(frozen=True)
class Processed:
    """The outcome of `process_records`: the `files` written for how many `records`, and what was
    `refused`.

    >>> Processed(files=[], records=0, refused=[]).records
    0
    """

    files: list[Path]
    records: int
    refused: list[Refusal]

    def __repr__(self) -> str:
        written = f"{counted(self.records, 'record')} in {counted(len(self.files), 'file')}"
        return f"<Processed: {written}; {len(self.refused)} refused>"

    def _repr_html_(self) -> str:
        refusals = [f"refused: {refusal}" for refusal in self.refused]
        return as_html(repr(self), {"file": [str(path) for path in self.files]}, refusals)


def write_files(files: Files, folder: Path, inputs: set[str]) -> list[Path]:
    """Write a record's files, unless one of them would take the place of an input."""
    paths = [folder / name for name in files]
    if clash := next((path for path in paths if os.path.realpath(path) in inputs), None):
        raise InputError(f"writing {clash} would overwrite an input; choose another folder")
    for path, data in zip(paths, files.values(), strict=True):
        write_bytes(path, data)
    return paths


def real_paths(sources: Iterable[Source]) -> set[str]:
    return {os.path.realpath(source.path) for source in sources}


def _correct(
    motion: Motion, settings: Settings, upsample: int
) -> tuple[list[tuple[Record, Record]], list[Refusal]]:
    records, refused = load_motion(motion, settings)
    pairs = []
    for raw in records:
        try:
            done = correct_record(raw, settings)
            channels = tuple(upsampled(channel, upsample) for channel in done.channels)
            pairs.append((raw, replace(done, channels=channels)))
        except InputError as error:
            refused.append(Refusal(raw.channels[0].source, str(error)))
    return pairs, refused


def process_records(
    paths: Given,
    folder: PathLike,
    settings: Settings | None = None,
    *,
    inventory: StationMetadata | None = None,
    units: str | None = None,
    file_format: str = "csv",
    upsample: int = 1,
    picture: Callable[[Record, Record], bytes] | None = None,
    progress: Progress = quiet,
) -> Processed:
    """Correct records, and write each channel's acceleration, velocity and displacement.

    `file_format` is "csv", "at2" or "opensees", in g, cm/s and cm; or "mseed", in m/s², m/s and
    m. A JSON file beside each channel holds its header and the settings. `upsample` multiplies
    the sampling rate, for programs that draw straight lines between samples. `picture` turns a
    record before and after into a PNG file's bytes, to be saved with it. `paths`, `inventory`
    and `units` are as for `compute_spectra`.

    >>> import tempfile, shakespec
    >>> done = process_records(shakespec.example_record(), tempfile.mkdtemp())
    >>> [path.name for path in done.files]
    ['19960810T1812Z_AKT013_EW.csv', '19960810T1812Z_AKT013_EW.json']
    """
    settings, folder = with_units(settings, units), Path(folder)
    check_choice("format", file_format, FORMATS)
    if upsample not in range(1, 65):
        raise InputError(f"upsample must be a whole number from 1 to 64, not {upsample}")
    check_writable(folder, folder=True)
    inputs = sort_inputs(paths, inventory, settings.units)
    sources, refused = find_files(inputs.paths, skip=[folder])
    protected = real_paths(sources)
    used = {key: asdict(settings)[key] for key in _SAVED_SETTINGS} | {"upsample": upsample}
    files: list[Path] = []
    unique, count = Namer(), 0
    with Workers() as workers:
        motions, unread = find_motions(sources, inputs, settings, workers, progress)
        refused += unread
        task = partial(_correct, settings=settings, upsample=upsample)
        for index, result in workers.map(task, motions, chunk=1):
            failed = isinstance(result, Failure)
            pairs, own = ([], [failure_of(motions[index], result)]) if failed else result
            refused += own
            for raw, done in pairs:
                stem = unique(safe_name(done.record_id))
                contents = record_files(done, stem, file_format, used)
                if picture:
                    contents[f"{stem}.png"] = picture(raw, done)
                try:
                    files += write_files(contents, folder, protected)
                    count += 1
                except InputError as error:
                    refused.append(Refusal(raw.channels[0].source, str(error)))
            progress("Writing waveforms", index + 1, len(motions))
    close_archives()
    write_refusals(refused, folder / "process.refused.csv")
    return Processed(files, count, refused)
