"""What the words in files mean: a channel's direction, a fault's mechanism, a site's class."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from numbers import Real

from pipeline.errors import InputError, warn

_AZIMUTHS_DEG = {
    **dict.fromkeys(("N", "NS", "NORTH", "NOR", "NORTHSOUTH", "NORTE", "NORD", "KG"), 0.0),
    **dict.fromkeys(("E", "EW", "EAST", "EAS", "EASTWEST", "ESTE", "EST", "EO", "DB"), 90.0),
    **dict.fromkeys(("S", "SN", "SOUTH", "SOUTHNORTH"), 180.0),
    **dict.fromkeys(("W", "WE", "WEST", "WESTEAST"), 270.0),
    **dict.fromkeys(("NORTESUR", "NORDSUD"), 0.0),
    **dict.fromkeys(("ESTEOESTE", "ESTOVEST"), 90.0),
}
_VERTICAL = {
    *("UP", "U", "DOWN", "DWN", "DN", "UD", "DU", "UPDOWN", "UPD", "UPDO", "Z", "ZZ"),
    *("V", "VE", "VT", "VER", "VERT", "VRT", "VERTICAL", "VERTICALUP", "VERTICALE"),
    *("V1", "V2", "V3"),  # Iran's channels are L1, V2 and T3
}
# Further languages' words for the directions, which can hardly mean anything else.
_WORDS_OF_DIRECTION = {
    "NS": r"nord[-_ ]?s(?:ü|ue)d|norte[-_ ]?sul|kuzey[-_ ]?g[uü]ney|с-?ю|север[-_ ]?юг",
    "EW": r"ost[-_ ]?west|est[-_ ]?ouest|leste[-_ ]?oeste|do[gğ]u[-_ ]?bat[iı]|в-?з"
    r"|восток[-_ ]?запад",
    "UD": r"vertikal(?:e[nrs]?|komponente)?|verticaal|verticali|d[uü][sş]ey|dikey|pionow[aey]"
    r"|верт(?:икал[а-я]{0,6})?|κατακ[οό]ρυφ[α-ω]{1,2}|قائم|عمود[یي]",
}
# These scripts put no space around a word. 상하이 is Shanghai.
_SIGNS_OF_DIRECTION = {
    "NS": "南北|남북",
    "EW": "东西|東西|동서",
    "UD": "上下|[竖豎][向直]|垂[直向]|[鉛铅]直|수직|연직|상하(?!이)",
}
# A pattern for any of them, among other words.
FOREIGN_DIRECTION = (
    rf"(?<![^\W\d_])(?i:{'|'.join(_WORDS_OF_DIRECTION.values())})(?![^\W\d_])"
    rf"|{'|'.join(_SIGNS_OF_DIRECTION.values())}"
)
_FOREIGN_DIRECTIONS = {
    label: re.compile(rf"(?i){words}|{_SIGNS_OF_DIRECTION[label]}")
    for label, words in _WORDS_OF_DIRECTION.items()
}
# Two horizontals that are known to be at right angles, though their azimuths are not.
_ALONG = {
    *("L", "LONG", "LN", "LON", "LONGITUDINAL", "L1", "L2", "L3"),
    *("R", "RAD", "RADL", "RADIAL", "H1", "HOR1", "X", "FN", "FAULTNORMAL", "SN"),
}
_ACROSS = {
    *("T", "TRAN", "TR", "TRA", "TRANS", "TRANSVERSE", "TRANSVERSAL", "T1", "T2", "T3"),
    *("TAN", "TANG", "H2", "HOR2", "Y", "FP", "FAULTPARALLEL", "SP"),
}
# Band and instrument, orientation, and the location code that PEER may put after them.
_SEED_CODE = re.compile(
    r"(?P<instrument>[HBECDS][NLGH])(?P<orientation>[A-Z0-9])"
    r"[._]?(?P<location>\d\d|[A-Z]\d|\d[A-Z]|--|__)?"
)
_TELLING_ORIENTATIONS = "NEZUVRTXY"  # SEED's others, such as 1 and 2, give no direction
_PUNCTUATION_OR_DEGREES = re.compile(r"[-+_\s]|(?<=\d)\s*(DEG(REES?)?|°)\.?$")
_KIK_NET_LABEL = re.compile(r"(NS|EW|UD)[12]")  # the number is that of the sensor
_AZIMUTH = re.compile(r"[0-9]{1,3}(\.[0-9]+)?")
_BEARING = re.compile(r"(?P<pole>[NS])(?P<degrees>[0-9]{1,2})(?P<side>[EW])")  # such as N76W
# Two labels with a space between, which differ only in a number: 1 or 2, and then 2 or 3.
_NUMBERED_PAIR = re.compile(r"(\D*)[12] \1[23]")
# Words before a number that count something other than a sensor's axes.
_NOT_A_SENSOR = re.compile(
    r"COLUMN|FLOOR|LEVEL|STOR|LAYER|NODE|EQ|EARTHQ|EVENT|REC|GM|MOTION|SITE|STA|CASE|RUN"
)


def instrument(label: str) -> str:
    """What tells a SEED channel's sensor from a station's others; empty for any other label.

    >>> instrument("HNE"), instrument("BH100"), instrument("270")
    ('HN', 'BH00', '')
    """
    code = _SEED_CODE.fullmatch(label)
    if not code:
        return ""
    return code["instrument"] + (code["location"] or "")


def translated(word: str) -> str:
    """NS, EW or UD for a word of `FOREIGN_DIRECTION`. Any other word is kept.

    >>> [translated(word) for word in ("东西", "Düşey", "HNE")]
    ['EW', 'UD', 'HNE']
    """
    for label, pattern in _FOREIGN_DIRECTIONS.items():
        if pattern.fullmatch(word):
            return label
    return word


def _orientation(label: str) -> str:
    """A label without its punctuation, its instrument or the word for degrees."""
    text = translated(label.strip()).upper()
    code = _SEED_CODE.fullmatch(text)
    if code and text not in _VERTICAL:
        if code["orientation"] not in _TELLING_ORIENTATIONS:
            return ""
        return code["orientation"]
    text = _PUNCTUATION_OR_DEGREES.sub("", text)
    if _KIK_NET_LABEL.fullmatch(text):
        return text[:2]
    return text


def _azimuth_deg(orientation: str) -> float | None:
    """Clockwise from north, for a number, a surveyor's bearing or a point of the compass."""
    if _AZIMUTH.fullmatch(orientation):
        return float(orientation) % 360
    bearing = _BEARING.fullmatch(orientation)
    if not bearing:
        return _AZIMUTHS_DEG.get(orientation)
    pole_deg = _AZIMUTHS_DEG[bearing["pole"]]
    turns_clockwise = bearing["pole"] + bearing["side"] in ("NE", "SW")
    if turns_clockwise:
        return (pole_deg + float(bearing["degrees"])) % 360
    return (pole_deg - float(bearing["degrees"])) % 360


