"""ASCE/SEI 7-16, 11.4.6: the two-period spectrum. Checked against public implementations."""

import numpy as np

from pipeline.design.targets.target import Formula, Target, Traits, of_formula
from pipeline.errors import InputError, check_choice
from pipeline.units import FloatArray

MCE_OVER_DESIGN = 1.5


def two_period_shape(short_g: float, one_second_g: float, tl_s: float) -> Formula:
    if not (short_g > 0 and one_second_g > 0 and one_second_g / short_g <= tl_s < np.inf):
        raise InputError("it needs SDS and SD1 above zero, in g, and TL of at least SD1/SDS")
    ts_s = one_second_g / short_g

    def formula(period_s: FloatArray) -> FloatArray:
        rising = short_g * (0.4 + 0.6 * period_s / (0.2 * ts_s))
        period_s = np.maximum(period_s, ts_s)
        return np.minimum(rising, one_second_g / period_s * np.minimum(1, tl_s / period_s))

    return formula


def is_mce(level: str) -> bool:
    spelt = level.lower().replace("_", "").replace("-", "")
    return check_choice("level", {"mce": "mcer"}.get(spelt, spelt), ("mcer", "design")) == "mcer"


def spectrum(sds: float, sd1: float, tl: float, level: str = "design") -> Target:
    """ASCE 7-16: SDS and SD1 in g, TL in s; level is design, or mcer for 1.5 times that."""
    factor = MCE_OVER_DESIGN if is_mce(level) else 1
    formula = two_period_shape(factor * sds, factor * sd1, tl)
    name = f"ASCE 7-16{' MCE_R' * is_mce(level)}, SDS {sds:g} g, SD1 {sd1:g} g, TL {tl:g} s"
    # People also type SMS and SM1 for SDS and SD1, so a design level is not known to be one.
    traits = Traits(rule="asce7-16", is_mce=is_mce(level) or None)
    # The standard's ground motions are those of the direction of maximum response.
    return of_formula(name, formula, (0.2 * sd1 / sds, sd1 / sds, tl), traits, component="rotd100")


def asce7_target(sds_g: float, sd1_g: float, tl_s: float) -> Target:
    """The two-period design spectrum of ASCE/SEI 7-16, section 11.4.6, at 5% damping.

    >>> asce7_target(1.0, 0.6, 8).at([0.12, 0.6, 2, 10]).round(3)
    array([1.   , 1.   , 0.3  , 0.048])
    """
    return spectrum(sds_g, sd1_g, tl_s)
