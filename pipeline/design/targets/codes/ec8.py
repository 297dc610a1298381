"""EN 1998-1:2004, 3.2.2.2 and 3.2.2.3, with the recommended values.

The horizontal spectrum was checked against EzGM, and the vertical's terms against rshalib.
"""

import numpy as np

from pipeline.design.targets.target import Formula, Target, Traits, of_formula
from pipeline.errors import InputError, check_choice
from pipeline.settings import check_damping
from pipeline.units import FloatArray

# Tables 3.2 and 3.3: S, TB, TC and TD, by type and ground.
_GROUNDS = {
    1: {
        "A": (1.0, 0.15, 0.4, 2.0),
        "B": (1.2, 0.15, 0.5, 2.0),
        "C": (1.15, 0.20, 0.6, 2.0),
        "D": (1.35, 0.20, 0.8, 2.0),
        "E": (1.4, 0.15, 0.5, 2.0),
    },
    2: {
        "A": (1.0, 0.05, 0.25, 1.2),
        "B": (1.35, 0.05, 0.25, 1.2),
        "C": (1.5, 0.10, 0.25, 1.2),
        "D": (1.8, 0.10, 0.30, 1.2),
        "E": (1.6, 0.05, 0.25, 1.2),
    },
}
_VERTICAL_SHARES = {1: 0.90, 2: 0.45}  # of ag
_VERTICAL_CORNERS_S = (0.05, 0.15, 1.0)


def _shape(pga_g: float, plateau: float, tb_s: float, tc_s: float, td_s: float) -> Formula:
    def formula(period_s: FloatArray) -> FloatArray:
        rising = 1 + np.minimum(period_s / tb_s, 1) * (plateau - 1)
        falling = tc_s / np.maximum(period_s, tc_s) * td_s / np.maximum(period_s, td_s)
        return pga_g * rising * falling

    return formula


def spectrum(
    ag: float,
    ground_type: str = "",
    spectrum_type: int = 1,
    damping: float = 0.05,
    direction: str = "horizontal",
) -> Target:
    """EN 1998-1:2004: ag in g, with importance; ground A to E; type 1 or 2; or the vertical."""
    check_choice("spectrum type", spectrum_type, tuple(_GROUNDS))
    check_damping(damping)
    if not 0 < ag < 2:
        raise InputError(f"ag is in g, above 0 and below 2, not {ag:g}")
    eta = max(0.55, np.sqrt(10 / (5 + 100 * damping)))
    vertical = check_choice("direction", direction, ("horizontal", "vertical")) == "vertical"
    if vertical:
        place, corners_s = "vertical", [*_VERTICAL_CORNERS_S]
        formula = _shape(_VERTICAL_SHARES[spectrum_type] * ag, 3 * eta, *corners_s)
    else:
        ground = check_choice("ground type", ground_type, tuple(_GROUNDS[1]))
        place, (soil, *corners_s) = f"ground {ground}", _GROUNDS[spectrum_type][ground]
        formula = _shape(soil * ag, 2.5 * eta, *corners_s)
    name = f"EN 1998-1:2004 type {spectrum_type}, {place}, ag {ag:g} g"
    traits = Traits(defined_to_s=4.0, rule="" if vertical else "ec8", vertical=vertical)
    return of_formula(name, formula, corners_s, traits, damping)


def ec8_target(
    ag_g: float, ground_type: str, spectrum_type: int = 1, damping: float = 0.05
) -> Target:
    """The horizontal elastic spectrum of EN 1998-1:2004, 3.2.2.2, with its recommended values.

    `ag_g` is the design ground acceleration on type A ground, importance factor included.

    >>> ec8_target(0.2, "B").at([0, 0.3, 1]).round(3)
    array([0.24, 0.6 , 0.3 ])
    """
    return spectrum(ag_g, ground_type, spectrum_type, damping)
