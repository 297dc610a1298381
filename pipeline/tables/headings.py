"""Column headings as engineers write them, and which of our columns each one means."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from pipeline.errors import InputError
from pipeline.tables.columns import period_column
from pipeline.units import G_M_S2, Unit, find_unit, split_unit


class Meaning(NamedTuple):
    """Which of our columns a heading means."""

    column: str
    factor: float = 1.0  # into our unit
    rank: int = 0  # of two headings with one meaning, the lower is used
    magnitude_type: str = ""


_KM = Unit("length", 1e3)
_M = Unit("length", 1.0)
_CM = Unit("length", 0.01)
_M_S = Unit("velocity", 1.0)
_CM_S = Unit("velocity", 0.01)
_G = Unit("acceleration", G_M_S2)
_HZ = Unit("frequency", 1.0)

# Our column: its other names, without case or punctuation, the best first.
_NAMES = {
    "magnitude": "mw momentmagnitude magnitudemw mwmagnitude magmw magnitude mag "
    "earthquakemagnitude m mj mjma ms ml md",
    "rjb_km": "rjb joynerbooredistance joynerbooredist jbdistance jbdist distancerjb distjb",
    "rrup_km": "rrup rupturedistance rupdist distancerrup closestdistance clstd",
    "repi_km": "repi epicentraldistance epicentraldist epidist epid",
    "rhypo_km": "rhypo rhyp hypocentraldistance hypocentraldist hypodist hypd",
    "depth_km": "focaldepth hypocentraldepth hypocenterdepth hypocentredepth hypodepth zhyp "
    "eventdepth earthquakedepth depth",
    "vs30_m_s": "vs30 sitevs30 avs30",
    "vs_m_s": "vs",
    "vp_m_s": "vp",
    "sensor_depth_m": "sensordepth",
    "pga_g": "pga",
    "pgv_cm_s": "pgv",
    "pgd_cm": "pgd",
    "lowest_usable_hz": "lowestusablefrequency lowestuseablefrequency lowestusablefreq",
    "event_latitude": "eventlat earthquakelatitude evlatitude evlat evla",
    "event_longitude": "eventlon eventlong earthquakelongitude evlongitude evlon evlo",
    "station_latitude": "stationlat stlatitude stlat stla",
    "station_longitude": "stationlon stationlong stlongitude stlon stlo",
    "mechanism": "faulttype faultmechanism focalmechanism styleoffaulting faultingstyle "
    "faultstyle faultingtype faultingmechanism sof mech",
    "station": "stationcode stationid stacode sta stationno stationnumber stationname",
    "network": "networkcode net",
    "record_id": "rsn recordsequencenumber recordnumber recordno recid",
    "event_id": "eqid earthquakeid evid",
    "event_name": "earthquakename eqname earthquake event",
    "file": "filename recordfile",
}
_OTHER_NAMES = {
    "strike_deg": "strike faultstrike faultstrikedeg",
    "pulse_period_s": "pulseperiod pulseperiodsec tppulseperiodsec tp tps tpsec",
}
# A heading that states no unit can be taken to be in ours for these columns.
_CUSTOMARY_UNITS = {
    "rjb_km": _KM,
    "rrup_km": _KM,
    "repi_km": _KM,
    "rhypo_km": _KM,
    "depth_km": _KM,
    "vs30_m_s": _M_S,
    "lowest_usable_hz": _HZ,
}
_OUR_UNITS = {
    **_CUSTOMARY_UNITS,
    "vs_m_s": _M_S,
    "vp_m_s": _M_S,
    "sensor_depth_m": _M,
    "pga_g": _G,
    "pgv_cm_s": _CM_S,
    "pgd_cm": _CM,
}
_OUR_ORDINATES = ("psa_g_", "sa_g_", "psv_cm_s_", "sd_cm_")
_NON_ASCII_LETTER = re.compile(r"[^\W\x00-\x7f]")
_MAGNITUDE_SCALES = {"mj": "Mj", "mjma": "Mj", "ms": "Ms", "ml": "ML", "md": "Md"}
_ORDINATE = re.compile(r"psa[\s_(]*(?:t ?= ?)?(\d+(?:\.\d+)?) ?(?:s|sec)?\)?")
_PERIOD = re.compile(
    r"(period[oe]?s?|período|périodes?|periyot|周期|t|tn)([_(\[,]+(s(ec(onds?)?)?|秒)[)\]]?)?"
)
# OpenQuake's: a probability of exceedance and a measure, such as 0.02~PGA or 0.1~SA(0.2).
HAZARD_HEADING = re.compile(
    r"(?P<poe>\d[\d.]*(?:e-?\d+)?)~(?:PGA|SA\((?P<period_s>\d+(?:\.\d*)?)\))", re.IGNORECASE
)
_EAST_ASIAN_BRACKETS = str.maketrans("【】〔〕", "[][]")
# What a heading that we cannot place still seems to be about.
_LIKENESS = {
    "magnitude": r"magn|^mag|^m[wljs]?$",
    "distance": r"dist|^r(jb|rup|epi|hyp\w*|x)?(km|m)?$",
    "vs30_m_s": r"^a?vs|shearwave|(site|soil|ground)(class|type|cat)|nehrp",
    "mechanism": r"fault|mech|rake|^sof$|^f(rv|nm)$",
    "depth_km": r"depth|^z(tor|hyp|1|2)|^dip",
}


def _meanings_by_name() -> dict[str, Meaning]:
    meanings = {}
    for column, names in _NAMES.items():
        for rank, name in enumerate(names.split()):
            meanings[name] = Meaning(column, rank=rank)
    return meanings


_MEANINGS = _meanings_by_name()


def squeezed(name: str) -> str:
    """A name without case, spaces or punctuation, in which spellings of one column agree."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