@lru_cache(maxsize=256)
def direction(label: str) -> tuple[bool, float | None]:
    """Whether a channel's label means the vertical, and its azimuth if it gives one.

    >>> [direction(label) for label in ("U-D", "270", "HNE", "N76W", "Tran", "BHZ00")]
    [(True, None), (False, 270.0), (False, 90.0), (False, 284.0), (False, None), (True, None)]
    """
    orientation = _orientation(label)
    if orientation in _VERTICAL:
        return True, None
    return False, _azimuth_deg(orientation)


def relative_direction_deg(label: str) -> float | None:
    """0 or 90 for directions known only in relation to one another, such as L and T."""
    orientation = _orientation(label)
    if orientation in _ALONG:
        return 0.0
    if orientation in _ACROSS:
        return 90.0
    return None


def is_direction(label: str) -> bool:
    """Whether a label names a channel by its direction or by a SEED code."""
    return gives_direction(label) or bool(instrument(label.upper()))


def gives_direction(label: str) -> bool:
    """Whether a label says which way a channel points. A code such as CH3 does not."""
    return direction(label) != (False, None) or relative_direction_deg(label) is not None


def is_vertical(label: str) -> bool:
    return direction(label)[0]


def counts_records(word: str) -> bool:
    """Whether a number after this word counts something other than a sensor's axes."""
    return bool(_NOT_A_SENSOR.match(word.upper()))


