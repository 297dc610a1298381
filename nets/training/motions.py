"""A table's motions and weights, and a model's medians, as the arrays that regressions take."""

from collections.abc import Callable

import numpy as np

from nets.data.blocks import blocks
from nets.data.examples import Examples
from nets.models.roles import Predictors
from pipeline.units import FloatArray


def ln_motion_of(examples: Examples) -> FloatArray:
    """(row, output); NaN where an ordinate is absent, or outside its row's usable band."""
    peaks = np.column_stack([examples.pga_g, examples.pgv_cm_s]).astype(examples.psa_g.dtype)
    motion = np.hstack([peaks, examples.usable_psa_g])
    return np.log(motion, out=motion)


def ln_medians(ln_median_of: Callable[[slice], FloatArray], like: FloatArray) -> FloatArray:
    """An array of the shape (row, output) and the precision of `like`, filled a block at a time.

    `ln_median_of` gives (output, row) for some of the rows.
    """
    medians = np.empty_like(like)
    for rows in blocks(*like.shape):
        medians[rows] = ln_median_of(rows).T
    return medians


def row_weights(examples: Examples, near_km: float) -> FloatArray:
    """Near records count most: they govern design, and distant ones carry their region's crust.

    A record at `near_km` counts half as much as one at the source.
    """
    distance_km = Predictors.of(examples.values).distance_km
    weights = examples.weight / (1 + (distance_km / near_km) ** 2)
    return weights / weights.max()