def heading_for(column: str, headings: Iterable[str]) -> str | None:
    """The heading that stands for `strike_deg` or `pulse_period_s`, where one of those is wanted.

    Such names as Tp may mean anything else, so a table's columns keep them as it is read.

    >>> heading_for("pulse_period_s", ["station", "Tp (s)"])
    'Tp (s)'
    """
    by_name = {squeezed(heading): heading for heading in headings}
    for name in (squeezed(column), *_OTHER_NAMES[column].split()):
        if name in by_name:
            return by_name[name]
    return None


def in_plain_characters(heading: str) -> str:
    """A heading whose full-width letters and brackets are made ordinary ones.

    >>> in_plain_characters("Ｔ（ｓ）"), in_plain_characters("Sa【g】")
    ('T(s)', 'Sa[g]')
    """
    return unicodedata.normalize("NFKC", heading).translate(_EAST_ASIAN_BRACKETS)


def _name_and_unit(heading: str) -> tuple[str, Unit | None]:
    heading = in_plain_characters(heading)
    if squeezed(heading) in _MEANINGS:
        return heading, None  # the end of "M_s" is not a unit
    return split_unit(heading)


def _magnitude_type(key: str) -> str:
    if "mw" in key or "moment" in key:
        return "Mw"
    return _MAGNITUDE_SCALES.get(key, "")


def _in_our_unit(meaning: Meaning, unit: Unit | None) -> Meaning | None:
    """The meaning with its factor, or None if the heading's `unit` is missing or cannot be ours."""
    our_unit = _OUR_UNITS[meaning.column]
    unit = unit or _CUSTOMARY_UNITS.get(meaning.column)
    if unit is None or unit.quantity != our_unit.quantity:
        return None
    return meaning._replace(factor=unit.si / our_unit.si)


def meaning_of(heading: str) -> Meaning | None:
    """What a heading means, or None unless both its quantity and its unit are beyond doubt.

    >>> meaning_of("Rjb (m)")[:2], meaning_of("Fault type").column, meaning_of("PGA")
    (('rjb_km', 0.001), 'mechanism', None)
    """
    name, unit = _name_and_unit(heading)
    if _NON_ASCII_LETTER.search(name):
        return None  # `squeezed` would lose such letters
    ordinate = _ORDINATE.fullmatch(name.lower())
    if ordinate and unit and unit.quantity == "acceleration":
        return Meaning(period_column("psa_g", float(ordinate[1])), unit.si / _G.si)

    key = squeezed(name)
    may_be_depth_in_soil = key == "depth" and unit != _KM
    if key not in _MEANINGS or may_be_depth_in_soil:
        return None
    meaning = _MEANINGS[key]
    if meaning.column == "magnitude":
        return meaning._replace(magnitude_type=_magnitude_type(key))
    if meaning.column in _OUR_UNITS:
        return _in_our_unit(meaning, unit)
    return meaning


def likeness(heading: str) -> str:
    """The kind of input that a heading seems to be about, or empty.

    >>> likeness("Distance"), likeness("Rake (deg)"), likeness("Client")
    ('distance', 'mechanism', '')
    """
    key = squeezed(heading)
    for kind, pattern in _LIKENESS.items():
        if re.search(pattern, key):
            return kind
    return ""


def is_period(name: str) -> bool:
    """Whether a column's name, in lower case and without spaces, is that of periods."""
    return bool(_PERIOD.fullmatch(in_plain_characters(name)))


def _is_our_ordinate(heading: str) -> bool:
    return heading.lower().startswith(_OUR_ORDINATES)


def _contradicts(heading: str, unit_below: Unit) -> bool:
    """Whether a heading states another unit than the one below it."""
    _, unit = split_unit(heading)
    if unit:
        return unit.quantity == unit_below.quantity and unit != unit_below
    if not _is_our_ordinate(heading):
        return False
    if "_g_" in heading.lower():
        return unit_below.si != _G.si
    return unit_below.si != _CM.si


def _needs_unit(heading: str) -> bool:
    meaning = meaning_of(heading)
    return meaning is not None and meaning.column in _OUR_UNITS


def with_unit(heading: str, cell: str) -> str:
    """A heading joined with its `cell` in a row of units.

    >>> with_unit("Rjb", "[m]"), with_unit("Magnitude", "Mw"), with_unit("Station", "-")
    ('Rjb (m)', 'Mw', 'Station')
    """
    is_magnitude = squeezed(heading) in ("magnitude", "mag")
    if is_magnitude and squeezed(cell) in ("mw", *_MAGNITUDE_SCALES):
        return cell
    unit = find_unit(cell)
    if unit and _contradicts(heading, unit):
        raise InputError(f"column {heading} is in {cell.strip()}, by the row of units below it")

    _, heading_unit = split_unit(heading)
    states_unit = heading_unit or _is_our_ordinate(heading)
    is_blank = not cell.strip(" -[]()")
    if states_unit or is_blank or (unit and unit.quantity == "other"):
        return heading
    # A unit that is not known joins the heading too, or the column would be taken for km or m/s.
    if unit or _needs_unit(heading):
        return f"{heading} ({cell.strip(' []()')})"
    return heading
