"""EN 1998-1:2004, 3.2.2.2 and 3.2.2.3, with the recommended values.

The horizontal spectrum was checked against EzGM, and the vertical's terms against rshalib.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeline.arguments import one_number, one_text, whole_number
from pipeline.design.targets.target import Target, Traits, of_formula
from pipeline.errors import InputError, check_choice
from pipeline.settings import check_damping
from pipeline.units import FloatArray


class _Corners(NamedTuple):
    """The plateau runs from TB to TC. The spectrum then falls as 1/T, and from TD as 1/T²."""

    tb_s: float
    tc_s: float
    td_s: float


class _Ground(NamedTuple):
    soil_factor: float  # S
    corners: _Corners


# Tables 3.2 and 3.3, by the type of spectrum and of ground.
_GROUNDS = {
    1: {
        "A": _Ground(1.0, _Corners(0.15, 0.4, 2.0)),
        "B": _Ground(1.2, _Corners(0.15, 0.5, 2.0)),
        "C": _Ground(1.15, _Corners(0.20, 0.6, 2.0)),
        "D": _Ground(1.35, _Corners(0.20, 0.8, 2.0)),
        "E": _Ground(1.4, _Corners(0.15, 0.5, 2.0)),
    },
    2: {
        "A": _Ground(1.0, _Corners(0.05, 0.25, 1.2)),
        "B": _Ground(1.35, _Corners(0.05, 0.25, 1.2)),
        "C": _Ground(1.5, _Corners(0.10, 0.25, 1.2)),
        "D": _Ground(1.8, _Corners(0.10, 0.30, 1.2)),
        "E": _Ground(1.6, _Corners(0.05, 0.25, 1.2)),
    },
}
_VERTICAL_OVER_AG = {1: 0.90, 2: 0.45}  # by the type of spectrum
_VERTICAL_CORNERS = _Corners(0.05, 0.15, 1.0)
_DEFINED_TO_S = 4.0


@dataclass(frozen=True)
class _ElasticSpectrum:
    """PSA in g. The horizontal and the vertical spectrum have the same form."""

    pga_g: float
    plateau_over_pga: float
    corners: _Corners

    def __call__(self, periods_s: FloatArray) -> FloatArray:
        tb_s, tc_s, td_s = self.corners
        rising = 1 + np.minimum(periods_s / tb_s, 1) * (self.plateau_over_pga - 1)
        falling = tc_s / np.maximum(periods_s, tc_s) * td_s / np.maximum(periods_s, td_s)
        return self.pga_g * rising * falling


def _damping_correction(damping: float) -> float:
    """The code's η, which is 1 at 5% damping."""
    return max(0.55, np.sqrt(10 / (5 + 100 * damping)))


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
    eta = _damping_correction(damping)
    if check_choice("direction", direction, ("horizontal", "vertical")) == "vertical":
        variant = "vertical"
        pga_g = _VERTICAL_OVER_AG[spectrum_type] * ag
        formula = _ElasticSpectrum(pga_g, 3 * eta, _VERTICAL_CORNERS)
        traits = Traits(defined_to_s=_DEFINED_TO_S, vertical=True)
    else:
        ground_type = check_choice("ground type", ground_type, tuple(_GROUNDS[spectrum_type]))
        variant = f"ground {ground_type}"
        ground = _GROUNDS[spectrum_type][ground_type]
        formula = _ElasticSpectrum(ground.soil_factor * ag, 2.5 * eta, ground.corners)
        traits = Traits(defined_to_s=_DEFINED_TO_S, rule="ec8")
    name = f"EN 1998-1:2004 type {spectrum_type}, {variant}, ag {ag:g} g"
    return of_formula(name, formula, formula.corners, traits, damping)


def ec8_target(
    ag_g: float, ground_type: str, spectrum_type: int = 1, damping: float = 0.05
) -> Target:
    """The horizontal elastic spectrum of EN 1998-1:2004, 3.2.2.2, with its recommended values.

    `ag_g` is the design ground acceleration on type A ground in g, importance factor included.
    `ground_type` is "A" to "E", `spectrum_type` is 1 or 2, and `damping` is a fraction of critical.

    >>> ec8_target(0.2, "B").at([0, 0.3, 1]).round(3)
    array([0.24, 0.6 , 0.3 ])
    """
    return spectrum(
        one_number("ag_g", ag_g),
        one_text("ground_type", ground_type),
        whole_number("spectrum_type", spectrum_type),
        one_number("damping", damping),
    )
