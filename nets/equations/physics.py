"""Whether an equation makes sense everywhere in its range, not only where it has data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nets.data.values import Values
from nets.equations.problem import DISTANCES, VELOCITIES, Problem
from nets.equations.settings import EvolveConfig
from nets.models.expression import OPERATIONS, Tree, evaluate, is_leaf, with_leaves
from pipeline.units import FloatArray

Box = dict[str, tuple[float, float]]
Interval = tuple[Any, Any]

_OVERSHOOT = 3.0  # times the largest observed value
_MOST_BOXES = 20_000


def _bounds(tree: Tree, box: dict[str, Interval]) -> Interval:
    """Interval arithmetic over many boxes at once; NaN where a pole or a gap may lie."""
    if is_leaf(tree):
        return box[tree] if isinstance(tree, str) else (np.float64(tree), np.float64(tree))
    name, function = tree[0], OPERATIONS[tree[0]]
    (low, high), *others = (_bounds(argument, box) for argument in tree[1:])
    if name in ("sin", "is"):
        return 0 * (low + high) - (name == "sin"), 0 * (low + high) + 1
    if not others:
        return function(low), function(high)
    least, most = others[0]
    corners = np.broadcast_arrays(*(function(a, b) for a in (low, high) for b in (least, most)))
    lower, upper = np.min(corners, axis=0), np.max(corners, axis=0)
    if name == "div":
        lower = np.where(least * most > 0, lower, np.nan)
    elif name == "pow":  # a base that crosses zero has its least size, or a pole, in between
        through = np.where(least > 0, np.minimum(lower, 0), np.nan)
        lower = np.where(low * high > 0, lower, through)
    return lower, upper + 0 * lower


def may_have_pole(tree: Tree, box: Box) -> bool:
    """False only if the expression is proved finite over the box, by halving it where in doubt.

    >>> [may_have_pole(("div", 1.0, ("sub", "M", each)), {"M": (5, 8)}) for each in (4.0, 6.1)]
    [False, True]
    """
    lows, highs = (np.array([side], dtype=float).T for side in zip(*box.values(), strict=True))
    for step in range(12 * len(box)):
        with np.errstate(all="ignore"):
            low, high = _bounds(tree, dict(zip(box, zip(lows, highs, strict=True), strict=True)))
            doubtful = np.broadcast_to(~np.isfinite(low + high), lows.shape[1])
        if not doubtful.any() or doubtful.sum() > _MOST_BOXES:
            return bool(doubtful.any())
        lows, highs = np.tile(lows[:, doubtful], 2), np.tile(highs[:, doubtful], 2)
        axis, half = step % len(box), lows.shape[1] // 2
        highs[axis, :half] = lows[axis, half:] = (lows[axis, :half] + highs[axis, :half]) / 2
    return True


def _along(name: str, low: float, high: float, shares: FloatArray) -> FloatArray:
    """Points from `low` to `high`; distances and velocities crowd towards the low end."""
    if name == "site_class":
        return np.round(low + shares * (high - low))
    if name in DISTANCES:
        return low + shares**4 * (high - low)
    return low * (high / low) ** shares if name in VELOCITIES else low + shares * (high - low)


def _lines(box: Box, along: str, count: int, points: int) -> Values:
    """Lines along one input, (line, point): the box's edges first, then faces and the inside."""
    rng, others = np.random.default_rng(0), [name for name in box if name != along]
    shares = np.clip(rng.uniform(-0.25, 1.25, (count, len(others))), 0, 1)
    edges = min(2 ** len(others), count * 2 // 3)
    shares[:edges] = shares[:edges].round()
    if edges == 2 ** len(others):
        shares[:edges] = np.arange(edges)[:, None] >> np.arange(len(others)) & 1
    lines = {along: np.tile(np.linspace(0, 1, points), (count, 1))}
    lines |= {name: np.repeat(shares[:, [i]], points, axis=1) for i, name in enumerate(others)}
    return {name: _along(name, *box[name], lines[name]) for name in box}


@dataclass(frozen=True)
class Probes:
    """Scenarios that cover the inputs' ranges, and what an equation has to do on them."""

    box: Box
    variables: dict[str, Tree]
    symbols: Values  # each variable at every probe
    shape: tuple[int, int, int]  # inputs followed, lines along each, points on a line
    trends: dict[str, int]  # the sign that the slope along each input should have, or 0
    required: FloatArray  # the same for each step to the next probe; 0 where it is only flagged
    floor: float
    ceiling: float
    spread: float  # of the response

    def violation(self, predicted: FloatArray) -> float:
        """How far predictions at the probes go wrong, as a share of the data's spread."""
        wrong = (predicted[:-1] - predicted[1:]) * self.required
        excess = max(0.0, predicted.max() - self.ceiling) + max(0.0, self.floor - predicted.min())
        total = (np.maximum(wrong, 0).sum() / self.shape[1] + excess) / self.spread
        return 0.0 if total < 1e-12 else float(total)

    def predicted(self, tree: Tree) -> FloatArray:
        with np.errstate(all="ignore"):
            return np.full(np.prod(self.shape), evaluate(tree, self.symbols))

    def has_pole(self, tree: Tree) -> bool:
        in_columns = with_leaves(tree, lambda leaf: self.variables.get(leaf, leaf))
        return may_have_pole(in_columns, self.box)

    def accepts(self, tree: Tree) -> bool:
        return not self.has_pole(tree) and self.violation(self.predicted(tree)) == 0

    def flags(self, tree: Tree) -> list[str]:
        """Slopes of the wrong sign anywhere in the range, in words."""
        steps = np.diff(self.predicted(tree).reshape(self.shape), axis=2)
        return [
            f"{'grows' if sign < 0 else 'falls'} with {name} in part of its range"
            for (name, sign), own in zip(self.trends.items(), steps, strict=True)
            if (sign * own).min() < -1e-9 * self.spread
        ]


def make_probes(problem: Problem, config: EvolveConfig, lines: int, points: int) -> Probes:
    box = {name: (float(own.min()), float(own.max())) for name, own in problem.values.items()}
    followed = [name for name in box if name in DISTANCES or name == "magnitude"] or [*box][:1]
    trends = {
        name: problem.is_amplitude * ((name == "magnitude") - (name in DISTANCES))
        for name in followed
    }
    enforced = {-1: config.require_decay, 0: False, 1: config.require_growth}
    required = np.repeat([float(sign * enforced[sign]) for sign in trends.values()], lines * points)
    required[points - 1 :: points] = 0  # from the end of one line to the start of the next
    parts = [_lines(box, name, lines, points) for name in followed]
    columns = {name: np.concatenate([part[name].ravel() for part in parts]) for name in box}
    seen = problem.observed[~problem.test]
    largest = _OVERSHOOT * seen.max()
    return Probes(
        box=box,
        variables=problem.variables,
        symbols={name: evaluate(tree, columns) for name, tree in problem.variables.items()},
        shape=(len(followed), lines, points),
        trends=trends,
        required=required[:-1],
        floor=np.log(seen.min() / 1e4) if problem.logarithmic else seen.min() / 100,
        ceiling=np.log(largest) if problem.logarithmic else largest,
        spread=float(problem.response[problem.learning].std()),
    )
