"""India's IS 1893 (Part 1):2016, for dynamic analysis. Checked against public implementations."""

import numpy as np

from pipeline.design.targets.target import Target, Traits, of_formula
from pipeline.errors import check_choice
from pipeline.units import FloatArray

_ZONE_FACTORS = {"II": 0.10, "III": 0.16, "IV": 0.24, "V": 0.36}
# Tc; then Sa/g times T, to 4 s; and Sa/g past that, where some sources ask for a site study.
_SOILS = {"rock": (0.40, 1.00, 0.25), "medium": (0.55, 1.36, 0.34), "soft": (0.67, 1.67, 0.42)}
_OTHER_NAMES = {"hard": "rock", "I": "rock", "II": "medium", "III": "soft"}


def spectrum(zone: str, soil: str, importance: float = 1.0) -> Target:
    """IS 1893:2016, as (Z/2) I Sa/g with no R: zone II to V; soil rock, medium or soft."""
    numbered = dict(zip("2345", _ZONE_FACTORS, strict=True))
    zone = check_choice("zone", numbered.get(zone, zone), tuple(_ZONE_FACTORS))
    soil = check_choice("soil", soil, (*_SOILS, *_OTHER_NAMES))
    tc_s, falling, floor = _SOILS[soil := _OTHER_NAMES.get(soil, soil)]

    def formula(period_s: FloatArray) -> FloatArray:
        ends = [period_s < 0.1, period_s <= tc_s, period_s <= 4]
        shape = np.select(ends, [1 + 15 * period_s, 2.5, falling / period_s], floor)
        return _ZONE_FACTORS[zone] / 2 * importance * shape

    name = f"IS 1893:2016, (Z/2) I Sa/g, zone {zone}, {soil} soil, I {importance:g}"
    return of_formula(name, formula, (0.1, tc_s, 4), Traits(defined_to_s=4.0))
