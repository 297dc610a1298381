"""Turkey's TBEC 2018: the horizontal and vertical elastic spectra. Checked against EzGM."""

import numpy as np

from pipeline.design.targets.codes.asce7 import two_period_shape
from pipeline.design.targets.target import Target, Traits, of_formula
from pipeline.errors import check_choice
from pipeline.units import FloatArray

_TL_S = 6.0


def spectrum(sds: float, sd1: float, direction: str = "horizontal") -> Target:
    """TBEC 2018: SDS and SD1 in g; horizontal or vertical."""
    horizontal = two_period_shape(sds, sd1, _TL_S)
    name, tb_s = f"TBEC 2018, SDS {sds:g} g, SD1 {sd1:g} g", sd1 / sds
    if check_choice("direction", direction, ("horizontal", "vertical")) == "horizontal":
        return of_formula(name, horizontal, (0.2 * tb_s, tb_s, _TL_S), Traits(rule="tbec2018"))
    tad_s, tbd_s = 0.2 * tb_s / 3, tb_s / 3

    def vertical(period_s: FloatArray) -> FloatArray:
        rising = 0.32 + 0.48 * period_s / tad_s
        return sds * np.minimum(rising, 0.8 * tbd_s / np.maximum(period_s, tbd_s))

    traits = Traits(defined_to_s=_TL_S / 2, vertical=True)
    return of_formula(f"{name}, vertical", vertical, (tad_s, tbd_s), traits)
