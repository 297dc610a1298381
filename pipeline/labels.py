"""What the words in files mean: a channel's direction, a fault's mechanism, a site's class."""

import re
from collections.abc import Iterable
from typing import Any

from pipeline.errors import InputError

_COMPASS = {
    **dict.fromkeys(("N", "NS", "NORTH"), 0.0),
    **dict.fromkeys(("E", "EW", "EAST"), 90.0),
    **dict.fromkeys(("S", "SN", "SOUTH"), 180.0),
    **dict.fromkeys(("W", "WE", "WEST"), 270.0),
}
_VERTICAL = {"UP", "UD", "U", "Z", "V", "DWN", "DOWN", "DN", "VER", "VERT", "VRT", "VERTICAL"}
_VERTICAL |= {"DU", "UPDOWN", "UPD", "UPDO", "VT", "VE", "VERTICALUP", "ZZ"}
# Directions that are known only in relation to one another.
ALONG_ACROSS_DEG = {"L": 0, "LONG": 0, "LN": 0, "RAD": 0, "R": 0, "H1": 0, "X": 0, "FN": 0, "SN": 0}
ALONG_ACROSS_DEG |= {
    "T": 90,
    "TRAN": 90,
    "TR": 90,
    "TAN": 90,
    "H2": 90,
    "Y": 90,
    "FP": 90,
    "SP": 90,
}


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


def are_numbered_pair(first: str, second: str) -> bool:
    """Whether two labels number the horizontals of one sensor.

    >>> are_numbered_pair("HN1", "HN2"), are_numbered_pair("column1", "column2")
    (True, False)
    """
    low, high = sorted((first.upper(), second.upper()))
    numbered = re.fullmatch(r"(\D*)[12] \1[23]", f"{low} {high}")
    return bool(numbered) and low != high and not low.startswith("COLUMN")


MECHANISMS = ("strike-slip", "normal", "reverse")
_MECHANISM_WORDS = {
    "": ("", "u", "unknown", "unspecified", "none", "nan", "o", "oblique", "999"),
    "strike-slip": ("strikeslip", "ss", "rightlateral", "leftlateral"),
    "normal": ("normal", "nf", "nm", "ns", "n", "no", "normaloblique"),
    "reverse": ("reverse", "thrust", "tf", "ts", "rv", "rs", "r", "ro", "reverseoblique"),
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
