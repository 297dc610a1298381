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
_OTHERS = [COUNTS, "count", "v", "mv", "volt", "volts", "kn", "knm", "pa", "kpa", "mpa", "%", "°c"]
_OTHERS += ["deg", "rad", "rad/s", "rad/s2", "kg/m3", "g/cm3", "t/m3"]
_UNITS = {
    **{name: Unit("length", size) for name, size in _LENGTHS_M.items()},
    **{f"{name}/s": Unit("velocity", size) for name, size in _LENGTHS_M.items()},
    **{f"{name}/s2": Unit("acceleration", size) for name, size in _LENGTHS_M.items()},
    **{name: Unit("acceleration", size) for name, size in _ACCELERATIONS_M_S2.items()},
    **dict.fromkeys(_OTHERS, Unit("other", 1.0)),
    "kine": Unit("velocity", 0.01),
    "s": Unit("time", 1.0),
    "ms": Unit("time", 1e-3),
    "us": Unit("time", 1e-6),
    "min": Unit("time", 60.0),
    "hz": Unit("frequency", 1.0),
    "khz": Unit("frequency", 1e3),
    **dict.fromkeys(("mi", "mile", "miles"), Unit("length", 1609.344)),
}
# Other spellings, put into those above in this order.
_RESPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"[\s^*·()\[\]{}]", ""),
        (r"milli-?", "m"),
        (r"micro-?|μ", "u"),
        (r"centi-?", "c"),
        (r"met(er|re)s?", "m"),
        (r"seconds?|secs?|segundos?|seg|sek|sn|сек|秒", "s"),
        (r"percent", "%"),
        (r"%of", "%"),
        (r"^fps$", "ft/s"),
        (r"_|per", "/"),
        (r"[./]?s[-−]2$|/s/s$|/ss$|/ssquared$", "/s2"),
        (r"[./]?s[-−]1$|ps$", "/s"),
    )
]
_SHARE_OF_A_UNIT = re.compile(  # 0.1 gal, 1/100 g, x10^-3 g
    r"[x×]?(?:0?\.(?P<point>0*1)|1/1(?P<over>0+)|(?:10|1e)[-−]0?(?P<power>\d))[x×]?(?P<unit>\D.*)"
)
_CYRILLIC = str.maketrans({"м": "m", "с": "s"})


def find_unit(spelling: str) -> Unit | None:
    """What a unit measures and how large it is; None if the text is not a unit.

    >>> [tuple(find_unit(text)) for text in ("CM/SEC/SEC", "m s-2", "cm_s", "msec")]
    [('acceleration', 0.01), ('acceleration', 1.0), ('velocity', 0.01), ('time', 0.001)]
    """
    text = unicodedata.normalize("NFKC", spelling[:60]).lower().strip(".,;:'\" ")
    for pattern, plain in _RESPELLINGS:
        text = pattern.sub(plain, text)
    text = text.replace("см", "cm").translate(_CYRILLIC)
    if (share := _SHARE_OF_A_UNIT.fullmatch(text)) and (unit := _UNITS.get(share["unit"])):
        zeros = len(share["point"] or share["over"] or "") or int(share["power"])
        return Unit(unit.quantity, unit.si / 10**zeros)
    return _UNITS.get(text)


def find_unit_m_s2(spelling: str) -> float | None:
    """One unit of acceleration in m/s², or None if the text is not such a unit.

    >>> [find_unit_m_s2(text) for text in ("gal", "m/s**2", "nm/s²", "cm/s")]
    [0.01, 1.0, 1e-09, None]
    """
    unit = find_unit(spelling)
    return unit.si if unit and unit.quantity == "acceleration" else None


def unit_m_s2(spelling: str) -> float:
    """As `find_unit_m_s2`, refusing what is not known."""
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
    heading = unicodedata.normalize("NFKC", heading[:200]).strip()
    for match in re.finditer(r"[(\[{](?:in )?([^()\[\]{}]*)[)\]}]", heading):
        if unit := find_unit(match[1]):
            rest = f"{heading[: match.start()]} {heading[match.end() :]}"
            return " ".join(rest.split()).strip("_"), unit
    for match in re.finditer(r"(?:[ _]in)?[_\s,/-]+", heading):
        ending = heading[match.end() :]
        unit = find_unit(ending)
        if re.search(r"[(\[{][^)\]}]*\d[^)\]}a-zA-Z]*$", heading[: match.start()]):
            break  # a factor that is not understood stands before it
        # Out of brackets, S is as likely to be south, and V the vertical.
        if unit and unit.quantity != "other" and ending != "S" and match.start():
            return heading[: match.start()], unit
    return heading, None
