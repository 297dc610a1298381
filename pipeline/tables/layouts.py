"""Flatfiles under their publishers' column names, put into ours and into our units."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pipeline import limits
from pipeline.labels import placement_named
from pipeline.tables.columns import period_column
from pipeline.tables.headings import squeezed
from pipeline.units import G_M_S2

Columns = dict[str, Any]
Numbers = Callable[[str], Any]  # a column of the file as numbers, by its squeezed name

_GMPROCESS_ORDINATE = re.compile(r"(p?sa)\(t=([\d.]+),_?d=([\d.]+)\)")
_G_PER_GAL = 0.01 / G_M_S2


@dataclass(frozen=True)
class Layout:
    marks: tuple[str, ...]  # squeezed names that only this layout has
    text: Mapping[str, str]  # our column: theirs, or several with "|" between, best first
    numbers: Mapping[str, str]
    ordinate: str  # a pattern whose two groups are a period's whole and decimal digits
    to_g: float
    derive: Callable[[Numbers], Columns]
    constants: Mapping[str, str] = field(default_factory=dict)
    housing: str = ""  # a column that says in words where the sensor is


def _nga(column: Numbers) -> Columns:
    code = column("mechanism|mechanismbasedonrakeangle")
    names = {0: "strike-slip", 1: "normal", 2: "reverse", 3: "reverse", 4: "normal"}
    rotd = {50: "rotd50", 100: "rotd100"}
    return {
        "mechanism": [names.get(value, "") for value in code],
        "component": [rotd.get(value, "rotd50") for value in column("rotd|rotdpercentile")],
        "damping": column("damping") / 100,
    }


def _esm(column: Numbers) -> Columns:
    scales = [
        (column(key), name) for key, name in (("mw|emecmw", "Mw"), ("ms", "Ms"), ("ml", "ML"))
    ]
    known = [~np.isnan(values) for values, _ in scales]
    return {
        "magnitude": np.select(known, [values for values, _ in scales], np.nan),
        "magnitude_type": np.select(known, [name for _, name in scales], "").tolist(),
        "lowest_usable_hz": 1.25 * np.fmax(column("uhp"), column("vhp")),
        # ESM's proximity code 3 is "inside a structure".
        "placement": np.select(
            [column("sensordepthm") > limits.SURFACE_DEPTH_M, column("proximitycode") == 3],
            ["borehole", "structural"],
            "surface",
        ).tolist(),
    }


def _gmprocess(column: Numbers) -> Columns:
    corner_hz = np.fmax(column("highpass"), np.fmax(column("h1highpass"), column("h2highpass")))
    return {"lowest_usable_hz": 1.25 * corner_hz}


def _gmprocess_ordinates(names: Iterable[str]) -> tuple[dict[float, str], float]:
    """Columns such as PSA(T=1.0000, D=0.050) by period, and their damping: 5% if there is a choice.

    Releases that have no PSA call it SA.
    """
    found = [match for name in names if (match := _GMPROCESS_ORDINATE.fullmatch(name))]
    found = [match for match in found if match[1] == "psa"] or found
    damping = min((float(m[3]) for m in found), key=lambda each: abs(each - 0.05), default=0.05)
    return {float(m[2]): m[0] for m in found if float(m[3]) == damping}, damping


LAYOUTS = (
    Layout(
        marks=("eqid", "hypd|hypdkm"),
        text={
            "record_id": "recid|recordsequencenumber",
            "event_id": "eqid",
            "event_name": "eqname|earthquakename",
            "station": "station|stationname",
        },
        numbers={
            "magnitude": "magnitude|earthquakemagnitude",
            "depth_km": "hypocenterdepth|hypocenterdepthkm",
            "repi_km": "epid|epidkm",
            "rhypo_km": "hypd|hypdkm",
            "rjb_km": "jbd|joynerbooredistkm",
            "rrup_km": "clstd|clstdkm",
            "vs30_m_s": "vs30|vs30msselectedforanalysis|preferredvs30ms",
            "lowest_usable_hz": "lowestusablefreq|lowestusablefreqavecomponenthz",
            "pga_g": "pga|pgag",
            "pgv_cm_s": "pgv|pgvcmsec",
            "pgd_cm": "pgd|pgdcm",
        },
        ordinate=r"t(\d+)(\d{3})s",
        to_g=1.0,
        derive=_nga,
        housing="instloc",
        constants={"magnitude_type": "Mw"},
    ),
    Layout(
        marks=("epidist", "rotd50pga"),
        text={
            "event_id": "eventid|esmeventid",
            "station": "stationcode",
            "network": "networkcode",
            "mechanism": "fmtypecode",
        },
        numbers={
            "depth_km": "evdepthkm",
            "repi_km": "epidist",
            "rjb_km": "jbdist",
            "rrup_km": "rupdist",
            "vs30_m_s": "vs30msec|vs30msecwa",
            "pga_g": "rotd50pga",
            "pgv_cm_s": "rotd50pgv",
            "pgd_cm": "rotd50pgd",
        },
        ordinate=r"rotd50t(\d+)(\d{3})",
        to_g=_G_PER_GAL,
        derive=_esm,
        constants={"component": "rotd50"},
    ),
    Layout(
        marks=("earthquakeid", "hypocentraldistance"),
        text={
            "event_id": "earthquakeid",
            "station": "stationid|stationcode",
            "network": "network",
            "magnitude_type": "earthquakemagnitudetype",
        },
        numbers={
            "magnitude": "earthquakemagnitude",
            "depth_km": "earthquakedepth",
            "repi_km": "epicentraldistance",
            "rhypo_km": "hypocentraldistance",
            "rjb_km": "joynerbooredistance",
            "rrup_km": "rupturedistance",
            "vs30_m_s": "measuredvs30|vs30mpscamap|vs30mpsslope|vs30",
            "pga_g": "pga",
            "pgv_cm_s": "pgv",
        },
        ordinate=r"sa(\d+)(\d{3})",
        to_g=0.01,
        derive=_gmprocess,
        housing="stationdescription",
    ),
    Layout(  # PEER's _SearchResults.csv
        marks=("recordsequencenumber", "horizontal1accfilename"),
        text={
            "record_id": "recordsequencenumber",
            "file": "horizontal1accfilename",
            "event_name": "earthquakename",
            "station": "stationname",
            "mechanism": "mechanism",
        },
        numbers={
            "magnitude": "magnitude",
            "rjb_km": "rjbkm",
            "rrup_km": "rrupkm",
            "vs30_m_s": "vs30msec",
            "lowest_usable_hz": "lowestuseablefrequencyhz|lowestusablefrequencyhz",
        },
        ordinate="",
        to_g=1.0,
        derive=lambda _: {},
        constants={"magnitude_type": "Mw"},
    ),
)
KNOWN_NAMES = frozenset(
    name
    for layout in LAYOUTS
    for names in (*layout.text.values(), *layout.numbers.values())
    for name in names.split("|")
)


def translated(
    cells: Mapping[str, Sequence[str]], parse: Callable[[str, Sequence[str]], Any]
) -> Columns | None:
    """The columns in our names and units, or None if the layout is not a published one."""
    theirs: dict[str, str] = {}
    for name in cells:
        theirs.setdefault(squeezed(name), name)
    count = len(next(iter(cells.values())))

    def present(keys: str) -> list[str]:
        return [theirs[key] for key in keys.split("|") if key and key in theirs]

    def column(keys: str) -> Any:
        values = np.full(count, np.nan)
        for name in present(keys):
            values = np.where(np.isnan(values), parse(name, cells[name]), values)
        return values

    layout = next((each for each in LAYOUTS if all(map(present, each.marks))), None)
    if layout is None:
        return None
    ours: Columns = {
        name: cells[found[0]] for name, keys in layout.text.items() if (found := present(keys))
    }
    ours |= {name: [value] * count for name, value in layout.constants.items()}
    ours |= {name: column(keys) for name, keys in layout.numbers.items() if present(keys)}
    ours |= layout.derive(column)
    if "pga_g" in ours:
        ours["pga_g"] = ours["pga_g"] * layout.to_g
    for name in present(layout.housing):
        ours["placement"] = [placement_named(cell) for cell in cells[name]]
    ordinates, damping = _gmprocess_ordinates(cells)
    for period_s, name in ordinates.items():
        ours[period_column("psa_g", period_s)] = parse(name, cells[name]) * layout.to_g
        ours["damping"] = np.full(count, damping)
    for key in filter(None, theirs):
        if match := re.fullmatch(layout.ordinate, key):
            ours[period_column("psa_g", float(f"{match[1]}.{match[2]}"))] = (
                column(key) * layout.to_g
            )
    return ours
