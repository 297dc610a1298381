"""Units as people spell them, and the array type that the science is written in."""

import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError

FloatArray = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]

G_M_S2 = 9.80665
GAL_PER_G = 980.665
COUNTS = "counts"


class Unit(NamedTuple):
    quantity: str  # "acceleration", "velocity", "length", "time", "frequency" or "other"
    si: float  # its size in metres and seconds


_LENGTHS_M = {"km": 1e3, "m": 1.0, "cm": 0.01, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
_LENGTHS_M |= {"in": 0.0254, "inch": 0.0254, "inches": 0.0254, "ft": 0.3048}
_ACCELERATIONS_M_S2 = {
    **dict.fromkeys(("g", "g's", "g-force"), G_M_S2),
    **dict.fromkeys(("%g", "g/100"), G_M_S2 / 100),
    **dict.fromkeys(("mg", "g/1000"), G_M_S2 / 1000),
    **dict.fromkeys(("g/10", "0.1g"), G_M_S2 / 10),
    "ug": G_M_S2 / 1e6,
    **dict.fromkeys(("gal", "gals", "ガル"), 0.01),
    "mgal": 1e-5,
}
_OTHER_UNITS = (
    *(COUNTS, "count", "v", "mv", "volt", "volts"),
    *("kn", "knm", "pa", "kpa", "mpa", "kg/m3", "g/cm3", "t/m3"),
    *("deg", "rad", "rad/s", "rad/s2", "%", "°c"),
)
_UNITS = {
    **{name: Unit("length", size) for name, size in _LENGTHS_M.items()},
    **{f"{name}/s": Unit("velocity", size) for name, size in _LENGTHS_M.items()},
    **{f"{name}/s2": Unit("acceleration", size) for name, size in _LENGTHS_M.items()},
    **{name: Unit("acceleration", size) for name, size in _ACCELERATIONS_M_S2.items()},
    **dict.fromkeys(_OTHER_UNITS, Unit("other", 1.0)),
    "kine": Unit("velocity", 0.01),
    "s": Unit("time", 1.0),
    "ms": Unit("time", 1e-3),
    "us": Unit("time", 1e-6),
    "min": Unit("time", 60.0),
    "hz": Unit("frequency", 1.0),
    "khz": Unit("frequency", 1e3),
    **dict.fromkeys(("mi", "mile", "miles"), Unit("length", 1609.344)),
}
# Patterns of other spellings, each with what replaces it. They are applied in this order.
_RESPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"[\s^*·()\[\]{}]", ""),
        (r"milli-?", "m"),
        (r"microns?", "um"),
        (r"micro-?|μ", "u"),
        (r"nano-?", "n"),
        (r"centi-?", "c"),
        (r"met(er|re)s?", "m"),
        (r"seconds?|secs?|segundos?|seg|sek|sn|сек|秒", "s"),
        (r"percent", "%"),
        (r"%of", "%"),
        (r"^fps$", "ft/s"),
        (r"^ips$", "in/s"),
        (r"_|per", "/"),
        (r"[./]?s[-−]2$|/s/s$|/ss$|/ssquared$", "/s2"),
        (r"[./]?s[-−]1$|ps$", "/s"),
    )
]
# A tenth, a hundredth and so on of a unit.
_SHARE_OF_A_UNIT = re.compile(
    r"[x×]?(?:"
    r"0?\.(?P<decimals>0*1)"  # 0.1 gal
    r"|1/1(?P<zeros>0+)"  # 1/100 g
    r"|(?:10|1e)[-−]0?(?P<exponent>\d)"  # x10^-3 g
    r")[x×]?(?P<unit>\D.*)"
)
_CYRILLIC = str.maketrans({"м": "m", "с": "s"})
_LONGEST_UNIT = 60  # in characters, as is the next; no more of a file's text is searched
_LONGEST_HEADING = 200
_IN_BRACKETS = re.compile(r"[(\[{](?:in )?([^()\[\]{}]*)[)\]}]")
_BEFORE_A_UNIT = re.compile(r"(?:[ _]in)?[_\s,/-]+")
_ENDS_IN_A_FACTOR = re.compile(r"[(\[{][^)\]}]*\d[^)\]}a-zA-Z]*$")  # as "Acc (x2" does


