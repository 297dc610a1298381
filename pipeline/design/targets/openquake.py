"""A uniform-hazard spectrum, from the CSV that the OpenQuake engine exports."""

import re
from collections import defaultdict

import numpy as np

from pipeline.design.targets.tables import from_ordinates
from pipeline.design.targets.target import Target
from pipeline.errors import InputError, warn
from pipeline.tables.headings import HAZARD_HEADING
from pipeline.tables.reading import TableFile

_STATED_IN_TITLE = re.compile(r"(kind|investigation_time)='?([\w.-]+)")
_POE_TOLERANCE = 0.01  # relative, so that a probability may be typed with fewer digits

ColumnsByPeriod = dict[float, str]


def is_uniform_hazard(table: TableFile) -> bool:
    return any(HAZARD_HEADING.fullmatch(heading) for heading in table.headings.values())


def _spectra_by_poe(table: TableFile) -> dict[float, ColumnsByPeriod]:
    """The columns of each spectrum, by its probability of exceedance. PGA has the period 0."""
    spectra: defaultdict[float, ColumnsByPeriod] = defaultdict(dict)
    for column, heading in table.headings.items():
        match = HAZARD_HEADING.fullmatch(heading)
        if match:
            period_s = float(match["period_s"] or 0)
            spectra[float(match["poe"])][period_s] = column
    return spectra


def _chosen_poe(offered: list[float], wanted: float | None) -> float:
    fitting = offered
    if wanted is not None:
        fitting = [poe for poe in offered if np.isclose(poe, wanted, rtol=_POE_TOLERANCE, atol=0)]
    if len(fitting) != 1:
        listed = ", ".join(f"{poe:g}" for poe in offered)
        raise InputError(f"its probabilities are {listed}; add :poe={min(offered):g} to its name")
    return fitting[0]


def _row_of_site(table: TableFile, site: str) -> int:
    """`site` is a site's id, or its row counted from 1. A file of one site needs neither."""
    first_column = next(iter(table.cells.values()))
    count = len(first_column)
    site_ids = table.cells.get("custom_site_id", [])
    if site in site_ids:
        return site_ids.index(site)
    if site.isdecimal() and 1 <= int(site) <= count:
        return int(site) - 1
    if site or count > 1:
        raise InputError(f"choose its site by id or by row: add :site=1 (to {count}) to its name")
    return 0


def _description(table: TableFile, row: int, poe: float, stated: dict[str, str]) -> list[str]:
    """The kind of spectrum, its probability and its coordinates, as far as they are known."""
    probability = f"probability {poe:g}"
    if "investigation_time" in stated:
        probability += f" in {stated['investigation_time']} years"
    coordinates = [table.text_of(column)[row] for column in ("lon", "lat") if column in table.cells]
    phrases = [stated.get("kind", ""), probability, " ".join(coordinates)]
    return [phrase for phrase in phrases if phrase]


def openquake_target(
    table: TableFile, name: str, poe: float | None = None, site: str = ""
) -> Target:
    """The spectrum of one `site` at one probability of exceedance, `poe`."""
    spectra = _spectra_by_poe(table)
    poe = _chosen_poe(list(spectra), poe)
    stated = dict(_STATED_IN_TITLE.findall(table.title))
    if stated.get("kind") == "std":
        raise InputError("it holds standard deviations, and no spectrum")
    row = _row_of_site(table, site)
    columns = [table.columns[column] for column in spectra[poe].values()]
    if not all(isinstance(column, np.ndarray) for column in columns):
        raise InputError("it holds text where numbers are needed")
    periods_s = np.array(list(spectra[poe]))
    psa_g = np.array([column[row] for column in columns])
    is_zero = psa_g == 0  # OpenQuake's mark for a level that the hazard curve never reaches
    if is_zero.any():
        warn(f"{name}: {np.count_nonzero(is_zero)} ordinates are zero, and are left out")
    full_name = ", ".join([name, *_description(table, row, poe, stated)])
    return from_ordinates(full_name, periods_s[~is_zero], psa_g[~is_zero])
