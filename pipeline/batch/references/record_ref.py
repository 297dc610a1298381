"""Where a row's record is, and what was done to it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from pipeline.processing.preparation import NO_REVIEW, Review, is_filtered
from pipeline.reading.addresses import Address, Declaration
from pipeline.reading.grouping import Motion
from pipeline.reading.sources import CheckedFile, Source
from pipeline.records import Channel, Record
from pipeline.settings import Settings
from pipeline.tables.columns import Row

# PGD changes with the low corner, and Arias intensity with any part that a file has lost.
_TELLING_MEASURES = ("pgd_cm", "arias_m_s")
READING_SETTINGS = (
    *("component", "interpolation", "correct", "low_hz", "high_hz", "order", "window"),
    *("dt_s", "units", "skip_lines", "take_lines", "columns", "along_rows", "decimal_comma"),
)


@dataclass(frozen=True)
class FileRef:
    """A file, or a member of an archive, with the SHA-256 of its bytes."""

    path: str  # absolute
    name: str  # as the table's `source` shows it
    sha256: str
    members: tuple[int, ...] = ()  # in an archive, its index at every depth
    # The places among the file's traces of those that the row was measured on; of those that
    # complete its record, such as a vertical; and of those of other records of the same motion.
    traces: tuple[int, ...] = ()
    completing_traces: tuple[int, ...] = ()
    other_traces: tuple[int, ...] = ()
    sidecar: "FileRef | None" = None  # the JSON file that describes one of our exports
    # What the metadata declared of all those traces, in their order: the record and the direction.
    declared: tuple[Declaration, ...] = ()

    @property
    def holds_the_record(self) -> bool:
        return bool(self.traces or self.completing_traces)

    def checked(self) -> CheckedFile:
        return CheckedFile(Source(self.path, self.name, self.members), self.sha256)


@dataclass(frozen=True, kw_only=True)
class RecordRef:
    """Where a row's record is, and what was done to it. `load_record` reads it again.

    `compute_spectra` makes one for every row, in `Spectra.record_refs`, and stores it with the
    table.

    record_id: the row's.
    files: those of the record's motion. Every one has its absolute `path`, its `name`, its
        `members` if it lies in an archive, its `sha256`, and the places of the row's `traces` in
        it. There are none for samples that were given in memory.
    station_xml: the files that converted its counts, if any.
    start_s, end_s: when it was recorded, in seconds since 1970, UTC, if that is known.
    low_corner_hz, high_corner_hz, window_start_s, window_end_s: the corners and the window
        that shakespec applied; None where it applied none, or where `settings` alone decide.
    pga_g: the row's, which the record must give again.
    settings: those that it was read and corrected with.

    >>> import shakespec
    >>> spectra = shakespec.compute_spectra(shakespec.example_record())
    >>> ref = spectra.record_refs["19960810T1812Z_AKT013"]
    >>> ref.files[0].name, ref.files[0].traces, ref.end_s - ref.start_s, ref.low_corner_hz
    ('test.knet', (0,), 59.0, 0.1)
    """

    record_id: str
    files: tuple[FileRef, ...]
    station_xml: tuple[FileRef, ...] = ()
    start_s: float | None = None
    end_s: float | None = None
    low_corner_hz: float | None = None
    high_corner_hz: float | None = None
    window_start_s: float | None = None
    window_end_s: float | None = None
    pga_g: float | None = None
    settings: Settings = field(default_factory=Settings)
    # Other measures of a stored row, by their columns, which show a change that PGA would not.
    _measures: Mapping[str, float] = field(default_factory=dict, repr=False, compare=False)
    # Samples or an inventory that were given in memory. They are not stored with the table.
    _in_memory: "Whereabouts | None" = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Origin:
    """Which of a motion's traces, by their numbers, lie behind a row; and how they were treated."""

    row_traces: Sequence[int]
    record_traces: Sequence[int]
    start_s: float | None = None
    end_s: float | None = None
    applied: Review = NO_REVIEW


@dataclass(frozen=True)
class Whereabouts:
    """A reference in the terms of `pipeline.reading`: a motion, and the row's place in it."""

    motion: Motion
    origin: Origin


def traces_of(channels: Iterable[Channel]) -> list[int]:
    return sorted(number for channel in channels for number in channel.traces)


def applied_review(raw: Record, settings: Settings, reported: Review, asked: Review) -> Review:
    """The corners and the window that shakespec applied to a record.

    `reported` holds those of the record's row, and `asked` those of an analyst. The row reports
    an earlier filter's corner where that is the narrower, and an export's earlier window. What
    was applied is then what the analyst asked for, or else follows from the settings.
    """
    if not is_filtered(raw.channels[0], settings):
        return asked
    headers = [channel.header for channel in raw.channels]
    applied = asked
    if all(header.low_hz != reported.low_corner_hz for header in headers):
        applied = replace(applied, low_corner_hz=reported.low_corner_hz)
    if all(header.high_hz != reported.high_corner_hz for header in headers):
        applied = replace(applied, high_corner_hz=reported.high_corner_hz)
    window_s = (reported.window_start_s, reported.window_end_s)
    if all(header.window_s != window_s for header in headers):
        applied = replace(applied, window_start_s=window_s[0], window_end_s=window_s[1])
    return applied


