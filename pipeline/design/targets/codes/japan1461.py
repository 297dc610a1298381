"""Japan's Notification 1461 of 2000: the spectrum at engineering bedrock.

It rests on one secondary source, and was checked against no other implementation.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.design.targets.target import Target, Traits, of_formula
from pipeline.errors import check_choice
from pipeline.settings import check_damping
from pipeline.units import G_M_S2, FloatArray

_LEVEL_FACTORS = {"rare": 1, "very-rare": 5}
_BEDROCK = "The target is at engineering bedrock, with no zone factor and no site amplification."


@dataclass(frozen=True)
class _BedrockSpectrum:
    """PSA in g: the spectrum of a rare earthquake at 5% damping, times a factor."""

    factor: float

    def __call__(self, periods_s: FloatArray) -> FloatArray:
        rising_m_s2 = 0.64 + 6 * periods_s
        level_then_falling_m_s2 = 1.024 / np.maximum(periods_s, 0.64)
        return self.factor * np.minimum(rising_m_s2, level_then_falling_m_s2) / G_M_S2


def spectrum(level: str, damping: float = 0.05) -> Target:
    """Notification 1461, at engineering bedrock: level rare or very-rare."""
    level = level.replace("_", "-").replace(" ", "-")
    level = check_choice("level", level, tuple(_LEVEL_FACTORS))
    check_damping(damping)
    # The factor for damping, 1.5 / (1 + 10 h), is that of Notification 1457.
    formula = _BedrockSpectrum(_LEVEL_FACTORS[level] * 1.5 / (1 + 10 * damping))
    name = f"Notification 1461, {level} earthquake"
    return of_formula(name, formula, (0.16, 0.64), Traits(cautions=(_BEDROCK,)), damping)
