"""Any number of record files to corrected waveforms."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from pipeline.arguments import as_path, whole_number
from pipeline.batch.correcting import Correction, correct_motion, review_in
from pipeline.batch.exports.export_folder import (
    KIND,
    PICTURE_ENDINGS,
    REFUSALS,
    ExportFolder,
    recording_of,
    taking_turns,
)
from pipeline.batch.exports.seed_codes import SeedCodes
from pipeline.batch.exports.waveform_files import FORMATS, record_files
from pipeline.batch.locating import Locator, Rotation, checked_rotation, locator_for
from pipeline.batch.motions import Motions, checksums_of, failure_of, find_motions
from pipeline.batch.rows import description, faults_of
from pipeline.batch.running.workers import Failure, Workers
from pipeline.batch.spectra import RunOptions
from pipeline.display import as_html, counted
from pipeline.earthquakes.descriptions import GivenEvents, GivenRuptures, given_paths
from pipeline.errors import InputError, Refusal, check_choice, warn
from pipeline.files import PathLike, check_writable, write_bytes
from pipeline.folders import scratch_in
from pipeline.measures.turning import Axis, turned
from pipeline.processing.faults.screening import quality_of
from pipeline.processing.preparation import Review
from pipeline.processing.resampling import upsampled
from pipeline.progress import Progress, as_progress, quiet
from pipeline.reading.finding import find_files
from pipeline.reading.grouping import Motion
from pipeline.reading.inputs import Given, Inputs, StationMetadata, sort_inputs
from pipeline.reading.open_files import keeping_files_open
from pipeline.reading.pieces import sources_of
from pipeline.records import Record
from pipeline.settings import Settings, with_units
from pipeline.tables.columns import Row
from pipeline.tables.metadata import Metadata
from pipeline.tables.metadata_sources import MetadataSource, metadata_path, read_metadata
from pipeline.tables.verdicts import with_verdict
from pipeline.tables.writing import write_refusals

Picture = Callable[[Record, Record], bytes]  # a record before and after, to a picture's bytes

SAVED_SETTINGS = ("correct", "low_hz", "high_hz", "order", "interpolation", "window")
_MOST_UPSAMPLING = 64
_FLAGGED_NAMED = 10  # records, in the warning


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


@dataclass(frozen=True)
class _Treatment:
    """What is done to every record before it is written."""

    settings: Settings
    upsample: int
    metadata: Metadata | None
    locator: Locator

    def _values_of(self, record: Record) -> Row:
        if self.metadata is None:
            return {}
        row = description(record, record.horizontals or record.channels, "geomean")
        return self.metadata.joined_quietly([row])(row)

    def review_of(self, record: Record) -> Review:
        return review_in(self._values_of(record))

    def with_verdict(self, record: Record) -> Record:
        faults = faults_of(record.horizontals or record.channels)
        screened = {
            "quality": quality_of(faults),
            "flags": ";".join(fault.flag for fault in faults),
        }
        return with_verdict(record, self._values_of(record), screened)

    def as_saved(self) -> dict[str, object]:
        saved = {name: getattr(self.settings, name) for name in SAVED_SETTINGS}
        if self.locator.rotation is not None:
            saved["rotate"] = self.locator.rotation
        return saved | {"upsample": self.upsample}


def _treated(motion: Motion, treatment: _Treatment) -> tuple[list[Correction], list[Refusal]]:
    corrections, refused = correct_motion(motion, treatment.settings, treatment.review_of)
    treated = []
    for correction in corrections:
        record = treatment.with_verdict(correction.corrected)
        facts = treatment.locator.facts_of(record)
        try:
            record = treatment.locator.placed(record, facts)
            channels = [upsampled(channel, treatment.upsample) for channel in record.channels]
        except InputError as error:
            refused.append(Refusal(sources_of(correction.raw.channels), str(error)))
        else:
            treated.append(Correction(correction.raw, replace(record, channels=tuple(channels))))
    return treated, refused


def _treated_records(
    motions: Motions, treatment: _Treatment, progress: Progress
) -> Iterator[tuple[Motion, Correction] | Refusal]:
    """One motion at a time, so that an archive is never held in memory."""
    task = partial(_treated, treatment=treatment)
    with Workers() as workers, keeping_files_open():
        for index, result in workers.map_by_index(
            task, motions.__getitem__, range(len(motions)), chunk=1
        ):
            motion = motions[index]
            if isinstance(result, Failure):
                yield failure_of(motion, result)
            else:
                corrections, refused = result
                yield from refused
                yield from ((motion, correction) for correction in corrections)
            progress("Writing waveforms", index + 1, len(motions))


def _in_the_axes_of(raw: Record, record: Record) -> Record:
    """The record as it was read, turned as its corrected self has been."""
    axes = [
        Axis(channel.header.label, channel.header.azimuth_deg or 0)
        for channel in record.horizontals
    ]
    if [axis.label for axis in axes] == [channel.header.label for channel in raw.horizontals]:
        return raw
    return turned(raw, (axes[0], axes[1]))


def _ending_of(picture: bytes) -> str:
    for ending, start in PICTURE_ENDINGS.items():
        if isinstance(picture, bytes) and picture.startswith(start):
            return ending
    return ".png"


@dataclass
class _Writer:
    """Writes records to a scratch folder, under the names that they will have in `folder`."""

    folder: Path
    scratch: Path
    file_format: str
    saved_settings: dict[str, object]
    picture: Picture | None
    inputs: set[str]  # real paths, which must not be overwritten
    exports: ExportFolder
    seed_codes: SeedCodes = field(default_factory=SeedCodes)
    names: list[str] = field(default_factory=list)
    flagged: list[str] = field(default_factory=list)
    records: int = 0

    def write(self, motion: Motion, correction: Correction) -> Refusal | None:
        raw = correction.raw
        record = correction.corrected
        recordings = [recording_of(channel, motion) for channel in raw.channels]
        place = self.exports.place_for(record, recordings)
        record = replace(record, record_id=place.record_id)
        files = record_files(
            record, place.stem, self.file_format, self.saved_settings, codes=self.seed_codes
        )
        if self.picture:
            picture = self.picture(_in_the_axes_of(raw, record), record)
            files[place.stem + _ending_of(picture)] = picture
        for name in (*files, *place.outgoing):
            if os.path.realpath(self.folder / name) in self.inputs:
                cause = f"writing {self.folder / name} would overwrite an input"
                return Refusal(raw.channels[0].source, cause)

        self.exports.take(place, list(files))
        for name, data in files.items():
            write_bytes(self.scratch / name, data)
        self.names += files
        self.records += 1
        flags = dict.fromkeys(fault.flag for fault in faults_of(record.channels))
        if flags:
            self.flagged.append(f"{place.stem} ({', '.join(flags)})")
        return None

    def finish(self, refused: list[Refusal]) -> None:
        if not self.records and self.exports.holds_exports():
            warn(f"{self.folder}: it is left as it was, and holds nothing of this run")
        elif self.records or refused:
            write_refusals(refused, self.scratch / REFUSALS)
            self.exports.add(self.scratch)
        if self.flagged:
            named = ", ".join(self.flagged[:_FLAGGED_NAMED])
            if len(self.flagged) > _FLAGGED_NAMED:
                named += f" and {len(self.flagged) - _FLAGGED_NAMED} more"
            warn(f"flagged, with the details in their JSON files: {named}")


def _treatment(
    inputs: Inputs,
    settings: Settings,
    upsample: int,
    rotation: Rotation | None,
    options: RunOptions,
) -> _Treatment:
    upsample = whole_number("upsample", upsample)
    if not 1 <= upsample <= _MOST_UPSAMPLING:
        raise InputError(
            f"upsample must be a whole number from 1 to {_MOST_UPSAMPLING}, not {upsample}"
        )
    locator = locator_for(inputs, settings, rotation, options)
    if options.metadata is None:
        return _Treatment(settings, upsample, None, locator)
    table = read_metadata(options.metadata)
    if not (table.has_reviews or table.has_verdicts or table.declarations or locator.facts):
        cause = "it gives no corner, window, direction or quality; waveforms take nothing else"
        warn(f"{table.name}: {cause}")
    return _Treatment(settings, upsample, table, locator)


def process_records(
    paths: Given,
    folder: PathLike,
    settings: Settings | None = None,
    *,
    inventory: StationMetadata | None = None,
    units: str | None = None,
    metadata: MetadataSource | None = None,
    event: GivenEvents | None = None,
    rupture: GivenRuptures | None = None,
    rotate: str | float | None = None,
    file_format: str = "csv",
    upsample: int = 1,
    picture: Picture | None = None,
    progress: Progress = quiet,
) -> Processed:
    """Correct records, and write every channel's acceleration, velocity and displacement.

    The files are added to `folder`, where they replace only earlier exports of the same channels.
    A JSON file beside every channel holds its header and the settings. Records that screening has
    flagged are written too, and named in a warning.

    paths, settings, inventory, units, metadata, event, rupture, progress: as for `compute_spectra`.
    rotate: "fault" turns the horizontals to fault-normal and fault-parallel, and "radial" to radial
        and transverse. An azimuth in degrees turns them to it and to 90 degrees clockwise.
    file_format: "csv", "at2", "opensees" or "csi", in g, cm/s and cm; or "mseed", in m/s², m/s
        and m.
    upsample: multiplies the sampling rate, for programs that draw straight lines between samples.
    picture: turns a record before and after into the bytes of a PNG, SVG or PDF to save with it.

    >>> import tempfile, shakespec
    >>> done = process_records(shakespec.example_record(), tempfile.mkdtemp())
    >>> [path.name for path in done.files]
    ['19960810T1812Z_AKT013_EW.csv', '19960810T1812Z_AKT013_EW.json']
    """
    settings = with_units(settings, units)
    folder = as_path("folder", folder)
    file_format = check_choice("format", file_format, FORMATS)
    progress = as_progress(progress)
    if picture is not None and not callable(picture):
        raise InputError("picture must be a function from two records to a PNG file's bytes")
    check_writable(folder, folder=True)
    inputs = sort_inputs(paths, inventory, settings.units)
    options = RunOptions(
        metadata=metadata, event=event, rupture=rupture, progress=progress, skipped=(folder,)
    )
    treatment = _treatment(inputs, settings, upsample, checked_rotation(rotate), options)

    with taking_turns(folder):
        not_inputs = [path for path in (folder, metadata_path(metadata)) if path is not None]
        not_inputs += given_paths(event, rupture)
        sources, account = find_files(inputs.paths, skip=not_inputs)
        with Workers() as workers:
            motions, findings = find_motions(
                sources, inputs, settings, workers, progress, treatment.metadata
            )
        account.extend(findings.account)

        with scratch_in(folder, KIND) as scratch:
            writer = _Writer(
                folder,
                scratch,
                file_format,
                saved_settings=treatment.as_saved(),
                picture=picture,
                inputs={os.path.realpath(source.path) for source in sources},
                exports=ExportFolder(folder),
            )
            for treated in _treated_records(motions, treatment, progress):
                refusal = treated if isinstance(treated, Refusal) else writer.write(*treated)
                if refusal:
                    account.refused.append(refusal)
            sources_refused = {refusal.source for refusal in account.refused}
            account.refused += [
                refusal
                for refusal in treatment.locator.refused
                if refusal.source not in sources_refused
            ]
            writer.finish(account.refused)

    files = [folder / name for name in writer.names]
    checksums = checksums_of(motions)
    return Processed(files, writer.records, account.refused, checksums, account.passed_over)
