"""Genetic programming on DEAP's trees: plain (Kermani 2009), and with OLS (Gandomi 2011)."""

import random
from typing import Any, NamedTuple

import numpy as np
from deap import gp

from nets.equations.expression import OPERATIONS, UNARY, Tree
from nets.equations.search import UNFIT, Evaluator, Scored, error_of
from nets.equations.settings import EvolveConfig
from pipeline.units import FloatArray

_REMEMBERED = 200_000


def _constant() -> float:
    return round(random.uniform(-1, 1), 2)


def _nested(nodes: list[Any]) -> Tree:
    stack: list[Tree] = []
    for node in reversed(nodes):
        if node.arity == 2:
            stack.append((node.name, stack.pop(), stack.pop()))
        else:
            stack.append((node.name, stack.pop()) if node.arity else node.value)
    return stack[0]


class _Column(NamedTuple):
    """A term, centred and scaled to unit length over the learning rows."""

    values: FloatArray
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
        self._columns: dict[Tree, _Column | None] = {}

    def _branch(self, pset: Any, type_: Any = None) -> list[Any]:
        return gp.genGrow(pset, 0, 2, type_)

    def _within_depth(self, child: Any, parent: Any) -> Any:
        deepest = self.config.max_depth
        return child if len(child) <= deepest or child.height <= deepest else parent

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

    def _column(self, term: Tree) -> _Column | None:
        """None for a term that is constant, or is not finite throughout the range."""
        if term not in self._columns:
            if len(self._columns) > self.evaluator.capacity:
                self._columns.clear()
            values, count, found = self.evaluator.values(term), self.evaluator.count, None
            if isinstance(values, np.ndarray) and abs(values.sum()) < 1e100:
                mean = float(values[:count].sum()) / count
                values = values - mean
                length = float(values[:count] @ values[:count]) ** 0.5
                if length > 1e-7 * (abs(mean) + 1e-6) * count**0.5:
                    values *= 1 / length
                    found = _Column(values, mean, length, float(values[:count] @ self.centred))
            self._columns[term] = found
        return self._columns[term]

    def _remembered(self, key: Any) -> Any:
        if len(self._scores) > _REMEMBERED:
            self._scores.clear()
        return self._scores.get(key)

    def score(self, individual: Any) -> tuple[Scored, Any]:
        nodes = len(individual) + 4  # intercept + gain * tree
        if nodes > self.most_nodes:
            return UNFIT, individual
        tree = _nested(individual)
        if (scored := self._remembered(tree)) is None:
            scored, column, count = UNFIT, self._column(tree), self.evaluator.count
            if column is not None:
                predicted = self.mean + column.projection * column.values
                error = error_of("gp", self.evaluator.response, predicted[:count])
                gain = column.projection / column.length
                equation = self.mean - gain * column.mean, (gain,), (tree,)
                scored = self.evaluator.scored(error, nodes, predicted[count:], *equation)
            self._scores[tree] = scored
        return scored, individual


def orthogonal_selection(
    gram: list[list[float]], projections: list[float], costs: list[int], budget: int, least: float
) -> tuple[list[int], list[float], float]:
    """Forward orthogonal least squares: the terms kept, their weights, and the squares explained.

    Each step takes the term that explains most of what is left (Gandomi's equation 6), among
    those that explain at least `least` and whose cost still fits the budget. `gram` holds the
    products of the unit-length terms with each other, and `projections` with the response.

    >>> orthogonal_selection([[1, 0], [0, 1]], [0.1, 3.0], [4, 4], budget=20, least=0.5)
    ([1], [3.0], 9.0)
    """
    left, rest, lengths = list(range(len(costs))), list(projections), [1.0] * len(costs)
    kept: list[int] = []
    factors: list[list[float]] = []  # rows of the Cholesky factor, over all terms
    explained: list[float] = []
    while left := [i for i in left if costs[i] <= budget and lengths[i] > 1e-7]:
        gain, best = max((rest[i] ** 2 / lengths[i], -i) for i in left)
        if gain < least:
            break
        best = -best
        root, row = lengths[best] ** 0.5, [0.0] * len(costs)
        explained.append(rest[best] / root)
        for i in left:
            row[i] = (gram[best][i] - sum([own[best] * own[i] for own in factors])) / root
            lengths[i] -= row[i] ** 2
            rest[i] -= row[i] * explained[-1]
        left.remove(best)
        kept.append(best)
        factors.append(row)
        budget -= costs[best]
    weights = [0.0] * len(kept)
    for step in reversed(range(len(kept))):
        later = sum([factors[step][i] * weight for i, weight in zip(kept, weights, strict=True)])
        weights[step] = (explained[step] - later) / factors[step][kept[step]]
    return kept, weights, sum([each**2 for each in explained])


class PrunedTrees(PlainTrees):
    """A tree is a sum of terms, each with a least-squares weight; weak terms are cut from it."""

    def __init__(self, evaluator: Evaluator, config: EvolveConfig) -> None:
        super().__init__(evaluator, config)
        self.total = float(self.centred @ self.centred)
        self.plus = gp.Primitive("add", [object, object], object)

    def _sum(self, terms: list[list[Any]]) -> Any:
        nodes = [node for term in terms for node in term]
        return gp.PrimitiveTree([self.plus] * (len(terms) - 1) + nodes)

    def spawn(self) -> Any:
        return self._sum([self._branch(self.parts) for _ in range(random.randint(1, 5))])

    def mutate(self, individual: Any) -> Any:
        # Pruning only ever takes terms away, so something has to offer new ones.
        if random.random() < self.config.node_change:
            grown = self._sum([self._branch(self.parts), individual])
            return self._within_depth(grown, individual)
        return super().mutate(individual)

    def _fit(self, terms: dict[Tree, list[Any]]) -> tuple[Scored, Any]:
        count = self.evaluator.count
        usable = [(term, own) for term in terms if (own := self._column(term)) is not None]
        if not usable:
            return UNFIT, None
        matrix = np.array([own.values for _, own in usable])
        costs = [len(terms[term]) + 3 for term, _ in usable]  # + weight * term
        kept, unit_weights, explained = orthogonal_selection(
            (matrix[:, :count] @ matrix[:, :count].T).tolist(),
            [own.projection for _, own in usable],
            costs,
            self.most_nodes - 1,
            self.config.min_error_reduction * self.total,
        )
        if not kept:
            return UNFIT, None
        chosen, columns = zip(*(usable[i] for i in kept), strict=True)
        weights = [weight / own.length for weight, own in zip(unit_weights, columns, strict=True)]
        intercept = self.mean - sum(w * own.mean for w, own in zip(weights, columns, strict=True))
        error = (max(self.total - explained, 1e-12 * self.total) / count) ** 0.5
        at_probes = self.mean + np.dot(unit_weights, matrix[kept, count:])
        nodes = 1 + sum(costs[i] for i in kept)
        scored = self.evaluator.scored(error, nodes, at_probes, intercept, weights, chosen)
        return scored, self._sum([terms[term] for term in chosen])

    def score(self, individual: Any) -> tuple[Scored, Any]:
        terms, start = {}, 0
        while start < len(individual):
            if individual[start].name in ("add", "sub"):
                start += 1
            else:
                nodes = individual[individual.searchSubtree(start)]
                terms[_nested(nodes)] = nodes
                start += len(nodes)
        key = tuple(terms)
        if (found := self._remembered(key)) is None:
            found = self._scores[key] = self._fit(terms)
        return found[0], found[1] or individual
