"""A uniform-hazard spectrum, from the CSV that the OpenQuake engine exports."""

import re
from collections import defaultdict

import numpy as np

from pipeline.design.targets.tables import from_ordinates
from pipeline.design.targets.target import Target
from pipeline.errors import InputError, warn
from pipeline.tables.reading import TableFile

_COLUMN = re.compile(r"([\d.e-]+)~(?:PGA|SA\(([\d.]+)\))", re.IGNORECASE)


def is_uniform_hazard(table: TableFile) -> bool:
    return any(map(_COLUMN.fullmatch, table.headings.values()))


def _row(table: TableFile, site: str) -> int:
    count, ids = len(next(iter(table.cells.values()))), table.cells.get("custom_site_id", [])
    if site in ids:
        return ids.index(site)
    if site.isdecimal() and 1 <= int(site) <= count:
        return int(site) - 1
    if site or count > 1:
        raise InputError(f"choose its site by id or by row: add :site=1 (to {count}) to its name")
    return 0


def openquake_target(
    table: TableFile, name: str, poe: float | None = None, site: str = ""
) -> Target:
    spectra: defaultdict[float, dict[float, str]] = defaultdict(dict)
    for key, heading in table.headings.items():
        if found := _COLUMN.fullmatch(heading):
            spectra[float(found[1])][float(found[2] or 0)] = key
    chosen = [each for each in spectra if poe is None or np.isclose(each, poe, rtol=0.01, atol=0)]
    if len(chosen) != 1:
        listed = ", ".join(f"{each:g}" for each in spectra)
        raise InputError(f"its probabilities are {listed}; add :poe={min(spectra):g} to its name")
    stated = dict(re.findall(r"(kind|investigation_time)='?([\w.-]+)", table.title))
    if stated.get("kind") == "std":
        raise InputError("it holds standard deviations, and no spectrum")
    row, columns = _row(table, site), spectra[chosen[0]]
    if not all(isinstance(table.columns[key], np.ndarray) for key in columns.values()):
        raise InputError("it holds text where numbers are needed")
    psa_g = np.array([table.columns[key][row] for key in columns.values()])
    if (psa_g == 0).any():  # OpenQuake's mark for a level that the hazard curve never reaches
        warn(f"{name}: {np.count_nonzero(psa_g == 0)} ordinates are zero, and are left out")
    years = f" in {stated['investigation_time']} years" if "investigation_time" in stated else ""
    place = [table.cells[key][row] for key in ("lon", "lat") if key in table.cells]
    about = [name, stated.get("kind"), f"probability {chosen[0]:g}{years}", " ".join(place)]
    own = psa_g != 0
    return from_ordinates(", ".join(filter(None, about)), np.array(list(columns))[own], psa_g[own])
