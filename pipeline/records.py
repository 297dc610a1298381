"""What a record is: one station's channels, in known units, with what their headers say."""

import math
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pipeline import limits
from pipeline.display import as_html, counted
from pipeline.errors import InputError, naming
from pipeline.labels import are_numbered_pair, direction, is_direction, relative_direction_deg
from pipeline.units import G_M_S2, FloatArray, unit_m_s2

if TYPE_CHECKING:
    from obspy import Stream
    from obspy.core.inventory import Response

RIGHT_ANGLE_TOLERANCE_DEG = 3.0
PARALLEL_DEG = 10.0  # horizontals closer than this are one direction, not a pair
_TIME_ID = re.compile(r"\d{8}T\d{4}Z")  # an earthquake's id that is its origin time
# By more than so many degrees of latitude or longitude, two places are not the same.
_EPICENTRES_APART_DEG = 0.6
_STATIONS_APART_DEG = 0.1


@dataclass(frozen=True, slots=True)
class Event:
    """An earthquake, as far as a header knows it."""

    id: str = ""
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    magnitude_type: str = ""
    mechanism: str = ""
    origin_s: float | None = field(default=None, compare=False)  # since 1970, if finer than the id

    def is_other_than(self, other: "Event") -> bool:
        """Whether two headers cannot be describing one earthquake, even a revised one."""
        # A name or a catalogue number says nothing against an origin time.
        ids_are_alike = bool(_TIME_ID.fullmatch(self.id)) == bool(_TIME_ID.fullmatch(other.id))
        ids_differ = self.id and other.id and self.id != other.id
        if ids_are_alike and ids_differ:
            return True
        return _lie_apart(self, other, _EPICENTRES_APART_DEG)


def _lie_apart(first: "Event | Site", second: "Event | Site", degrees: float) -> bool:
    """Whether latitudes or longitudes that both have differ so much, the short way round."""
    coordinates = ((first.latitude, second.latitude), (first.longitude, second.longitude))
    for first_deg, second_deg in coordinates:
        if first_deg is None or second_deg is None:
            continue
        if degrees < abs(first_deg - second_deg) < 360 - degrees:
            return True
    return False


@dataclass(frozen=True, slots=True)
class Site:
    """Where a sensor stands. `location` tells apart the sensors of one station."""

    station: str
    name: str = ""
    latitude: float | None = None
    longitude: float | None = None
    vs30_m_s: float | None = None
    location: str = ""
    placement: str = "surface"  # or "borehole", "structural", "seabed"
    network: str = ""

    def is_other_than(self, other: "Site") -> bool:
        """Whether two stations that share a code are known to be different ones."""
        if self.network and other.network:
            return self.network.upper() != other.network.upper()
        return _lie_apart(self, other, _STATIONS_APART_DEG)


@dataclass(frozen=True, slots=True)
class Fault:
    """Something that screening saw. Times are from the record's first sample as it was read."""

    flag: str
    quality: str  # "doubtful" or "bad"
    note: str
    start_s: float = 0.0
    end_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Header:
    """One channel's description, in the same terms for every format."""

    format: str
    site: Site
    label: str  # the direction as the file spells it
    correction: str  # "raw", "agency", "shakespec" or "unknown"
    event: Event = Event()
    vertical: bool = False
    azimuth_deg: float | None = None
    number: str = ""  # tells apart channels of one station that share a label
    start_s: float | None = None  # since 1970, UTC
    recording: str = ""  # tells apart a station's recordings where the start is unknown
    take: str = ""  # names one run of one recorder, whose channels all begin together
    record_id: str = ""  # the publisher's, if it has one
    low_hz: float | None = None  # the high-pass corner already applied
    usable_hz: float | None = None
    sensor_hz: float | None = None
    sensor_damping: float | None = None
    bandlimited: bool = False  # what `interpolation="auto"` takes between samples
    initial_velocity_m_s: float = 0.0
    initial_displacement_m: float = 0.0
    film: bool = False
    simulated: bool = False
    notes: tuple[str, ...] = ()
    high_hz: float | None = None  # the low-pass corner already applied
    highest_usable_hz: float | None = None
    usable_band: str = ""  # "measured", "stated" or "assumed"
    window_s: tuple[float, float] | None = None  # the part of the file that was kept
    faults: tuple[Fault, ...] = ()
    scale_factor: float | None = None  # by which a design suite multiplied it
    matching: str = ""  # "matched" or "match-failed", once its spectrum has been adjusted
    reviewed_quality: str = ""  # a reviewer's verdict, which an exported record keeps
    review_note: str = ""
    artificial: bool = False  # it was made to fit a target, and was never recorded


