"""Column headings as engineers write them, and which of our columns each one means."""

import re
from typing import NamedTuple

from pipeline.errors import InputError
from pipeline.tables.columns import period_column
from pipeline.units import G_M_S2, Unit, find_unit, split_unit

_KM, _M_S, _G = Unit("length", 1e3), Unit("velocity", 1.0), Unit("acceleration", G_M_S2)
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
_MEANINGS = {
    name: (ours, rank) for ours, names in _NAMES.items() for rank, name in enumerate(names.split())
}
# The unit of our column, and whether a heading without one can be taken to be in it.
_UNITS = {
    **dict.fromkeys(("rjb_km", "rrup_km", "repi_km", "rhypo_km", "depth_km"), (_KM, True)),
    "vs30_m_s": (_M_S, True),
    **dict.fromkeys(("vs_m_s", "vp_m_s"), (_M_S, False)),
    "sensor_depth_m": (Unit("length", 1.0), False),
    "pga_g": (_G, False),
    "pgv_cm_s": (Unit("velocity", 0.01), False),
    "pgd_cm": (Unit("length", 0.01), False),
    "lowest_usable_hz": (Unit("frequency", 1.0), True),
}
_SCALES = {"mj": "Mj", "mjma": "Mj", "ms": "Ms", "ml": "ML", "md": "Md"}
_ORDINATE = re.compile(r"psa[\s_(]*(?:t ?= ?)?(\d+(?:\.\d+)?) ?(?:s|sec)?\)?")
_PERIOD = re.compile(
    r"(period[oe]?s?|período|périodes?|periyot|t|tn)([_(\[,]+s(ec(onds?)?)?[)\]]?)?"
)
# What a heading that we cannot place still seems to be about.
_LIKENESS = {
    "magnitude": r"magn|^mag|^m[wljs]?$",
    "distance": r"dist|^r(jb|rup|epi|hyp\w*|x)?(km|m)?$",
    "vs30_m_s": r"^a?vs|shearwave|(site|soil|ground)(class|type|cat)|nehrp",
    "mechanism": r"fault|mech|rake|^sof$|^f(rv|nm)$",
    "depth_km": r"depth|^z(tor|hyp|1|2)|^dip",
}


class Meaning(NamedTuple):
    column: str
    factor: float = 1.0  # into our unit
    rank: int = 0  # of two headings with one meaning, the lower is used
    magnitude_type: str = ""


def squeezed(name: str) -> str:
    """A name without case, spaces or punctuation, in which spellings of one column agree."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


def meaning_of(heading: str) -> Meaning | None:
    """None unless both the quantity and its unit are beyond doubt.

    >>> meaning_of("Rjb (m)")[:2], meaning_of("Fault type").column, meaning_of("PGA")
    (('rjb_km', 0.001), 'mechanism', None)
    """
    whole = squeezed(heading) in _MEANINGS
    name, unit = (heading, None) if whole else split_unit(heading)
    if re.search(r"[^\W\x00-\x7f]", name):
        return None  # letters that `squeezed` would lose
    if (ordinate := _ORDINATE.fullmatch(name.lower())) and unit and unit.quantity == _G.quantity:
        return Meaning(period_column("psa_g", float(ordinate[1])), unit.si / _G.si)
    key = squeezed(name)
    if key not in _MEANINGS or (key == "depth" and unit != _KM):  # it may be the soil's
        return None
    column, rank = _MEANINGS[key]
    if column == "magnitude":
        return Meaning(
            column, 1.0, rank, "Mw" if re.search("mw|moment", key) else _SCALES.get(key, "")
        )
    if column not in _UNITS:
        return Meaning(column, rank=rank)
    ours, assumed = _UNITS[column]
    unit = unit or (ours if assumed else None)
    if unit is None or unit.quantity != ours.quantity:
        return None
    return Meaning(column, unit.si / ours.si, rank)


def likeness(heading: str) -> str:
    """The kind of input that a heading seems to be about, or empty.

    >>> likeness("Distance"), likeness("Rake (deg)"), likeness("Client")
    ('distance', 'mechanism', '')
    """
    key = squeezed(heading)
    return next((kind for kind, pattern in _LIKENESS.items() if re.search(pattern, key)), "")


def is_period(name: str) -> bool:
    return bool(_PERIOD.fullmatch(name))


def with_unit(heading: str, cell: str) -> str:
    """A heading joined with its cell of a row of units."""
    unit, own = find_unit(cell), split_unit(heading)[1]
    if squeezed(heading) in ("magnitude", "mag") and squeezed(cell) in ("mw", *_SCALES):
        return cell
    if unit and own and unit.quantity == own.quantity and unit != own:
        raise InputError(f"column {heading} is in {cell.strip()}, by the row of units below it")
    stated = own or heading.lower().startswith(("psa_g_", "sa_g_", "psv_cm_s_", "sd_cm_"))
    if unit and stated and not own and unit.si != (G_M_S2 if "_g_" in heading.lower() else 0.01):
        raise InputError(f"column {heading} is in {cell.strip()}, by the row of units below it")
    if stated or not squeezed(cell) + cell.strip(" -[]()") or (unit and unit.quantity == "other"):
        return heading
    # A unit that is not known stays in the heading too, lest the column be taken for km or m/s.
    in_doubt = (meaning := meaning_of(heading)) and meaning.column in _UNITS
    return f"{heading} ({cell.strip(' []()')})" if unit or in_doubt else heading
