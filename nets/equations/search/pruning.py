"""GP with orthogonal least squares, as Gandomi, Alavi, Mousavi and Tabatabaei (2011) use it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

from nets.equations.search.fitness import NODES_PER_WEIGHT, UNFIT, Evaluator, Scored, WeightedSum
from nets.equations.search.generations import Individual
from nets.equations.search.operators import Nodes, as_expression
from nets.equations.search.trees import MOST_SCORES_REMEMBERED, Column, PlainTrees
from nets.equations.settings import EvolveConfig
from nets.models.expression import Tree

_MOST_FIRST_TERMS = 5  # in a tree of the first generation
# A term with less of its squared length outside the terms already kept only repeats them.
_LEAST_INDEPENDENT = 1e-7
# Rounding can leave the unexplained share of a perfect fit at zero or below.
_LEAST_UNEXPLAINED = 1e-12


class Selection(NamedTuple):
    """The outcome of `orthogonal_selection`, with an entry for each term kept, in its turn."""

    kept: list[int]  # the term's index
    explained: list[float]  # the signed root of the sum of squares that it explains
    factors: list[list[float]]  # its row of the triangular factor

    def weights(self) -> list[float]:
        """The least-squares weights of the terms kept, by back substitution."""
        weights = [0.0] * len(self.kept)
        for step in reversed(range(len(self.kept))):
            row = self.factors[step]
            pairs = zip(self.kept, weights, strict=True)
            from_later_terms = sum(row[term] * weight for term, weight in pairs)
            weights[step] = (self.explained[step] - from_later_terms) / row[self.kept[step]]
        return weights


def orthogonal_selection(
    product: Callable[[int, int], float],
    projections: list[float],
    costs: list[int],
    budget: int,
    least: float,
) -> Selection:
    """Forward orthogonal least squares over terms of unit length.

    Each step takes the term that explains most of what is left (the paper's equation 6), among
    those that explain at least `least` and whose cost still fits the budget. `product` gives the
    inner product of two terms, and `projections` that of each with the response.

    >>> orthogonal_selection(lambda i, j: 0.0, [0.1, 3.0], [4, 4], budget=20, least=0.5)[:2]
    ([1], [3.0])
    """
    candidates = list(range(len(costs)))
    # These two describe the part of each term that is orthogonal to all the terms kept so far.
    projections = list(projections)
    squared_lengths = [1.0] * len(costs)
    selection = Selection([], [], [])
    while True:
        best = _most_explaining(candidates, projections, squared_lengths, least)
        if best is None:
            return selection
        budget -= costs[best]
        candidates = [term for term in candidates if term != best and costs[term] <= budget]
        length = squared_lengths[best] ** 0.5
        explained = projections[best] / length
        row = [0.0] * len(costs)
        row[best] = length
        # A step of Gram-Schmidt takes the best term's direction out of every other candidate.
        for term in candidates:
            overlap = product(best, term)
            for earlier_row in selection.factors:
                overlap -= earlier_row[best] * earlier_row[term]
            overlap /= length
            row[term] = overlap
            squared_lengths[term] -= overlap * overlap
            projections[term] -= overlap * explained
        selection.kept.append(best)
        selection.explained.append(explained)
        selection.factors.append(row)


def _most_explaining(
    candidates: list[int], projections: list[float], squared_lengths: list[float], least: float
) -> int | None:
    """The candidate that explains the largest sum of squares, if any explains over `least`."""
    best = None
    most_squares = least
    for term in candidates:
        if squared_lengths[term] > _LEAST_INDEPENDENT:
            squares = projections[term] * projections[term] / squared_lengths[term]
            if squares > most_squares:
                best = term
                most_squares = squares
    return best


@dataclass(eq=False, slots=True)
class _Term:
    """One term of a sum, with the inner products that have been worked out for it."""

    nodes: Nodes
    tree: Tree
    column: Column
    cost: int  # its nodes in an equation, with those of its weight
    products: dict["_Term", float] = field(default_factory=dict)


class _Subtree(NamedTuple):
    """A subtree that has been met, remembered by the ids of its nodes: DEAP's have no hash."""

    nodes: Nodes  # While they are held here, no other node can be given one of their ids.
    term: _Term | None  # None if it is of no use as a term


class PrunedTrees(PlainTrees):
    """A tree is a sum of terms, each with a least-squares weight; weak terms are cut from it."""

    def __init__(self, evaluator: Evaluator, config: EvolveConfig, rng: Random) -> None:
        super().__init__(evaluator, config, rng)
        self.total_squares = float(self.centred_response @ self.centred_response)
        self._subtrees: dict[tuple[int, ...], _Subtree] = {}
        self._by_terms_offered: dict[tuple[_Term, ...], Individual[Nodes]] = {}
        self._by_terms_kept: dict[frozenset[_Term], Individual[Nodes]] = {}

    def _within_depth(self, child: Nodes, parent: Nodes) -> Nodes:
        return child  # The limit is put on each term, when the tree is taken apart.

    def spawn(self) -> Nodes:
        term_count = self.rng.randint(1, _MOST_FIRST_TERMS)
        return self.operators.sum_of([self.operators.new_branch() for _ in range(term_count)])

    def mutate(self, genome: Nodes) -> Nodes:
        # Pruning only ever takes terms away, so something has to offer new ones.
        if self.rng.random() < self.config.node_change:
            return self.operators.sum_of([self.operators.new_branch(), genome])
        return super().mutate(genome)

    def _new_term(self, nodes: Nodes) -> _Term | None:
        """None for a term that is too large, too deep, constant or not finite."""
        cost = len(nodes) + NODES_PER_WEIGHT
        if 1 + cost > self.most_nodes or not self._is_shallow(nodes):
            return None
        tree = as_expression(nodes)
        column = self._column(tree)
        if column is None:
            return None
        return _Term(nodes, tree, column, cost)

    def _terms_of(self, genome: Nodes) -> list[_Term]:
        """The usable terms under the sums and differences at the top of a tree."""
        terms = []
        for nodes in self.operators.terms_of(genome):
            key = tuple(map(id, nodes))
            if key not in self._subtrees:
                self._subtrees[key] = _Subtree(nodes, self._new_term(nodes))
            term = self._subtrees[key].term
            if term is not None and term not in terms:
                terms.append(term)
        return terms

    def _fitted_sum(self, terms: list[_Term], selection: Selection) -> Scored:
        """The score of the terms that were kept, with their least-squares weights."""
        explained_squares = sum([root * root for root in selection.explained])
        residual_squares = max(
            self.total_squares - explained_squares, _LEAST_UNEXPLAINED * self.total_squares
        )
        rmse = (residual_squares / self.evaluator.row_count) ** 0.5
        intercept = self.mean_response
        weights = []
        contributions = []
        for term, unit_weight in zip(terms, selection.weights(), strict=True):
            contributions.append(unit_weight * term.column.at_probes)
            weight = unit_weight / term.column.length
            weights.append(weight)
            intercept -= weight * term.column.mean
        at_probes = sum(contributions[1:], start=self.mean_response + contributions[0])
        nodes = 1 + sum([term.cost for term in terms])
        equation = WeightedSum(intercept, weights, [term.tree for term in terms])
        return self.evaluator.scored(equation, nodes, rmse, at_probes)

    def _pruned(self, terms: list[_Term]) -> Individual[Nodes]:
        """The sum of the terms that are worth their nodes. Its genome is empty if none is."""

        def product(first_index: int, second_index: int) -> float:
            first = terms[first_index]
            second = terms[second_index]
            if second not in first.products:
                first.products[second] = float(first.column.at_rows.dot(second.column.at_rows))
            return first.products[second]

        selection = orthogonal_selection(
            product,
            projections=[term.column.projection for term in terms],
            costs=[term.cost for term in terms],
            budget=self.most_nodes - 1,  # The intercept takes one node.
            least=self.config.min_error_reduction * self.total_squares,
        )
        if not selection.kept:
            return Individual(UNFIT, [])
        kept = [terms[index] for index in selection.kept]
        key = frozenset(kept)
        if key not in self._by_terms_kept:
            genome = self.operators.sum_of([term.nodes for term in kept])
            self._by_terms_kept[key] = Individual(self._fitted_sum(kept, selection), genome)
        return self._by_terms_kept[key]

    def _forget_if_full(self) -> None:
        score_count = len(self._by_terms_offered) + len(self._by_terms_kept)
        has_room_for_subtrees = len(self._subtrees) <= self.evaluator.capacity
        if has_room_for_subtrees and score_count <= MOST_SCORES_REMEMBERED:
            return
        for _, term in self._subtrees.values():
            if term is not None:
                term.products.clear()  # Terms that name each other would outlive the cache.
        self._subtrees.clear()
        self._by_terms_offered.clear()
        self._by_terms_kept.clear()

    def score(self, genome: Nodes) -> Individual[Nodes]:
        """The tree goes on without its weak terms, unless it has no others."""
        self._forget_if_full()
        terms = self._terms_of(genome)
        key = tuple(terms)
        pruned = self._by_terms_offered.get(key)
        if pruned is None:
            pruned = self._pruned(terms)
            self._by_terms_offered[key] = pruned
        if not pruned.genome:
            return Individual(UNFIT, genome)
        return pruned
