"""What a record is: one station's channels, in known units, with what their headers say."""

import math
import re
from dataclasses import dataclass

from pipeline.units import FloatArray

_TIME_ID = re.compile(r"\d{8}T\d{4}Z")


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

    def is_other_than(self, other: "Event") -> bool:
        """Whether two headers cannot be describing one earthquake, even a revised one."""
        # A name or a catalogue number says nothing against an origin time.
        alike = bool(_TIME_ID.fullmatch(self.id)) == bool(_TIME_ID.fullmatch(other.id))
        if alike and self.id and other.id and self.id != other.id:
            return True
        pairs = ((self.latitude, other.latitude), (self.longitude, other.longitude))
        return any(a is not None and b is not None and 0.6 < abs(a - b) < 359.4 for a, b in pairs)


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


@dataclass(frozen=True, eq=False)
class Channel:
    """One accelerogram. Velocity and displacement are kept where an agency's file has them.

    >>> import pipeline
    >>> channel = pipeline.read_records(pipeline.example_record())[0].channels[0]
    >>> channel.header.label, channel.dt_s, len(channel.acceleration_m_s2)
    ('EW', 0.01, 5900)
    """

    acceleration_m_s2: FloatArray
    dt_s: float
    header: Header
    source: str = ""
    velocity_m_s: FloatArray | None = None
    displacement_m: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class Record:
    """The channels of one motion at one place: at most two horizontals, then a vertical.

    >>> import pipeline
    >>> record = pipeline.read_records(pipeline.example_record())[0]
    >>> record.header.site.station, record.header.event.magnitude, len(record.horizontals)
    ('AKT013', 5.9, 1)
    """

    record_id: str
    channels: tuple[Channel, ...]
    notes: tuple[str, ...] = ()

    @property
    def header(self) -> Header:
        """The first channel's header, whose event and site stand for the record."""
        return self.channels[0].header

    @property
    def horizontals(self) -> tuple[Channel, ...]:
        """The channels not known to be vertical."""
        return tuple(channel for channel in self.channels if not channel.header.vertical)


_COMPASS = {
    **dict.fromkeys(("N", "NS", "NORTH"), 0.0),
    **dict.fromkeys(("E", "EW", "EAST"), 90.0),
    **dict.fromkeys(("S", "SN", "SOUTH"), 180.0),
    **dict.fromkeys(("W", "WE", "WEST"), 270.0),
}
_VERTICAL = {"UP", "UD", "U", "Z", "V", "DWN", "DOWN", "DN", "VER", "VERT", "VRT", "VERTICAL"}
_VERTICAL |= {"DU", "UPDOWN", "UPD", "UPDO", "VT", "VE", "VERTICALUP", "ZZ"}
_ALONG_ACROSS = {"L": 0, "LONG": 0, "LN": 0, "RAD": 0, "R": 0, "H1": 0, "X": 0, "FN": 0, "SN": 0}
_ALONG_ACROSS |= {"T": 90, "TRAN": 90, "TR": 90, "TAN": 90, "H2": 90, "Y": 90, "FP": 90, "SP": 90}


def instrument(label: str) -> str:
    """The band and instrument letters of a SEED channel code; empty for any other label."""
    return label[:2] if re.fullmatch(r"[HBECDS][NLGH][A-Z0-9]", label) else ""


def direction(label: str) -> tuple[bool, float | None]:
    """Whether a channel's label means the vertical, and its azimuth if it gives one.

    >>> [direction(label) for label in ("U-D", "270", "HNE", "N76W", "Tran")]
    [(True, None), (False, 270.0), (False, 90.0), (False, 284.0), (False, None)]
    """
    text = label.upper().replace("-", "").replace(" ", "")
    if re.fullmatch(r"(NS|EW|UD)[12]", text):  # KiK-net
        text = text[:2]
    elif text not in _VERTICAL and instrument(text):
        text = text[2] if text[2] in "NEZUV" else ""
    if text in _VERTICAL:
        return True, None
    if text.isdecimal() and len(text) <= 3:
        return False, float(text) % 360
    if len(text) in (3, 4) and text[0] in "NS" and text[-1] in "EW" and text[1:-1].isdecimal():
        turn = float(text[1:-1]) * (1 if text[0] + text[-1] in ("NE", "SW") else -1)
        return False, (_COMPASS[text[0]] + turn) % 360
    return False, _COMPASS.get(text)


def angle_between_deg(first: Header, second: Header) -> float | None:
    """The angle between two horizontals' axes, 0 to 90, or None if the headers do not say."""
    one, other = first.azimuth_deg, second.azimuth_deg
    if one is None or other is None:
        one, other = (_ALONG_ACROSS.get(header.label.upper()) for header in (first, second))
    if one is None or other is None:
        return None
    return math.degrees(math.acos(abs(math.cos(math.radians(one - other)))))