def are_numbered_pair(first: str, second: str) -> bool:
    """Whether two labels number the horizontals of one sensor.

    >>> are_numbered_pair("HN1", "HN2"), are_numbered_pair("column1", "column2")
    (True, False)
    """
    low, high = sorted((first.upper(), second.upper()))
    if instrument(low) and instrument(low) == instrument(high):
        # Their location codes agree, and are set aside.
        low = low[:3]
        high = high[:3]
    if low == high or counts_records(low):
        return False
    return bool(_NUMBERED_PAIR.fullmatch(f"{low} {high}"))


MECHANISMS = ("strike-slip", "normal", "reverse")
_MECHANISM_WORDS = {
    "": ("", "u", "unknown", "unspecified", "none", "nan", "o", "oblique", "999"),
    "strike-slip": ("strikeslip", "ss", "rightlateral", "leftlateral"),
    "normal": ("normal", "nf", "nm", "ns", "n", "no", "normaloblique", "obliquenormal"),
    "reverse": (
        *("reverse", "rev", "rv", "rs", "r", "thrust", "tf", "ts"),
        *("ro", "reverseoblique", "obliquereverse"),
    ),
}


def find_mechanism(text: str) -> str | None:
    """One of `MECHANISMS`; empty for unknown; None if the text names no mechanism.

    Oblique faults count with their dip-slip kind.

    >>> [find_mechanism(text) for text in ("Thrust faulting", "normal-oblique", "U", "odd")]
    ['reverse', 'normal', '', None]
    """
    word = re.sub(r"[\W_]|faulting|fault", "", text.lower())
    for mechanism, words in _MECHANISM_WORDS.items():
        if word in words:
            return mechanism
    return None


def mechanisms(values: Iterable[object]) -> list[str]:
    """Each value as one of `MECHANISMS`, or empty where it is unknown."""
    values = list(values)
    codes = [value for value in values if isinstance(value, Real) and not math.isnan(value)]
    if codes:
        warn(f"mechanism {codes[0]} is taken as unknown; write {', '.join(MECHANISMS)}")
    texts = [value if isinstance(value, str) else "" for value in values]
    mechanism_by_text = {}
    for text in set(texts):
        mechanism = find_mechanism(text)
        if mechanism is None:
            raise InputError(f"mechanism {text!r} is not {', '.join(MECHANISMS)} or unknown")
        mechanism_by_text[text] = mechanism
    return [mechanism_by_text[text] for text in texts]


_SITE_CLASSES = {"rock": 1.0, "soil": 2.0, "stiffsoil": 2.0, "soft": 3.0, "softsoil": 3.0}


def site_class_number(text: str) -> float | None:
    """1 for rock, 2 for soil and 3 for soft soil."""
    return _SITE_CLASSES.get(re.sub(r"[\W_]", "", text.lower()))


_PLACEMENT_WORDS = {
    "borehole": r"\b(bore ?hole|down ?-?hole)\b",
    "seabed": r"\b(sea ?bed|sea ?floor|ocean.bottom)\b",
    "structural": r"\b(basement|bsmt|roof|(2nd|3rd|\d+th) +floor|dam crest)\b"
    r"|^(building|structure|structural|bridge|dam)$",
    "surface": r"^(surface|free.?field|ground( level)?)$",
}


def placement_named(text: str) -> str:
    """Where a table's words put a sensor; empty if they do not say.

    >>> [placement_named(text) for text in ("Downhole", "BASEMENT", "Free field", "Fire Station")]
    ['borehole', 'structural', 'surface', '']
    """
    words = text.strip().lower()
    for placement, pattern in _PLACEMENT_WORDS.items():
        if re.search(pattern, words):
            return placement
    return ""


# FDSN codes of networks that lie within one region.
_NETWORK_REGIONS = {
    "california": ("CE", "CI", "BK", "NC", "AZ", "PG", "WR", "LA"),
    "italy": ("IT", "IV"),
    "japan": ("BO", "JP"),
    "iran": ("I1",),
    "new-zealand": ("NZ",),
    "taiwan": ("TW",),
    "turkey": ("TK", "TU", "KO"),
    "greece": ("HI", "HL"),
    "alaska": ("AK",),
}


def region_of(network: str) -> str:
    """The region in which a network lies; empty if it is not known, or spans several.

    >>> region_of("BO"), region_of("IU")
    ('japan', '')
    """
    for region, networks in _NETWORK_REGIONS.items():
        if network in networks:
            return region
    return ""
