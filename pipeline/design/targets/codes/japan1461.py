"""Japan's Notification 1461 of 2000: the spectrum at engineering bedrock.

It rests on one secondary source, and was checked against no other implementation.
"""

import numpy as np

from pipeline.design.targets.target import Target, Traits, of_formula
from pipeline.errors import check_choice
from pipeline.settings import check_damping
from pipeline.units import G_M_S2, FloatArray

_LEVELS = {"rare": 1, "very-rare": 5}
_BEDROCK = "The target is at engineering bedrock, with no zone factor and no site amplification."


def spectrum(level: str, damping: float = 0.05) -> Target:
    """Notification 1461, at engineering bedrock: level rare or very-rare."""
    level = check_choice("level", level.replace("_", "-").replace(" ", "-"), tuple(_LEVELS))
    check_damping(damping)
    factor = _LEVELS[level] * 1.5 / (1 + 10 * damping)  # the damping's is Notification 1457's

    def formula(period_s: FloatArray) -> FloatArray:
        rare_m_s2 = np.minimum(0.64 + 6 * period_s, 1.024 / np.maximum(period_s, 0.64))
        return factor * rare_m_s2 / G_M_S2

    name = f"Notification 1461, {level} earthquake"
    return of_formula(name, formula, (0.16, 0.64), Traits(cautions=(_BEDROCK,)), damping)