def origin_of(raw: Record, row_channels: Sequence[Channel], applied: Review) -> Origin:
    """The origin of the row that is measured on these channels of a record as it was read."""
    starts_s = []
    ends_s = []
    for channel in raw.channels:
        if channel.header.start_s is not None:
            starts_s.append(channel.header.start_s)
            ends_s.append(channel.header.start_s + len(channel.acceleration_m_s2) * channel.dt_s)
    return Origin(
        row_traces=traces_of(row_channels),
        record_traces=traces_of(raw.channels),
        start_s=min(starts_s, default=None),
        end_s=max(ends_s, default=None),
        applied=applied,
    )


def settings_for_reading(settings: Settings) -> Settings:
    """The settings that decide a row's record and its PGA, with the defaults for all others."""
    return Settings(**{name: getattr(settings, name) for name in READING_SETTINGS})


def file_ref(file: CheckedFile) -> FileRef:
    return FileRef(file.source.path, file.source.name, file.sha256, file.source.members)


def _file_refs(motion: Motion, origin: Origin) -> tuple[FileRef, ...]:
    row_traces = set(origin.row_traces)
    record_traces = set(origin.record_traces)
    refs = []
    for file, numbered in groupby(enumerate(motion.addresses), key=lambda pair: pair[1].file):
        measured = []
        completing = []
        others = []
        declared = []
        for number, address in numbered:
            if address.declared:
                declared.append(address.declared)
            if number in row_traces:
                measured.append(address.index)
            elif number in record_traces:
                completing.append(address.index)
            else:
                others.append(address.index)
        ref = replace(
            file_ref(file),
            traces=tuple(measured),
            completing_traces=tuple(completing),
            other_traces=tuple(others),
            declared=tuple(declared),
            sidecar=file_ref(address.sidecar) if address.sidecar else None,
        )
        refs.append(ref)
    return tuple(refs)


def record_ref(
    record_id: str, whereabouts: Whereabouts, pga_g: float | None, settings: Settings
) -> RecordRef:
    motion = whereabouts.motion
    origin = whereabouts.origin
    has_held_samples = any(address.channel for address in motion.addresses)
    xml_on_disk = [file for file in motion.station_xml if file.source.held is None]
    needs_memory = has_held_samples or len(xml_on_disk) < len(motion.station_xml)
    return RecordRef(
        record_id=record_id,
        files=() if has_held_samples else _file_refs(motion, origin),
        station_xml=tuple(file_ref(file) for file in xml_on_disk),
        start_s=origin.start_s,
        end_s=origin.end_s,
        low_corner_hz=origin.applied.low_corner_hz,
        high_corner_hz=origin.applied.high_corner_hz,
        window_start_s=origin.applied.window_start_s,
        window_end_s=origin.applied.window_end_s,
        pga_g=pga_g,
        settings=settings,
        _in_memory=whereabouts if needs_memory else None,
    )


def held_to_row(ref: RecordRef, row: Row) -> RecordRef:
    """The reference, with the measures that a stored table's row has."""
    measures = {name: row[name] for name in _TELLING_MEASURES if row.get(name)}
    return replace(ref, pga_g=row.get("pga_g") or ref.pga_g, _measures=measures)


def measures_of_row(ref: RecordRef) -> Mapping[str, float]:
    return ref._measures


def has_samples(ref: RecordRef) -> bool:
    """False for the stored reference of a record that was given in memory."""
    return bool(ref.files or ref._in_memory)


def whereabouts_of(ref: RecordRef) -> Whereabouts:
    """The reverse of `record_ref`."""
    if ref._in_memory:
        return ref._in_memory
    addresses: list[Address] = []
    row_traces = []
    record_traces = []
    for file in ref.files:
        sidecar = file.sidecar.checked() if file.sidecar else None
        indices = sorted(file.traces + file.completing_traces + file.other_traces)
        declarations = dict(zip(indices, file.declared, strict=False))
        for index in indices:
            if index in file.traces:
                row_traces.append(len(addresses))
            if index not in file.other_traces:
                record_traces.append(len(addresses))
            addresses.append(
                Address(file.checked(), index, sidecar, declared=declarations.get(index))
            )
    motion = Motion(tuple(addresses), tuple(file.checked() for file in ref.station_xml))
    applied = Review(ref.low_corner_hz, ref.high_corner_hz, ref.window_start_s, ref.window_end_s)
    return Whereabouts(motion, Origin(row_traces, record_traces, ref.start_s, ref.end_s, applied))
