"""GP with orthogonal least squares, as Gandomi, Alavi, Mousavi and Tabatabaei (2011) use it."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from deap import gp

from nets.equations.search.generations import UNFIT, Evaluator, Scored
from nets.equations.search.trees import REMEMBERED, Column, PlainTrees, nested
from nets.equations.settings import EvolveConfig
from nets.models.expression import Tree


def orthogonal_selection(
    product: Callable[[int, int], float],
    projections: list[float],
    costs: list[int],
    budget: int,
    least: float,
) -> tuple[list[int], list[float], list[list[float]]]:
    """Forward orthogonal least squares over terms of unit length.

    Each step takes the term that explains most of what is left (the paper's equation 6), among
    those that explain at least `least` and whose cost still fits the budget. `product` gives the
    inner product of two terms, and `projections` that of each with the response. Returns the
    terms kept, the root of the squares that each explains, and the rows of the triangular factor.

    >>> orthogonal_selection(lambda i, j: 0.0, [0.1, 3.0], [4, 4], budget=20, least=0.5)[:2]
    ([1], [3.0])
    """
    count = len(costs)
    left, rest, squares = list(range(count)), list(projections), [1.0] * count
    kept: list[int] = []
    explained: list[float] = []
    factors: list[list[float]] = []
    while True:
        best, most = -1, least
        for i in left:
            if squares[i] > 1e-7 and (gain := rest[i] * rest[i] / squares[i]) > most:
                best, most = i, gain
        if best < 0:
            return kept, explained, factors
        budget -= costs[best]
        left = [i for i in left if i != best and costs[i] <= budget]
        row = [0.0] * count
        row[best] = root = squares[best] ** 0.5
        share = rest[best] / root
        for i in left:
            overlap = product(best, i)
            for earlier in factors:
                overlap -= earlier[best] * earlier[i]
            row[i] = overlap = overlap / root
            squares[i] -= overlap * overlap
            rest[i] -= overlap * share
        kept.append(best)
        explained.append(share)
        factors.append(row)


def weights_of(kept: list[int], explained: list[float], factors: list[list[float]]) -> list[float]:
    """The least-squares weights of the terms that `orthogonal_selection` kept."""
    weights = [0.0] * len(kept)
    for step in reversed(range(len(kept))):
        later = sum(factors[step][i] * weight for i, weight in zip(kept, weights, strict=True))
        weights[step] = (explained[step] - later) / factors[step][kept[step]]
    return weights


@dataclass(eq=False, slots=True)
class _Term:
    nodes: list[Any]
    tree: Tree
    column: Column
    products: dict["_Term", float] = field(default_factory=dict)


class PrunedTrees(PlainTrees):
    """A tree is a sum of terms, each with a least-squares weight; weak terms are cut from it."""

    def __init__(self, evaluator: Evaluator, config: EvolveConfig) -> None:
        super().__init__(evaluator, config)
        self.total = float(self.centred @ self.centred)
        self.plus = gp.Primitive("add", [object, object], object)
        self._terms: dict[tuple[int, ...], tuple[_Term | None, list[Any]]] = {}

    def _sum(self, terms: list[list[Any]]) -> Any:
        total = gp.PrimitiveTree([self.plus] * (len(terms) - 1))
        for term in terms:
            total.extend(term)
        return total

    def _within_depth(self, child: Any, parent: Any) -> Any:
        return child  # the limit is put on each term, when the tree is taken apart

    def spawn(self) -> Any:
        return self._sum([self._branch(self.parts) for _ in range(random.randint(1, 5))])

    def mutate(self, individual: Any) -> Any:
        # Pruning only ever takes terms away, so something has to offer new ones.
        if random.random() < self.config.node_change:
            return self._sum([self._branch(self.parts), individual])
        return super().mutate(individual)

    def _term(self, nodes: list[Any]) -> _Term | None:
        key = tuple(map(id, nodes))
        if (found := self._terms.get(key)) is None:
            term = None
            if len(nodes) + 4 <= self.most_nodes and self._is_shallow(nodes):
                tree = nested(nodes)
                if (column := self._column(tree)) is not None:
                    term = _Term(nodes, tree, column)
            found = self._terms[key] = term, nodes  # held, so that their ids stay theirs
        return found[0]

    def _split(self, individual: Any) -> list[_Term]:
        """The usable terms under the sums and differences at the top of a tree."""
        terms, start, lacking = [], 0, 0
        for end, node in enumerate(individual, 1):
            if not lacking:
                if node.name in ("add", "sub"):
                    continue
                start, lacking = end - 1, 1
            lacking += node.arity - 1
            if not lacking and (term := self._term(individual[start:end])) and term not in terms:
                terms.append(term)
        return terms

    def _equation(self, terms: list[_Term], unit_weights: list[float], explained: float) -> Scored:
        error = (max(self.total - explained, 1e-12 * self.total) / self.evaluator.count) ** 0.5
        intercept, weights = self.mean, []
        at_probes: Any = self.mean
        for term, weight in zip(terms, unit_weights, strict=True):
            at_probes = at_probes + weight * term.column.probes
            weights.append(weight / term.column.length)
            intercept -= weights[-1] * term.column.mean
        nodes = 1 + sum([len(term.nodes) + 3 for term in terms])
        trees = tuple([term.tree for term in terms])
        return self.evaluator.scored(error, nodes, at_probes, intercept, weights, trees)

    def _pruned(self, terms: list[_Term]) -> tuple[Scored, Any]:
        def product(i: int, j: int) -> float:
            one, other = terms[i], terms[j]
            if (found := one.products.get(other)) is None:
                found = one.products[other] = float(one.column.rows.dot(other.column.rows))
            return found

        kept, explained, factors = orthogonal_selection(
            product,
            [term.column.projection for term in terms],
            [len(term.nodes) + 3 for term in terms],  # + weight * term
            self.most_nodes - 1,
            self.config.min_error_reduction * self.total,
        )
        if not kept:
            return UNFIT, None
        chosen = [terms[i] for i in kept]
        key = frozenset(chosen)
        if (found := self._scores.get(key)) is None:
            weights = weights_of(kept, explained, factors)
            scored = self._equation(chosen, weights, sum([each * each for each in explained]))
            found = self._scores[key] = scored, self._sum([term.nodes for term in chosen])
        return found

    def score(self, individual: Any) -> tuple[Scored, Any]:
        if len(self._terms) > self.evaluator.capacity or len(self._scores) > REMEMBERED:
            for term, _ in self._terms.values():
                if term is not None:
                    term.products.clear()  # terms that name each other would outlive the cache
            self._terms.clear()
            self._scores.clear()
        terms = self._split(individual)
        key = tuple(terms)
        if (found := self._scores.get(key)) is None:
            found = self._scores[key] = self._pruned(terms)
        return found[0], found[1] or individual
