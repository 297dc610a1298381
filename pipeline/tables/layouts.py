"""Flatfiles under their publishers' column names, put into ours and into our units.

A publisher's names are written here as `squeezed` gives them. Where releases differ, several stand
together with "|" between them, the best first.
"""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pipeline import limits
from pipeline.labels import placement_named
from pipeline.tables.columns import period_column
from pipeline.tables.headings import squeezed
from pipeline.units import G_M_S2, FloatArray

Columns = dict[str, FloatArray | Sequence[str]]
ParseNumbers = Callable[[str, Sequence[str]], FloatArray]  # takes a column's name and its cells

_G_PER_GAL = 0.01 / G_M_S2
_USABLE_PER_CORNER = 1.25  # the lowest usable frequency, as a multiple of the high-pass corner
_USUAL_DAMPING = 0.05
_NGA_MECHANISMS = {0: "strike-slip", 1: "normal", 2: "reverse", 3: "reverse", 4: "normal"}
_NGA_COMPONENTS = {50: "rotd50", 100: "rotd100"}
_ESM_MAGNITUDES = {"Mw": "mw|emecmw", "Ms": "ms", "ML": "ml"}  # the best first
_ESM_INSIDE_A_STRUCTURE = 3  # its proximity code
_GMPROCESS_ORDINATE = re.compile(r"(p?sa)\(t=([\d.]+),_?d=([\d.]+)\)")


class Flatfile:
    """A file's columns, to be looked up by their publisher's names."""

    def __init__(self, cells: Mapping[str, Sequence[str]], parse: ParseNumbers) -> None:
        self.cells = cells
        self.parse = parse
        self.row_count = len(next(iter(cells.values())))
        self.headings: dict[str, str] = {}  # by their squeezed names
        for heading in cells:
            if squeezed(heading):
                self.headings.setdefault(squeezed(heading), heading)

    def find(self, names: str) -> list[str]:
        """The headings of those of the columns that the file has."""
        return [self.headings[name] for name in names.split("|") if name in self.headings]

    def numbers(self, names: str) -> FloatArray:
        """For each row, the number in the first of the columns that has one; else NaN."""
        numbers = np.full(self.row_count, np.nan)
        for heading in self.find(names):
            numbers = np.where(np.isnan(numbers), self.parse(heading, self.cells[heading]), numbers)
        return numbers


@dataclass(frozen=True)
class Layout:
    marks: tuple[str, ...]  # names that only this layout has
    text: Mapping[str, str]  # their names, by our column
    numbers: Mapping[str, str]  # the same
    ordinate: str  # a pattern whose two groups are a period's whole and decimal digits
    to_g: float  # one of its units of acceleration, in g
    derive: Callable[[Flatfile], Columns]  # gives the columns that are more than a change of name
    constants: Mapping[str, str] = field(default_factory=dict)
    housing: str = ""  # a column that says in words where the sensor is


def _derive_nga(flatfile: Flatfile) -> Columns:
    mechanism_codes = flatfile.numbers("mechanism|mechanismbasedonrakeangle")
    percentiles = flatfile.numbers("rotd|rotdpercentile")
    return {
        "mechanism": [_NGA_MECHANISMS.get(code, "") for code in mechanism_codes],
        "component": [_NGA_COMPONENTS.get(percentile, "rotd50") for percentile in percentiles],
        "damping": flatfile.numbers("damping") / 100,
    }


def _derive_esm(flatfile: Flatfile) -> Columns:
    magnitudes = [flatfile.numbers(names) for names in _ESM_MAGNITUDES.values()]
    is_known = [~np.isnan(magnitude) for magnitude in magnitudes]
    corner_hz = np.fmax(flatfile.numbers("uhp"), flatfile.numbers("vhp"))
    in_borehole = flatfile.numbers("sensordepthm") > limits.SURFACE_DEPTH_M
    in_structure = flatfile.numbers("proximitycode") == _ESM_INSIDE_A_STRUCTURE
    placements = np.select([in_borehole, in_structure], ["borehole", "structural"], "surface")
    return {
        "magnitude": np.select(is_known, magnitudes, np.nan),
        "magnitude_type": np.select(is_known, list(_ESM_MAGNITUDES), "").tolist(),
        "lowest_usable_hz": _USABLE_PER_CORNER * corner_hz,
        "placement": placements.tolist(),
    }