def _respelt(spelling: str) -> str:
    """A unit as `_UNITS` spells it."""
    text = unicodedata.normalize("NFKC", spelling[:_LONGEST_UNIT]).lower().strip(".,;:'\" ")
    for pattern, plain in _RESPELLINGS:
        text = pattern.sub(plain, text)
    return text.replace("см", "cm").translate(_CYRILLIC)


def _decimal_places(share: re.Match[str]) -> int:
    """2 for a hundredth, however that is written."""
    if share["exponent"]:
        return int(share["exponent"])
    return len(share["decimals"] or share["zeros"])


def find_unit(spelling: str) -> Unit | None:
    """What a unit measures and how large it is; None if the text is not a unit.

    >>> [tuple(find_unit(text)) for text in ("CM/SEC/SEC", "m s-2", "cm_s", "msec")]
    [('acceleration', 0.01), ('acceleration', 1.0), ('velocity', 0.01), ('time', 0.001)]
    """
    text = _respelt(spelling)
    share = _SHARE_OF_A_UNIT.fullmatch(text)
    if share and share["unit"] in _UNITS:
        whole = _UNITS[share["unit"]]
        return Unit(whole.quantity, whole.si / 10 ** _decimal_places(share))
    return _UNITS.get(text)


def find_unit_m_s2(spelling: str) -> float | None:
    """One unit of acceleration in m/s², or None if the text is not such a unit.

    >>> [find_unit_m_s2(text) for text in ("gal", "m/s**2", "nm/s²", "cm/s")]
    [0.01, 1.0, 1e-09, None]
    """
    unit = find_unit(spelling)
    if unit is None or unit.quantity != "acceleration":
        return None
    return unit.si


def unit_m_s2(spelling: str) -> float:
    """As `find_unit_m_s2`, refusing what is not known."""
    if not isinstance(spelling, str):
        raise InputError(f'units are text, such as "g" or "m/s2", not {type(spelling).__name__}')
    factor = find_unit_m_s2(spelling)
    if factor is None:
        raise InputError(
            f"{spelling!r} is not a unit of acceleration, such as g, mg, %g, gal, m/s2, cm/s2, "
            "mm/s2, nm/s2, in/s2 or ft/s2"
        )
    return factor


def split_unit(heading: str) -> tuple[str, Unit | None]:
    """A column's heading apart from the unit that it states.

    >>> [split_unit(text)[0] for text in ("EW (gal)", "acc_m_s2", "Acc [g] N-S", "Acc N")]
    ['EW', 'acc', 'Acc N-S', 'Acc N']
    """
    heading = unicodedata.normalize("NFKC", heading[:_LONGEST_HEADING]).strip()
    for brackets in _IN_BRACKETS.finditer(heading):
        unit = find_unit(brackets[1])
        if unit:
            name = f"{heading[: brackets.start()]} {heading[brackets.end() :]}"
            return " ".join(name.split()).strip("_"), unit
    return _split_unit_at_end(heading)


def _split_unit_at_end(heading: str) -> tuple[str, Unit | None]:
    """A heading apart from a unit that ends it without brackets."""
    for separator in _BEFORE_A_UNIT.finditer(heading):
        name = heading[: separator.start()]
        ending = heading[separator.end() :]
        if _ENDS_IN_A_FACTOR.search(name):
            break  # the unit would be wrong by that factor, which is not understood
        unit = find_unit(ending)
        if not name or unit is None:
            continue
        # Out of brackets, S is as likely to be south, and V the vertical.
        if ending != "S" and unit.quantity != "other":
            return name, unit
    return heading, None
