"""India's IS 1893 (Part 1):2016, for dynamic analysis. Checked against public implementations."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeline.design.targets.target import Target, Traits, of_formula
from pipeline.errors import check_choice
from pipeline.units import FloatArray


class _Soil(NamedTuple):
    tc_s: float  # where the plateau ends
    at_one_second: float  # Sa/g is this over T, from Tc to 4 s
    past_four_seconds: float  # Sa/g there, where some sources ask for a site study


_ZONE_FACTORS = {"II": 0.10, "III": 0.16, "IV": 0.24, "V": 0.36}
_OTHER_ZONE_NAMES = {"2": "II", "3": "III", "4": "IV", "5": "V"}
_SOILS = {
    "rock": _Soil(0.40, 1.00, 0.25),
    "medium": _Soil(0.55, 1.36, 0.34),
    "soft": _Soil(0.67, 1.67, 0.42),
}
_OTHER_SOIL_NAMES = {"hard": "rock", "I": "rock", "II": "medium", "III": "soft"}


@dataclass(frozen=True)
class _DesignSpectrum:
    """(Z/2) I Sa/g, which is PSA in g."""

    zone_factor: float
    importance: float
    soil: _Soil

    def __call__(self, periods_s: FloatArray) -> FloatArray:
        in_branch = [periods_s < 0.1, periods_s <= self.soil.tc_s, periods_s <= 4]
        branches: list[FloatArray | float] = [
            1 + 15 * periods_s,
            2.5,
            self.soil.at_one_second / periods_s,
        ]
        sa_over_g = np.select(in_branch, branches, self.soil.past_four_seconds)
        return self.zone_factor / 2 * self.importance * sa_over_g


def spectrum(zone: str, soil: str, importance: float = 1.0) -> Target:
    """IS 1893:2016, as (Z/2) I Sa/g with no R: zone II to V; soil rock, medium or soft."""
    zone = check_choice("zone", _OTHER_ZONE_NAMES.get(zone, zone), tuple(_ZONE_FACTORS))
    soil = check_choice("soil", soil, (*_SOILS, *_OTHER_SOIL_NAMES))
    soil = _OTHER_SOIL_NAMES.get(soil, soil)
    formula = _DesignSpectrum(_ZONE_FACTORS[zone], importance, _SOILS[soil])
    name = f"IS 1893:2016, (Z/2) I Sa/g, zone {zone}, {soil} soil, I {importance:g}"
    return of_formula(name, formula, (0.1, formula.soil.tc_s, 4), Traits(defined_to_s=4.0))
