"""Reading a row's record again. Every way back from a row to its samples leads through here."""

import hashlib
import math
import os
from dataclasses import dataclass, replace

from pipeline.batch.references.record_ref import (
    FileRef,
    Origin,
    RecordRef,
    has_samples,
    measures_of_row,
    traces_of,
    whereabouts_of,
)
from pipeline.errors import InputError, Refusal, naming
from pipeline.measures.components import measures_of
from pipeline.processing.correction import corrected
from pipeline.processing.preparation import Review
from pipeline.reading.grouping import StationXml
from pipeline.reading.open_files import read_unchanged
from pipeline.reading.samples import load_motion
from pipeline.reading.sources import Source, contents
from pipeline.records import Record

# A table rounds to 8 digits, and releases agree to 0.0005% (docs/upgrading.md). Another record,
# unit or filter differs by far more.
_SAME_PGA = 1e-3
_SAME_MEASURE = 0.01
_WAY_OUT = "put it back, or make the table again"


@dataclass(frozen=True)
class Reloaded:
    """A row's whole record, before and after its correction, and the row's place in it."""

    raw: Record
    corrected: Record
    row_channels: tuple[int, ...]
    applied: Review


def needed_files(ref: RecordRef) -> list[FileRef]:
    """The files without which the record cannot be read."""
    waveforms = [file for file in ref.files if file.holds_the_record]
    sidecars = [file.sidecar for file in waveforms if file.sidecar]
    return [*waveforms, *sidecars, *ref.station_xml]


def _shown(file: FileRef) -> str:
    return f"{file.name} in {file.path}" if file.members else file.path


def _found_again(file: FileRef) -> FileRef:
    """The file as it is now. In an archive that was packed anew, it may have another place."""
    if not os.path.exists(file.path):
        raise InputError(f"{file.path} is gone; {_WAY_OUT}")
    try:
        read_unchanged(file.checked())
    except InputError:
        pass
    else:
        return file
    for content in contents(Source(file.path, file.name)):
        if isinstance(content, Refusal):
            if not file.members:
                raise InputError(f"{file.path} cannot be read ({content.cause})")
            continue
        source, data = content
        if hashlib.sha256(data).hexdigest() == file.sha256:
            return replace(file, members=source.members)
    raise InputError(f"{_shown(file)} has changed since the row was measured; {_WAY_OUT}")


def _with_files_found_again(ref: RecordRef) -> RecordRef:
    """Raises an error that names the first needed file which is gone or changed."""
    files = []
    for file in ref.files:
        if file.holds_the_record:
            file = _found_again(file)
            if file.sidecar:
                file = replace(file, sidecar=_found_again(file.sidecar))
        files.append(file)
    station_xml = tuple(_found_again(file) for file in ref.station_xml)
    return replace(ref, files=tuple(files), station_xml=station_xml)


def _is_record_of(record: Record, origin: Origin) -> bool:
    return set(origin.record_traces) <= set(traces_of(record.channels))


def _read(ref: RecordRef, more_station_xml: StationXml) -> Record:
    """The record as it is in its files. Its motion's other files help to pair it as before."""
    whereabouts = whereabouts_of(ref)
    motion = whereabouts.motion
    motion = replace(motion, station_xml=motion.station_xml + more_station_xml)
    records, refused = load_motion(motion, ref.settings)
    for record in records:
        if _is_record_of(record, whereabouts.origin):
            # The row may be from a release that did not pair these channels with the others.
            wanted = set(whereabouts.origin.record_traces)
            channels = [channel for channel in record.channels if wanted & set(channel.traces)]
            return replace(record, channels=tuple(channels))
    if refused:
        raise InputError(str(refused[0]))
    raise InputError("its channels no longer make one record; make the table again")


def _check_measures(reloaded: Reloaded, ref: RecordRef) -> None:
    if ref.pga_g is None:
        return
    channels = [reloaded.corrected.channels[place] for place in reloaded.row_channels]
    measures, _ = measures_of(channels, ref.settings.component)
    pga_g = measures["pga_g"] or 0.0
    if not math.isclose(pga_g, ref.pga_g, rel_tol=_SAME_PGA):
        raise InputError(
            f"{channels[0].source} gives a PGA of {pga_g:.4g} g, and the row has "
            f"{ref.pga_g:.4g} g; make the table again"
        )
    for name, in_row in measures_of_row(ref).items():
        if not math.isclose(measures[name] or 0.0, in_row, rel_tol=_SAME_MEASURE):
            raise InputError(
                f"{channels[0].source} gives {name} = {measures[name]:.4g}, and the row has "
                f"{in_row:.4g}; make the table again"
            )


def reload(ref: RecordRef, more_station_xml: StationXml = ()) -> Reloaded:
    """The record, held to its files' checksums and its row's PGA; or else an `InputError`.

    Call it inside `keeping_files_open`. `more_station_xml` stands in for an inventory that was
    given in memory when the table was made.
    """
    with naming(f"{ref.record_id} cannot be read again"):
        if not has_samples(ref):
            raise InputError("it was given in memory, so its table knows of no file")
        try:
            raw = _read(ref, more_station_xml)
        except InputError:
            raw = _read(_with_files_found_again(ref), more_station_xml)

        origin = whereabouts_of(ref).origin
        row_channels = tuple(
            place
            for place, channel in enumerate(raw.channels)
            if set(channel.traces) & set(origin.row_traces)
        )
        raw = replace(raw, record_id=ref.record_id)
        record = corrected(raw, ref.settings, origin.applied)
        reloaded = Reloaded(raw, record, row_channels, origin.applied)
        _check_measures(reloaded, ref)
    return reloaded


def record_of_row(reloaded: Reloaded, ref: RecordRef, corrected: bool = True) -> Record:
    """The whole record, unless the table has a row for every channel: then the row's alone."""
    record = reloaded.corrected if corrected else reloaded.raw
    if ref.settings.component != "as-recorded":
        return record
    channels = tuple(record.channels[place] for place in reloaded.row_channels)
    return replace(record, channels=channels)
