"""What the words in files mean: a channel's direction, a fault's mechanism, a site's class."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from pipeline.errors import InputError

_COMPASS = {
    **dict.fromkeys(("N", "NS", "NORTH", "NOR", "NORTHSOUTH", "NORTE", "NORD", "KG", "南北"), 0.0),
    **dict.fromkeys(
        ("E", "EW", "EAST", "EAS", "EASTWEST", "ESTE", "EST", "EO", "DB", "東西"), 90.0
    ),
    **dict.fromkeys(("S", "SN", "SOUTH", "SOUTHNORTH"), 180.0),
    **dict.fromkeys(("W", "WE", "WEST", "WESTEAST"), 270.0),
}
_VERTICAL = {"UP", "UD", "U", "Z", "V", "DWN", "DOWN", "DN", "VER", "VERT", "VRT", "VERTICAL"}
_VERTICAL |= {
    "DU",
    "UPDOWN",
    "UPD",
    "UPDO",
    "VT",
    "VE",
    "VERTICALUP",
    "ZZ",
    "VERTICALE",
    "上下",
    "DÜŞEY",
}
_VERTICAL |= {"V1", "V2", "V3"}  # Iran's L1, V2, T3
_ALONG = {"L", "LONG", "LN", "LON", "LONGITUDINAL", "L1", "L2", "L3", "R", "RAD", "RADL", "RADIAL"}
_ALONG |= {"H1", "X", "FN", "SN"}
_ACROSS = {"T", "TRAN", "TR", "TRA", "TRANS", "TRANSVERSE", "TRANSVERSAL", "T1", "T2", "T3", "TAN"}
_ACROSS |= {"TANG", "H2", "Y", "FP", "SP"}
# Band and instrument, orientation, and the location code that PEER may put after them.
_SEED_CODE = re.compile(r"([HBECDS][NLGH])([A-Z0-9])[._]?(\d\d|[A-Z]\d|\d[A-Z]|--|__)?")


_NOT_A_SENSOR = re.compile(
    r"COLUMN|FLOOR|LEVEL|STOR|LAYER|NODE|EQ|EARTHQ|EVENT|REC|GM|MOTION|SITE|STA|CASE|RUN"
)


def instrument(label: str) -> str:
    """What tells a SEED channel's sensor from a station's others; empty for any other label.

    >>> instrument("HNE"), instrument("BH100"), instrument("270")
    ('HN', 'BH00', '')
    """
    code = _SEED_CODE.fullmatch(label)
    return code[1] + (code[3] or "") if code else ""


def _orientation(label: str) -> str:
    """A label without its punctuation, its instrument or the word for degrees."""
    text = label.upper().strip()
    if text not in _VERTICAL and (code := _SEED_CODE.fullmatch(text)):
        return code[2] if code[2] in "NEZUVRTXY" else ""
    text = re.sub(r"[-_\s]|(?<=\d)\s*(DEG(REES?)?|°)\.?$", "", text)
    return text[:2] if re.fullmatch(r"(NS|EW|UD)[12]", text) else text  # KiK-net's


@lru_cache(maxsize=256)
def direction(label: str) -> tuple[bool, float | None]:
    """Whether a channel's label means the vertical, and its azimuth if it gives one.

    >>> [direction(label) for label in ("U-D", "270", "HNE", "N76W", "Tran", "BHZ00")]
    [(True, None), (False, 270.0), (False, 90.0), (False, 284.0), (False, None), (True, None)]
    """
    text = _orientation(label)
    if text in _VERTICAL:
        return True, None
    if re.fullmatch(r"[0-9]{1,3}(\.[0-9]+)?", text):
        return False, float(text) % 360
    if bearing := re.fullmatch(r"([NS])([0-9]{1,2})([EW])", text):
        turn = float(bearing[2]) * (1 if bearing[1] + bearing[3] in ("NE", "SW") else -1)
        return False, (_COMPASS[bearing[1]] + turn) % 360
    return False, _COMPASS.get(text)


def relative_direction_deg(label: str) -> float | None:
    """0 or 90 for directions known only in relation to one another, such as L and T."""
    text = _orientation(label)
    return 0.0 if text in _ALONG else 90.0 if text in _ACROSS else None


def is_direction(label: str) -> bool:
    known = direction(label) != (False, None) or relative_direction_deg(label) is not None
    return known or bool(instrument(label.upper()))


def are_numbered_pair(first: str, second: str) -> bool:
    """Whether two labels number the horizontals of one sensor.

    >>> are_numbered_pair("HN1", "HN2"), are_numbered_pair("column1", "column2")
    (True, False)
    """
    low, high = sorted((first.upper(), second.upper()))
    if instrument(low) and instrument(low) == instrument(high):
        low, high = low[:3], high[:3]
    numbered = re.fullmatch(r"(\D*)[12] \1[23]", f"{low} {high}")
    return bool(numbered) and low != high and not _NOT_A_SENSOR.match(low)


MECHANISMS = ("strike-slip", "normal", "reverse")
_MECHANISM_WORDS = {
    "": ("", "u", "unknown", "unspecified", "none", "nan", "o", "oblique", "999"),
    "strike-slip": ("strikeslip", "ss", "rightlateral", "leftlateral"),
    "normal": ("normal", "nf", "nm", "ns", "n", "no", "normaloblique", "obliquenormal"),
    "reverse": (
        "reverse",
        "thrust",
        "tf",
        "ts",
        "rv",
        "rs",
        "r",
        "ro",
        "reverseoblique",
        "obliquereverse",
        "rev",
    ),
}


def find_mechanism(text: str) -> str | None:
    """One of `MECHANISMS`; empty for unknown; None if the text names no mechanism.

    Oblique faults count with their dip-slip kind.

    >>> [find_mechanism(text) for text in ("Thrust faulting", "normal-oblique", "U", "odd")]
    ['reverse', 'normal', '', None]
    """
    word = re.sub(r"[\W_]|faulting|fault", "", text.lower())
    return next((name for name, words in _MECHANISM_WORDS.items() if word in words), None)


def mechanisms(values: Iterable[Any]) -> list[str]:
    """Each value as one of `MECHANISMS`, or empty where it is unknown."""
    texts = [value if isinstance(value, str) else "" for value in values]
    known = {}
    for text in set(texts):
        if (found := find_mechanism(text)) is None:
            raise InputError(f"mechanism {text!r} is not {', '.join(MECHANISMS)} or unknown")
        known[text] = found
    return [known[text] for text in texts]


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
    return next((kind for kind, own in _PLACEMENT_WORDS.items() if re.search(own, words)), "")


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
    """
    >>> region_of("BO"), region_of("IU")
    ('japan', '')
    """
    return next((name for name, codes in _NETWORK_REGIONS.items() if network in codes), "")
