"""Genetic programming on DEAP's trees, as Kermani, Jafarian and Baziar (2009) use it."""

import random
from typing import Any, NamedTuple

import numpy as np
from deap import gp

from nets.equations.search.generations import UNFIT, Evaluator, Scored, error_of
from nets.equations.settings import EvolveConfig
from nets.models.expression import OPERATIONS, UNARY, Tree
from pipeline.units import FloatArray

REMEMBERED = 200_000


def _constant() -> float:
    return round(random.uniform(-1, 1), 2)


def nested(nodes: list[Any]) -> Tree:
    """DEAP's nodes, in prefix order, as an expression."""
    stack: list[Tree] = []
    for node in reversed(nodes):
        if node.arity == 2:
            stack.append((node.name, stack.pop(), stack.pop()))
        else:
            stack.append((node.name, stack.pop()) if node.arity else node.value)
    return stack[0]


class Column(NamedTuple):
    """A term, centred and scaled to unit length over the learning rows."""

    rows: FloatArray
    probes: FloatArray
    mean: float
    length: float
    projection: float  # of the centred response onto it


class PlainTrees:
    """A tree is one expression, given a least-squares intercept and gain."""

    def __init__(self, evaluator: Evaluator, config: EvolveConfig) -> None:
        self.evaluator, self.config = evaluator, config
        self.most_nodes = max(config.search_nodes, config.max_nodes or 0)
        self.mean = float(evaluator.response.mean())
        self.centred = evaluator.response - self.mean
        self.parts = gp.PrimitiveSet("equation", 0)
        for name in dict.fromkeys(config.functions):
            self.parts.addPrimitive(OPERATIONS[name], 1 if name in UNARY else 2, name)
        for symbol in evaluator.symbols:
            self.parts.addTerminal(symbol, symbol)
        if config.constants:
            self.parts.addEphemeralConstant("constant", _constant)
        self._scores: dict[Tree, Any] = {}
        # A tree needs more nodes than this to be too deep, and counting them is quicker.
        self._surely_shallow = config.max_depth * (1 if set(config.functions) & set(UNARY) else 2)

    def _branch(self, pset: Any, type_: Any = None) -> list[Any]:
        return gp.genGrow(pset, 0, 2, type_)

    def _is_shallow(self, nodes: list[Any]) -> bool:
        deepest = self.config.max_depth
        return len(nodes) <= self._surely_shallow or gp.PrimitiveTree(nodes).height <= deepest

    def _within_depth(self, child: Any, parent: Any) -> Any:
        return child if self._is_shallow(child) else parent

    def spawn(self) -> Any:
        return gp.PrimitiveTree(gp.genHalfAndHalf(self.parts, 1, min(3, self.config.max_depth)))

    def cross(self, first: Any, second: Any) -> tuple[Any, Any]:
        one, other = gp.cxOnePoint(gp.PrimitiveTree(first), gp.PrimitiveTree(second))
        return self._within_depth(one, first), self._within_depth(other, second)

    def mutate(self, individual: Any) -> Any:
        """Change one node for its like, or, with chance `node_change`, change the tree's shape."""
        child, draw = gp.PrimitiveTree(individual), random.random() / (self.config.node_change or 1)
        if not self.config.node_change or draw >= 1:
            index = random.randrange(len(child))
            value = getattr(child[index], "value", None)
            if isinstance(value, float):
                child[index] = gp.Terminal(round(value + random.gauss(0, 0.2), 2), False, object)
                return child
            return gp.mutNodeReplacement(child, self.parts)[0]
        if draw < 0.4:
            gp.mutUniform(child, self._branch, self.parts)
        elif draw < 0.8:
            gp.mutInsert(child, self.parts)
        else:
            gp.mutShrink(child)
        return self._within_depth(child, individual)

    def _column(self, term: Tree) -> Column | None:
        """None for a term that is constant, or is not finite throughout the range."""
        values, count = self.evaluator.values(term), self.evaluator.count
        if not isinstance(values, np.ndarray):
            return None
        mean = float(values[:count].sum()) / count
        values = values - mean
        rows, probes = values[:count], values[count:]
        length = float(rows.dot(rows)) ** 0.5
        if not (1e-7 * (abs(mean) + 1e-6) * count**0.5 < length < 1e100):
            return None
        if not probes.dot(probes) < np.inf:
            return None
        values *= 1 / length
        return Column(rows, probes, mean, length, float(rows.dot(self.centred)))

    def score(self, individual: Any) -> tuple[Scored, Any]:
        nodes = len(individual) + 4  # intercept + gain * tree
        if nodes > self.most_nodes:
            return UNFIT, individual
        tree = nested(individual)
        if (scored := self._scores.get(tree)) is None:
            scored, column = UNFIT, self._column(tree)
            if column is not None:
                predicted = self.mean + column.projection * column.rows
                error = error_of("gp", self.evaluator.response, predicted)
                at_probes = self.mean + column.projection * column.probes
                gain = column.projection / column.length
                equation = self.mean - gain * column.mean, (gain,), (tree,)
                scored = self.evaluator.scored(error, nodes, at_probes, *equation)
            if len(self._scores) > REMEMBERED:
                self._scores.clear()
            self._scores[tree] = scored
        return scored, individual