@dataclass(frozen=True, eq=False)
class Channel:
    """One accelerogram. Velocity and displacement are kept where an agency's file has them.

    >>> import shakespec
    >>> channel = shakespec.read_records(shakespec.example_record())[0].channels[0]
    >>> channel.header.label, channel.dt_s, len(channel.acceleration_m_s2)
    ('EW', 0.01, 5900)
    """

    acceleration_m_s2: FloatArray
    dt_s: float
    header: Header
    source: str = ""
    velocity_m_s: FloatArray | None = None
    displacement_m: FloatArray | None = None
    # A seismometer's ObsPy response, while its pieces are being read and are still in counts.
    seismometer: "Response | None" = field(default=None, repr=False)
    counts: FloatArray | None = field(default=None, repr=False)  # and those counts, afterwards
    # While it is as it was read: which of its motion's traces it was made from.
    traces: tuple[int, ...] = field(default=(), repr=False)

    def __repr__(self) -> str:
        return (
            f"<Channel {self.header.label} of {self.header.site.station}: "
            f"{len(self.acceleration_m_s2)} samples at {self.dt_s:g} s, peak {_peak_g(self):.3g} g>"
        )


def with_notes(channel: Channel, *notes: str) -> Channel:
    return replace(channel, header=replace(channel.header, notes=(*channel.header.notes, *notes)))


def with_samples(channel: Channel, acceleration_m_s2: FloatArray, **changes: Any) -> Channel:
    """The channel with other samples, which start from rest, and with changes to its header."""
    header = replace(
        channel.header, initial_velocity_m_s=0.0, initial_displacement_m=0.0, **changes
    )
    return Channel(acceleration_m_s2, channel.dt_s, header, channel.source)


def _peak_g(channel: Channel) -> float:
    """The peak about the mean, which in a raw channel is an offset and no motion."""
    samples = channel.acceleration_m_s2
    return float(np.abs(samples - samples.mean()).max() / G_M_S2)


def fingerprint(samples: FloatArray) -> int:
    """Tells whether a trace's samples are still those that its velocity was stored with."""
    return zlib.crc32(samples.tobytes())


@dataclass(frozen=True, eq=False)
class Record:
    """The channels of one motion at one place: at most two horizontals, then a vertical.

    >>> import shakespec
    >>> record = shakespec.read_records(shakespec.example_record())[0]
    >>> record.header.site.station, record.header.event.magnitude, len(record.horizontals)
    ('AKT013', 5.9, 1)
    """

    record_id: str
    channels: tuple[Channel, ...]
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        channels = self.channels
        if isinstance(channels, Channel):
            channels = (channels,)
        is_sequence = isinstance(channels, tuple | list)
        if not is_sequence or not all(isinstance(channel, Channel) for channel in channels):
            raise InputError("a Record holds Channels; to make one of samples, call from_arrays")
        object.__setattr__(self, "channels", tuple(channels))

    @property
    def header(self) -> Header:
        """The first channel's header, whose event and site stand for the record."""
        return self.channels[0].header

    @property
    def horizontals(self) -> tuple[Channel, ...]:
        """The channels not known to be vertical."""
        return tuple(channel for channel in self.channels if not channel.header.vertical)

    @classmethod
    def from_arrays(
        cls,
        channels: Mapping[str, ArrayLike] | ArrayLike,
        dt_s: float,
        units: str,
        *,
        record_id: str = "record",
        station: str = "",
        raw: bool = False,
    ) -> "Record":
        """A record of one series, or of several by their directions: "EW", "270", "H1", "UP".

        channels: one series of accelerations; or several by their directions, in a dictionary or
            as the columns of a data frame.
        dt_s: the time step, in s.
        units: of the samples: "g", "gal", "m/s2" and so on.
        record_id, station: the record's name, and its station's if that is another.
        raw: whether the samples are still to be corrected; otherwise they are taken as they are.

        >>> wave = np.sin(np.arange(1000) / 10)
        >>> Record.from_arrays({"EW": wave, "NS": wave / 2}, 0.01, "m/s2", record_id="test")
        <Record test: EW NS, 10 s, peak 0.102 g, correction unknown>
        """
        record_id = str(record_id)
        site = Site(str(station or record_id))
        correction = "raw" if raw else "unknown"
        labelled_channels = []
        with naming(record_id):
            dt_s = _checked_step_s(dt_s)
            for label, samples in _series_by_label(channels).items():
                header = _header_of_array(site, str(label), correction)
                acceleration_m_s2 = checked_samples(samples) * unit_m_s2(units)
                labelled_channels.append(Channel(acceleration_m_s2, dt_s, header, record_id))
            labelled_channels.sort(key=lambda channel: channel.header.vertical)
            record = cls(record_id, tuple(labelled_channels))
            _check_directions(record)
        return record

    def to_stream(self) -> "Stream":
        """The channels as ObsPy traces in m/s², which shakespec takes back as this record.

        >>> Record.from_arrays({"EW": [0, 50, 0]}, 0.01, "gal").to_stream()[0].data.tolist()
        [0.0, 0.5, 0.0]
        """
        from obspy import Stream, Trace

        stream = Stream()
        for channel in self.channels:
            header = replace(channel.header, record_id=self.record_id)
            trace = Trace(channel.acceleration_m_s2.copy(), trace_stats(header, channel.dt_s))
            if channel.velocity_m_s is not None and channel.displacement_m is not None:
                trace.stats.velocity_m_s = channel.velocity_m_s.copy()
                trace.stats.displacement_m = channel.displacement_m.copy()
                trace.stats.fingerprint = fingerprint(trace.data)
            stream.append(trace)
        return stream

    def __repr__(self) -> str:
        labels = " ".join(channel.header.label for channel in self.channels)
        seconds = max(len(channel.acceleration_m_s2) * channel.dt_s for channel in self.channels)
        words = _correction_in_words(self.header.correction)
        peak_g = max(map(_peak_g, self.channels))
        return f"<Record {self.record_id}: {labels}, {seconds:.4g} s, peak {peak_g:.3g} g, {words}>"

    def _repr_html_(self) -> str:
        rows = [
            {
                "channel": channel.header.label,
                "dt_s": channel.dt_s,
                "samples": len(channel.acceleration_m_s2),
                "peak_g": _peak_g(channel),
                "source": channel.source,
            }
            for channel in self.channels
        ]
        return as_html(repr(self), rows, self.notes)


