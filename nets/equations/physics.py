"""Whether an equation makes sense everywhere in its range, not only where it has data."""

import itertools
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from nets.data.values import Values
from nets.equations.poles import Box, may_have_pole
from nets.equations.problem import Problem
from nets.equations.settings import EvolveConfig
from nets.equations.variables import DISTANCES, VELOCITIES
from nets.models.expression import Tree, evaluate, with_leaves
from pipeline.units import FloatArray

_OVERSHOOT = 3.0  # An equation may give so many times the largest observed value.
# It may give so many times less than the smallest, on a linear and on a logarithmic scale.
_LINEAR_UNDERSHOOT = 100
_LOGARITHMIC_UNDERSHOOT = 1e4
# As shares of the data's spread, a violation or a wrong slope below these is only rounding.
_LEAST_VIOLATION = 1e-12
_LEAST_WRONG_STEP = 1e-9


class Trend(IntEnum):
    """The sign that the target's slope along an input should have."""

    FALLS = -1
    FREE = 0
    GROWS = 1


@dataclass(frozen=True)
class Probes:
    """Scenarios that cover the inputs' ranges, and what an equation has to do on them.

    They lie on lines, along each of which one input rises and the others are fixed.
    """

    box: Box
    variables: dict[str, Tree]
    symbols: Values  # each variable at every probe, by input followed, then line, then point
    trends: dict[str, Trend]  # by input followed
    line_count: int  # along each of those inputs
    point_count: int  # on a line
    required_signs: FloatArray  # of each step to the next probe; 0 where it is only flagged
    floor: float
    ceiling: float
    spread: float  # of the response

    @property
    def count(self) -> int:
        return len(self.trends) * self.line_count * self.point_count

    def violation(self, predicted: FloatArray) -> float:
        """How far predictions at the probes go wrong, as a share of the data's spread."""
        wrong_way_steps = (predicted[:-1] - predicted[1:]) * self.required_signs
        wrong_way_per_line = np.maximum(wrong_way_steps, 0).sum() / self.line_count
        above_ceiling = max(0.0, predicted.max() - self.ceiling)
        below_floor = max(0.0, self.floor - predicted.min())
        violation = (wrong_way_per_line + (above_ceiling + below_floor)) / self.spread
        if violation < _LEAST_VIOLATION:
            return 0.0
        return float(violation)

    def predicted(self, tree: Tree) -> FloatArray:
        with np.errstate(all="ignore"):
            return np.full(self.count, evaluate(tree, self.symbols))

    def has_pole(self, tree: Tree) -> bool:
        in_columns = with_leaves(tree, lambda leaf: self.variables.get(leaf, leaf))
        return may_have_pole(in_columns, self.box)

    def accepts(self, tree: Tree) -> bool:
        return not self.has_pole(tree) and self.violation(self.predicted(tree)) == 0

    def flags(self, tree: Tree) -> list[str]:
        """Slopes of the wrong sign anywhere in the range, in words."""
        by_input = self.predicted(tree).reshape(-1, self.line_count, self.point_count)
        flags = []
        for (name, trend), lines in zip(self.trends.items(), by_input, strict=True):
            right_way_steps = trend.value * np.diff(lines, axis=1)
            if right_way_steps.min() < -_LEAST_WRONG_STEP * self.spread:
                wrong_way = "grows" if trend is Trend.FALLS else "falls"
                flags.append(f"{wrong_way} with {name} in part of its range")
        return flags


def _within_range(name: str, low: float, high: float, shares: FloatArray) -> FloatArray:
    """Points from `low` to `high`; distances and velocities crowd towards the low end."""
    if name == "site_class":
        return np.round(low + shares * (high - low))
    if name in DISTANCES:
        return low + shares**4 * (high - low)
    if name in VELOCITIES:
        return low * (high / low) ** shares
    return low + shares * (high - low)


def _line_positions(line_count: int, input_count: int) -> FloatArray:
    """Where lines stand, (line, fixed input), as shares of those inputs' ranges.

    Up to two thirds of the lines are edges of the box. The rest lie on its faces or inside it.
    """
    rng = np.random.default_rng(0)
    # The draws overshoot the range, so that a third of them end on its limits.
    shares = np.clip(rng.uniform(-0.25, 1.25, (line_count, input_count)), 0, 1)
    edge_count = 2**input_count
    most_edges = line_count * 2 // 3
    if edge_count <= most_edges:
        corners = itertools.product((0, 1), repeat=input_count)
        shares[:edge_count] = [corner[::-1] for corner in corners]
    else:
        shares[:most_edges] = shares[:most_edges].round()
    return shares


def _lines_along(followed: str, box: Box, line_count: int, point_count: int) -> Values:
    """Every input at each point of the lines along one of them, line after line."""
    fixed_inputs = [name for name in box if name != followed]
    positions = _line_positions(line_count, len(fixed_inputs))
    shares = {followed: np.tile(np.linspace(0, 1, point_count), line_count)}
    for name, position in zip(fixed_inputs, positions.T, strict=True):
        shares[name] = np.repeat(position, point_count)
    return {name: _within_range(name, *box[name], shares[name]) for name in box}


def _trends(problem: Problem) -> dict[str, Trend]:
    """The inputs to follow: magnitude and distances, or else the first input, to test its range."""
    trends = {}
    for name in problem.values:
        if name == "magnitude":
            trends[name] = Trend.GROWS
        elif name in DISTANCES:
            trends[name] = Trend.FALLS
    if not trends:
        first_input = next(iter(problem.values))
        return {first_input: Trend.FREE}
    if not problem.is_amplitude:
        return dict.fromkeys(trends, Trend.FREE)
    return trends


def _required_signs(
    trends: dict[str, Trend], config: EvolveConfig, line_count: int, point_count: int
) -> FloatArray:
    is_required = {Trend.FALLS: config.require_decay, Trend.GROWS: config.require_growth}
    signs = np.zeros((len(trends), line_count, point_count))
    for index, trend in enumerate(trends.values()):
        if is_required.get(trend):
            # The step from a line's last point leads to another line, and may have any sign.
            signs[index, :, :-1] = trend.value
    return signs.ravel()[:-1]


def _floor_and_ceiling(problem: Problem) -> tuple[float, float]:
    """The least and the most that the right-hand side may be anywhere."""
    observed = problem.observed[problem.training]
    largest = _OVERSHOOT * observed.max()
    if problem.logarithmic:
        return np.log(observed.min() / _LOGARITHMIC_UNDERSHOOT), np.log(largest)
    return observed.min() / _LINEAR_UNDERSHOOT, largest


def make_probes(
    problem: Problem, config: EvolveConfig, line_count: int, point_count: int
) -> Probes:
    """Probes on so many lines along each input that is followed, with so many points a line."""
    box = {
        name: (float(column.min()), float(column.max())) for name, column in problem.values.items()
    }
    trends = _trends(problem)
    line_sets = [_lines_along(name, box, line_count, point_count) for name in trends]
    columns = {}
    for name in box:
        columns[name] = np.concatenate([lines[name] for lines in line_sets])
    floor, ceiling = _floor_and_ceiling(problem)
    return Probes(
        box=box,
        variables=problem.variables,
        symbols={symbol: evaluate(tree, columns) for symbol, tree in problem.variables.items()},
        trends=trends,
        line_count=line_count,
        point_count=point_count,
        required_signs=_required_signs(trends, config, line_count, point_count),
        floor=floor,
        ceiling=ceiling,
        spread=float(problem.response[problem.learning].std()),
    )
