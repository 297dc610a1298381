"""Proof, by interval arithmetic, that an expression is finite over the ranges of its inputs."""

import itertools
from typing import NamedTuple

import numpy as np

from nets.models.expression import OPERATIONS, Tree, is_leaf
from pipeline.units import FloatArray

Box = dict[str, tuple[float, float]]  # each input's least and greatest value

_HALVINGS_PER_INPUT = 12
_MOST_BOXES = 20_000


class _Interval(NamedTuple):
    """Bounds on a quantity in each of many boxes; NaN where a pole or a gap may lie."""

    low: FloatArray
    high: FloatArray


def _fixed_bounds(low: float, high: float, argument: _Interval) -> _Interval:
    """The bounds of a function that stays within them wherever its argument is finite."""
    is_finite = np.isfinite(argument.low + argument.high)
    return _Interval(np.where(is_finite, low, np.nan), np.where(is_finite, high, np.nan))


def _binary_bounds(operation: str, first: _Interval, second: _Interval) -> _Interval:
    """The extremes lie at the ends of the arguments, unless one of those crosses zero."""
    corners = [OPERATIONS[operation](*ends) for ends in itertools.product(first, second)]
    at_corners = np.broadcast_arrays(*corners)
    low = np.min(at_corners, axis=0)
    high = np.max(at_corners, axis=0)
    if operation == "div":
        denominator_keeps_sign = second.low * second.high > 0
        low = np.where(denominator_keeps_sign, low, np.nan)
    elif operation == "pow":
        # Where the base is zero, a positive power is zero too, and any other may be a pole.
        base_keeps_sign = first.low * first.high > 0
        low_through_zero = np.where(second.low > 0, np.minimum(low, 0), np.nan)
        low = np.where(base_keeps_sign, low, low_through_zero)
    return _Interval(low, np.where(np.isfinite(low), high, np.nan))


def _bounds(tree: Tree, inputs: dict[str, _Interval]) -> _Interval:
    if isinstance(tree, str):
        return inputs[tree]
    if is_leaf(tree):
        number = np.array(tree, dtype=float)
        return _Interval(number, number)
    operation = tree[0]
    first = _bounds(tree[1], inputs)
    if operation == "sin":
        return _fixed_bounds(-1, 1, first)
    if operation == "is":
        return _fixed_bounds(0, 1, first)
    if operation in ("ln", "exp"):  # Both rise throughout.
        function = OPERATIONS[operation]
        return _Interval(function(first.low), function(first.high))
    return _binary_bounds(operation, first, _bounds(tree[2], inputs))


def _halved(lows: FloatArray, highs: FloatArray, axis: int) -> tuple[FloatArray, FloatArray]:
    """Boxes, given by their corners (input, box), each cut in two across one input."""
    middles = (lows[axis] + highs[axis]) / 2
    highs_of_lower_halves = highs.copy()
    highs_of_lower_halves[axis] = middles
    lows_of_upper_halves = lows.copy()
    lows_of_upper_halves[axis] = middles
    return np.hstack([lows, lows_of_upper_halves]), np.hstack([highs_of_lower_halves, highs])


def may_have_pole(tree: Tree, box: Box) -> bool:
    """False only if the expression is proved finite over the box, by halving it where in doubt.

    >>> may_have_pole(("div", 1.0, ("sub", "M", 4.0)), {"M": (5, 8)})
    False
    >>> may_have_pole(("div", 1.0, ("sub", "M", 6.1)), {"M": (5, 8)})
    True
    """
    lows = np.array([[low] for low, _ in box.values()], dtype=float)
    highs = np.array([[high] for _, high in box.values()], dtype=float)
    for step in range(_HALVINGS_PER_INPUT * len(box)):
        inputs = {name: _Interval(lows[axis], highs[axis]) for axis, name in enumerate(box)}
        with np.errstate(all="ignore"):
            bounds = _bounds(tree, inputs)
            is_finite = np.isfinite(bounds.low + bounds.high)
        doubtful = np.broadcast_to(~is_finite, lows.shape[1])
        if not doubtful.any():
            return False
        if doubtful.sum() > _MOST_BOXES:
            return True
        lows, highs = _halved(lows[:, doubtful], highs[:, doubtful], axis=step % len(box))
    return True