def _derive_gmprocess(flatfile: Flatfile) -> Columns:
    corners_hz = [flatfile.numbers(name) for name in ("highpass", "h1highpass", "h2highpass")]
    return {"lowest_usable_hz": _USABLE_PER_CORNER * np.fmax.reduce(corners_hz)}


# The NGA-West2 flatfile.
_NGA = Layout(
    marks=("eqid", "hypd|hypdkm"),
    text={
        "record_id": "recid|recordsequencenumber",
        "event_id": "eqid",
        "event_name": "eqname|earthquakename",
        "station": "station|stationname",
    },
    numbers={
        "year": "year",
        "magnitude": "magnitude|earthquakemagnitude",
        "depth_km": "hypocenterdepth|hypocenterdepthkm",
        "event_latitude": "hypocenterlatitude|hypocenterlatitudedeg",
        "event_longitude": "hypocenterlongitude|hypocenterlongitudedeg",
        "station_latitude": "stationlatitude",
        "station_longitude": "stationlongitude",
        "repi_km": "epid|epidkm",
        "rhypo_km": "hypd|hypdkm",
        "rjb_km": "jbd|joynerbooredistkm",
        "rrup_km": "clstd|clstdkm",
        "strike_deg": "strike|strikedeg",
        "pulse_period_s": "tp|tps|tpsec",
        "vs30_m_s": "vs30|vs30msselectedforanalysis|preferredvs30ms",
        "lowest_usable_hz": "lowestusablefreq|lowestusablefreqavecomponenthz",
        "pga_g": "pga|pgag",
        "pgv_cm_s": "pgv|pgvcmsec",
        "pgd_cm": "pgd|pgdcm",
    },
    ordinate=r"t(\d+)(\d{3})s",
    to_g=1.0,
    derive=_derive_nga,
    housing="instloc",
    constants={"magnitude_type": "Mw"},
)
# The Engineering Strong Motion database's flatfile.
_ESM = Layout(
    marks=("epidist", "rotd50pga"),
    text={
        "event_id": "eventid|esmeventid",
        "station": "stationcode",
        "network": "networkcode",
        "mechanism": "fmtypecode",
        "event_date": "eventtime",
    },
    numbers={
        "depth_km": "evdepthkm",
        "event_latitude": "evlatitude",
        "event_longitude": "evlongitude",
        "station_latitude": "stlatitude",
        "station_longitude": "stlongitude",
        "repi_km": "epidist",
        "rjb_km": "jbdist",
        "rrup_km": "rupdist",
        "strike_deg": "esstrike",
        "vs30_m_s": "vs30msec|vs30ms|vs30msecwa|vs30mswa",
        "pga_g": "rotd50pga",
        "pgv_cm_s": "rotd50pgv",
        "pgd_cm": "rotd50pgd",
    },
    ordinate=r"rotd50t(\d+)(\d{3})",
    to_g=_G_PER_GAL,
    derive=_derive_esm,
    constants={"component": "rotd50"},
)
# The tables of USGS's gmprocess.
_GMPROCESS = Layout(
    marks=("earthquakeid", "hypocentraldistance"),
    text={
        "event_id": "earthquakeid",
        "station": "stationid|stationcode",
        "network": "network",
        "magnitude_type": "earthquakemagnitudetype",
        "event_date": "earthquaketime",
    },
    numbers={
        "magnitude": "earthquakemagnitude",
        "depth_km": "earthquakedepth",
        "event_latitude": "earthquakelatitude",
        "event_longitude": "earthquakelongitude",
        "station_latitude": "stationlatitude",
        "station_longitude": "stationlongitude",
        "repi_km": "epicentraldistance",
        "rhypo_km": "hypocentraldistance",
        "rjb_km": "joynerbooredistance",
        "rrup_km": "rupturedistance",
        "vs30_m_s": "measuredvs30|vs30mpscamap|vs30mpsslope|vs30",
        "pga_g": "pga",
        "pgv_cm_s": "pgv",
    },
    ordinate=r"sa(\d+)(\d{3})",
    to_g=0.01,  # from %g
    derive=_derive_gmprocess,
    housing="stationdescription",
)
# PEER's _SearchResults.csv.
_PEER_SEARCH = Layout(
    marks=("recordsequencenumber", "horizontal1accfilename"),
    text={
        "record_id": "recordsequencenumber",
        "file": "horizontal1accfilename",
        "event_name": "earthquakename",
        "station": "stationname",
        "mechanism": "mechanism",
    },
    numbers={
        "scale_factor": "scalefactor",
        "pulse_period_s": "tppulseperiodsec",
        "year": "year",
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
)
LAYOUTS = (_NGA, _ESM, _GMPROCESS, _PEER_SEARCH)


def _known_names() -> frozenset[str]:
    known = []
    for layout in LAYOUTS:
        for names in (*layout.text.values(), *layout.numbers.values()):
            known += names.split("|")
    return frozenset(known)


KNOWN_NAMES = _known_names()


class _Ordinate(NamedTuple):
    """A column of gmprocess's such as PSA(T=1.0000, D=0.050)."""

    heading: str
    period_s: float
    damping: float


def _gmprocess_ordinates(headings: Iterable[str]) -> list[_Ordinate]:
    """The ordinates of one spectrum: the one whose damping is nearest to 5%."""
    by_kind: dict[str, list[_Ordinate]] = {"psa": [], "sa": []}
    for heading in headings:
        match = _GMPROCESS_ORDINATE.fullmatch(heading)
        if match:
            kind, period, damping = match.groups()
            by_kind[kind].append(_Ordinate(heading, float(period), float(damping)))
    ordinates = by_kind["psa"] or by_kind["sa"]  # releases that have no PSA call it SA
    if not ordinates:
        return []
    nearest = min(ordinates, key=lambda ordinate: abs(ordinate.damping - _USUAL_DAMPING))
    return [ordinate for ordinate in ordinates if ordinate.damping == nearest.damping]


def _spectrum_columns(flatfile: Flatfile, layout: Layout) -> Columns:
    columns: Columns = {}
    for heading, period_s, damping in _gmprocess_ordinates(flatfile.cells):
        psa = flatfile.parse(heading, flatfile.cells[heading])
        columns[period_column("psa_g", period_s)] = psa * layout.to_g
        columns["damping"] = np.full(flatfile.row_count, damping)
    for name in flatfile.headings:
        match = re.fullmatch(layout.ordinate, name)
        if match:
            period_s = float(f"{match[1]}.{match[2]}")
            columns[period_column("psa_g", period_s)] = flatfile.numbers(name) * layout.to_g
    return columns


def _our_columns(flatfile: Flatfile, layout: Layout) -> Columns:
    columns: Columns = {}
    for column, names in layout.text.items():
        headings = flatfile.find(names)
        if headings:
            columns[column] = flatfile.cells[headings[0]]
    for column, text in layout.constants.items():
        columns[column] = [text] * flatfile.row_count
    for column, names in layout.numbers.items():
        if flatfile.find(names):
            numbers = flatfile.numbers(names)
            if column == "pga_g":
                numbers = numbers * layout.to_g
            columns[column] = numbers
    columns |= layout.derive(flatfile)
    for heading in flatfile.find(layout.housing):
        columns["placement"] = [placement_named(cell) for cell in flatfile.cells[heading]]
    return columns | _spectrum_columns(flatfile, layout)


def is_flatfile(headings: Iterable[str]) -> bool:
    """Whether these are the headings of a published table of spectra."""
    names = set(map(squeezed, headings))
    return any(layout.ordinate and _has_marks(names, layout) for layout in LAYOUTS)


def _has_marks(names: Collection[str], layout: Layout) -> bool:
    return all(any(name in names for name in marks.split("|")) for marks in layout.marks)


def translated(cells: Mapping[str, Sequence[str]], parse: ParseNumbers) -> Columns | None:
    """The columns in our names and units, or None if the layout is not a published one.

    `cells` holds the file's columns by heading, and `parse` turns one of them into numbers.
    """
    flatfile = Flatfile(cells, parse)
    for layout in LAYOUTS:
        if _has_marks(flatfile.headings, layout):
            return _our_columns(flatfile, layout)
    return None
