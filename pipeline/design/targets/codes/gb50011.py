"""China's GB 50011-2010: the seismic influence coefficient. Checked against ground-motion-tools."""

import numpy as np

from pipeline.design.targets.target import Target, Traits, of_formula
from pipeline.errors import InputError, check_choice
from pipeline.settings import check_damping
from pipeline.units import FloatArray

_INTENSITIES = (6, 7, 7.5, 8, 8.5, 9)  # 7.5 and 8.5 stand for 7 (0.15 g) and 8 (0.30 g)
_ALPHA_MAX = {
    "frequent": (0.04, 0.08, 0.12, 0.16, 0.24, 0.32),
    "design": (0.12, 0.23, 0.34, 0.45, 0.68, 0.90),
    "rare": (0.28, 0.50, 0.72, 0.90, 1.20, 1.40),
}
_SITES = ("I0", "I1", "II", "III", "IV")
_TG_S = {
    1: (0.20, 0.25, 0.35, 0.45, 0.65),
    2: (0.25, 0.30, 0.40, 0.55, 0.75),
    3: (0.30, 0.35, 0.45, 0.65, 0.90),
}
_RARE = "Tg is the table's. If the code lengthens it for rare earthquakes, give tg yourself."


def spectrum(
    alpha_max: float | None = None,
    tg: float | None = None,
    intensity: float | None = None,
    level: str = "",
    site_class: str = "",
    group: int | None = None,
    damping: float = 0.05,
) -> Target:
    """GB 50011-2010: alpha_max, or intensity and level; tg in s, or site_class and group."""
    check_damping(damping)
    if (alpha_max is None) == (intensity is None) or (tg is None) == (group is None):
        raise InputError("give alpha_max, or intensity and level; and tg, or site_class and group")
    cautions = (_RARE,) * (tg is None and level.lower() == "rare")
    if alpha_max is None:
        row = _ALPHA_MAX[check_choice("level", level, tuple(_ALPHA_MAX))]
        alpha_max = row[_INTENSITIES.index(check_choice("intensity", intensity, _INTENSITIES))]
    if tg is None:
        by_site = _TG_S[check_choice("group", group or 0, tuple(_TG_S))]
        tg = by_site[_SITES.index(check_choice("site class", site_class, _SITES))]
    if not 0.1 <= tg <= 1.2:
        raise InputError(f"tg is in s, from 0.1 to 1.2, not {tg:g}")
    less = 0.05 - damping
    gamma = 0.9 + less / (0.3 + 6 * damping)
    eta1 = max(0.0, 0.02 + less / (4 + 32 * damping))
    eta2 = max(0.55, 1 + less / (0.08 + 1.6 * damping))

    def formula(period_s: FloatArray) -> FloatArray:
        branches = [
            0.45 + (eta2 - 0.45) * period_s / 0.1,
            eta2 * (tg / np.maximum(period_s, tg)) ** gamma,
            eta2 * 0.2**gamma - eta1 * (period_s - 5 * tg),
        ]
        ends = [period_s < 0.1, period_s <= 5 * tg, period_s <= 6]
        return alpha_max * np.select(ends, branches, np.nan)

    name = f"GB 50011-2010, alpha max {alpha_max:g}, Tg {tg:g} s"
    return of_formula(
        name, formula, (0.1, tg, 5 * tg), Traits(cautions=cautions), damping, longest_s=6.0
    )
