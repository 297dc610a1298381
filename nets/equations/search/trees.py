"""Genetic programming on DEAP's trees, as Kermani, Jafarian and Baziar (2009) use it."""

from random import Random
from typing import NamedTuple

import numpy as np

from nets.equations.search.fitness import (
    NODES_PER_WEIGHT,
    TOO_LARGE,
    UNFIT,
    Evaluator,
    Scored,
    WeightedSum,
    mean_absolute_error,
)
from nets.equations.search.generations import Individual
from nets.equations.search.operators import Nodes, TreeOperators, as_expression
from nets.equations.settings import EvolveConfig
from nets.models.expression import Tree, arity_of
from pipeline.units import FloatArray

MOST_SCORES_REMEMBERED = 200_000
_FIRST_HEIGHT = 3  # the most levels of operations in a tree of the first generation
# Of the mutations that change a tree's shape, these shares regrow a subtree and insert an
# operation. The rest remove an operation.
_REGROW_SHARE = 0.4
_INSERT_SHARE = 0.4


class Column(NamedTuple):
    """A term, centred and scaled to unit length over the learning rows."""

    at_rows: FloatArray
    at_probes: FloatArray
    mean: float  # before it was centred
    length: float  # before it was scaled
    projection: float  # of the centred response onto it


class PlainTrees:
    """A tree is one expression, given a least-squares intercept and gain."""

    def __init__(self, evaluator: Evaluator, config: EvolveConfig, rng: Random) -> None:
        self.evaluator = evaluator
        self.config = config
        self.rng = rng
        self.operators = TreeOperators(
            rng, config.functions, list(evaluator.symbols), config.constants
        )
        self.most_nodes = config.most_nodes_searched()
        self.mean_response = float(evaluator.response.mean())
        self.centred_response = evaluator.response - self.mean_response
        self._scores: dict[Tree, Scored] = {}
        # A tree needs more nodes than this to be too deep, and counting them is quicker.
        self._surely_shallow_nodes = config.max_depth * min(map(arity_of, config.functions))

    def _is_shallow(self, nodes: Nodes) -> bool:
        if len(nodes) <= self._surely_shallow_nodes:
            return True
        return self.operators.height(nodes) <= self.config.max_depth

    def _within_depth(self, child: Nodes, parent: Nodes) -> Nodes:
        """The child, or its parent if the child is too deep."""
        if self._is_shallow(child):
            return child
        return parent

    def spawn(self) -> Nodes:
        return self.operators.new_tree(min(_FIRST_HEIGHT, self.config.max_depth))

    def cross(self, first: Nodes, second: Nodes) -> tuple[Nodes, Nodes]:
        first_child, second_child = self.operators.swap_subtrees(first, second)
        return self._within_depth(first_child, first), self._within_depth(second_child, second)

    def mutate(self, genome: Nodes) -> Nodes:
        """Change one node for its like, or, with chance `node_change`, change the tree's shape."""
        draw = self.rng.random()
        if draw >= self.config.node_change:
            return self.operators.change_node(genome)
        draw /= self.config.node_change  # It is uniform from 0 to 1 again.
        if draw < _REGROW_SHARE:
            child = self.operators.regrow_subtree(genome)
        elif draw < _REGROW_SHARE + _INSERT_SHARE:
            child = self.operators.insert_operation(genome)
        else:
            child = self.operators.remove_operation(genome)
        return self._within_depth(child, genome)

    def _column(self, term: Tree) -> Column | None:
        """None for a term that is constant, or is not finite throughout the range."""
        values = self.evaluator.values(term)
        if not isinstance(values, np.ndarray):
            return None
        row_count = self.evaluator.row_count
        mean = float(values[:row_count].sum()) / row_count
        centred = values - mean
        at_rows = centred[:row_count]
        at_probes = centred[row_count:]
        length = float(at_rows.dot(at_rows)) ** 0.5
        length_of_rounding = 1e-7 * (abs(mean) + 1e-6) * row_count**0.5
        if not length_of_rounding < length < TOO_LARGE:
            return None
        if not at_probes.dot(at_probes) < np.inf:
            return None
        centred *= 1 / length  # This scales both of its parts, which are views of it.
        return Column(at_rows, at_probes, mean, length, float(at_rows.dot(self.centred_response)))

    def _fitted(self, tree: Tree, nodes: int) -> Scored:
        """The score of `intercept + gain * tree`."""
        column = self._column(tree)
        if column is None:
            return UNFIT
        predicted = self.mean_response + column.projection * column.at_rows
        at_probes = self.mean_response + column.projection * column.at_probes
        gain = column.projection / column.length
        intercept = self.mean_response - gain * column.mean
        equation = WeightedSum(intercept, (gain,), (tree,))
        error = mean_absolute_error(self.evaluator.response, predicted)
        return self.evaluator.scored(equation, nodes, error, at_probes)

    def score(self, genome: Nodes) -> Individual[Nodes]:
        nodes = 1 + NODES_PER_WEIGHT + len(genome)  # The first is the intercept.
        if nodes > self.most_nodes:
            return Individual(UNFIT, genome)
        tree = as_expression(genome)
        scored = self._scores.get(tree)
        if scored is None:
            scored = self._fitted(tree, nodes)
            if len(self._scores) > MOST_SCORES_REMEMBERED:
                self._scores.clear()
            self._scores[tree] = scored
        return Individual(scored, genome)
