"""A published coefficient, or a whole formula, that depends on the type of fault."""

from typing import NamedTuple

import numpy as np

from pipeline.labels import MECHANISMS
from pipeline.units import FloatArray


class ByFaultType(NamedTuple):
    """A number, or an array of one for every scenario, for each of `MECHANISMS` in its order."""

    strike_slip: float | FloatArray
    normal: float | FloatArray
    reverse: float | FloatArray
    unknown: float | FloatArray

    def at(self, mechanism_codes: FloatArray) -> FloatArray:
        """What holds for each scenario, given its index in `MECHANISMS`, or NaN if unknown."""
        choices = np.nan_to_num(mechanism_codes, nan=len(MECHANISMS)).astype(int)
        return np.choose(choices, np.broadcast_arrays(*self))
