"""Turkey's TBEC 2018: the horizontal and vertical elastic spectra. Checked against EzGM."""

from dataclasses import dataclass

import numpy as np

from pipeline.design.targets.codes.asce7 import TwoPeriodSpectrum
from pipeline.design.targets.target import Target, Traits, of_formula
from pipeline.errors import check_choice
from pipeline.units import FloatArray

_TL_S = 6.0


@dataclass(frozen=True)
class _VerticalSpectrum:
    """PSA in g: it rises to a plateau of 0.8 SDS at TAD, and falls as 1/T from TBD."""

    sds_g: float
    tad_s: float
    tbd_s: float

    def __call__(self, periods_s: FloatArray) -> FloatArray:
        rising = 0.32 + 0.48 * periods_s / self.tad_s
        level_then_falling = 0.8 * self.tbd_s / np.maximum(periods_s, self.tbd_s)
        return self.sds_g * np.minimum(rising, level_then_falling)


def spectrum(sds: float, sd1: float, direction: str = "horizontal") -> Target:
    """TBEC 2018: SDS and SD1 in g; horizontal or vertical."""
    horizontal = TwoPeriodSpectrum(sds, sd1, _TL_S)
    name = f"TBEC 2018, SDS {sds:g} g, SD1 {sd1:g} g"
    tb_s = horizontal.ts_s
    ta_s = 0.2 * tb_s
    if check_choice("direction", direction, ("horizontal", "vertical")) == "horizontal":
        return of_formula(name, horizontal, (ta_s, tb_s, _TL_S), Traits(rule="tbec2018"))
    vertical = _VerticalSpectrum(sds, tad_s=ta_s / 3, tbd_s=tb_s / 3)
    traits = Traits(defined_to_s=_TL_S / 2, vertical=True)
    return of_formula(f"{name}, vertical", vertical, (vertical.tad_s, vertical.tbd_s), traits)
