"""The target of a stripe: records that all have one spectral acceleration at one period."""

from dataclasses import replace

import numpy as np

from pipeline.arguments import one_number
from pipeline.design.rule import rounded_period_s
from pipeline.design.targets.files import as_target
from pipeline.design.targets.target import Target, Traits, multiplied, traits_of, with_traits
from pipeline.errors import InputError
from pipeline.files import PathLike
from pipeline.settings import checked_periods

# A target needs two periods. One that is a single ordinate has them so close to either side of it.
_HALF_WIDTH = 0.001


def stripe_target(
    period_s: float, sa_g: float, shape: Target | PathLike | None = None, *, damping: float = 0.05
) -> Target:
    """A target with which `design_suite` scales every record to `sa_g`, in g, at `period_s`, in s.

    shape: a target that records are selected to follow, once it is scaled to pass through that
        ordinate. Without one, the records that need the least scaling are selected.
    damping: a fraction of critical; a shape has its own.

    >>> import shakespec
    >>> rule = shakespec.ScalingRule(period_s=1.0)
    >>> suite = shakespec.design_suite(shakespec.example_record(), stripe_target(1.0, 0.02), rule)
    >>> suite.table["scale_factor"].round(1).tolist()
    [3.0]
    """
    period_s = rounded_period_s(checked_periods(one_number("period_s", period_s))[0])
    sa_g = one_number("sa_g", sa_g)
    if not 0 < sa_g < np.inf:
        raise InputError(f"a level of Sa is above zero, in g, and not {sa_g:g}")
    level = f"Sa({period_s:g} s) = {sa_g:g} g"
    if shape is None:
        ends_s = [rounded_period_s(period_s * (1 + side * _HALF_WIDTH)) for side in (-1, 1)]
        traits = Traits(condition_s=period_s, is_one_ordinate=True)
        return Target(level, np.array(ends_s), np.full(2, sa_g), damping, _traits=traits)

    shape = as_target(shape)
    if traits_of(shape).condition_s:
        raise InputError("a conditional spectrum changes shape with its level; make one for each")
    (ordinate_g,) = shape.at(period_s)
    if np.isnan(ordinate_g):
        raise InputError(f"{shape.name} does not cover {period_s:g} s")
    scaled = with_traits(multiplied(shape, sa_g / ordinate_g), condition_s=period_s, rule="")
    return replace(scaled, name=f"{shape.name}, scaled to {level}")


def is_stripe(target: Target) -> bool:
    """Whether it is from `stripe_target`. A conditional spectrum has a scatter too."""
    traits = traits_of(target)
    return bool(traits.condition_s) and not traits.covariance