def _correction_in_words(correction: str) -> str:
    if correction == "raw":
        return "raw"
    if correction == "unknown":
        return "correction unknown"
    return f"corrected by {correction}"


def checked_samples(samples: ArrayLike) -> FloatArray:
    """A user's series as a new array of finite numbers."""
    try:
        array: np.ma.MaskedArray = np.ma.asarray(samples)
        if array.dtype.kind in "cMm":  # NumPy would make floats of complex numbers, and of times
            raise TypeError
        values = np.ma.filled(array.astype(float), np.nan)
    except (TypeError, ValueError):
        raise InputError("a channel's samples must be numbers") from None
    if values.ndim != 1:
        raise InputError(
            "a channel is one series; give several by direction: {'EW': ..., 'NS': ...}"
        )
    limits.check_samples(len(values))
    if not np.isfinite(values).all():
        raise InputError(f"sample {np.isfinite(values).argmin() + 1} is not a finite number")
    return values


def _checked_step_s(dt_s: float) -> float:
    try:
        step_s = float(dt_s)
    except (TypeError, ValueError):
        raise InputError("dt_s, which comes before the units, must be one time step in s") from None
    limits.check_step(step_s)
    return step_s


def _series_by_label(channels: Any) -> Mapping[str, ArrayLike]:
    """From a dictionary, a data frame, or one series whose direction is unknown."""
    if isinstance(channels, Mapping):
        return channels
    if not hasattr(channels, "columns"):
        return {"unknown": channels}
    labels = [str(column) for column in channels.columns]
    # A column of times must not pass for a horizontal, nor pandas's 0 and 1 for azimuths.
    are_directions = all(isinstance(name, str) and is_direction(name) for name in channels.columns)
    if len(set(labels)) < len(labels) or not are_directions:
        raise InputError(
            "a data frame's columns must be different directions, such as EW, NS and UD; "
            f"not {', '.join(labels[:5])}"
        )
    return {label: channels[label] for label in labels}


def _header_of_array(site: Site, label: str, correction: str) -> Header:
    is_vertical, azimuth_deg = direction(label)
    return Header("arrays", site, label, correction, vertical=is_vertical, azimuth_deg=azimuth_deg)


def _check_directions(record: Record) -> None:
    horizontals = [channel.header for channel in record.horizontals]
    vertical_count = len(record.channels) - len(horizontals)
    if not record.channels or len(horizontals) > 2 or vertical_count > 1:
        raise InputError(
            "a record has up to two horizontals and one vertical, such as EW, NS and UD; this has "
            f"{counted(len(horizontals), 'horizontal')} among "
            f"{counted(len(record.channels), 'channel')}"
        )
    if len(horizontals) < 2:
        return
    first, second = horizontals
    are_apart = (angle_between_deg(first, second) or 0) >= PARALLEL_DEG
    if not are_apart and not are_numbered_pair(first.label, second.label):
        raise InputError(
            f"{first.label} and {second.label} are not known as two horizontal directions; "
            "name them EW and NS, H1 and H2, or by their azimuths"
        )


def trace_stats(header: Header, dt_s: float) -> dict[str, object]:
    """The stats of an ObsPy trace that carries our header."""
    return {
        "network": header.site.network,
        "station": header.site.station,
        "channel": header.label,
        "delta": dt_s,
        "starttime": header.start_s or 0,
        "shakespec": header,
    }


def angle_between_deg(first: Header, second: Header) -> float | None:
    """The angle between two horizontals' axes, 0 to 90, or None if the headers do not say."""
    first_deg = first.azimuth_deg
    second_deg = second.azimuth_deg
    if first_deg is None or second_deg is None:
        first_deg = relative_direction_deg(first.label)
        second_deg = relative_direction_deg(second.label)
    if first_deg is None or second_deg is None:
        return None
    cosine = math.cos(math.radians(first_deg - second_deg))
    return math.degrees(math.acos(abs(cosine)))
