"""How good an equation is: its error on the learning rows, and whether it makes physical sense."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nets.equations.physics import Probes
from nets.equations.problem import Problem
from nets.models.expression import OPERATIONS, Tree, evaluate, weighted_sum
from pipeline.units import FloatArray, Mask

NODES_PER_WEIGHT = 3  # In `... + weight * term` they are the sum, the product and the weight.
# A term whose deviations from its mean reach this length, or square, would overflow in a fit.
TOO_LARGE = 1e100
_CACHE_BYTES = 100e6
_CACHE_ENTRY_BYTES = 300  # what an entry takes beside its numbers, roughly
_LEAST_PENALTY = 1.02  # the factor on the error of an equation that is only just senseless
_WORST_VIOLATION = 100  # Beyond this the penalty grows no more.


class WeightedSum(NamedTuple):
    """The form of every equation that a search finds: an intercept plus weighted terms."""

    intercept: float = 0.0
    weights: Sequence[float] = ()
    terms: Sequence[Tree] = ()

    def tree(self) -> Tree:
        return weighted_sum(self.intercept, self.weights, self.terms)


class Scored(NamedTuple):
    """An equation that the search has met. Less fitness is better, and then fewer nodes."""

    fitness: float
    nodes: int
    sensible: bool = False
    equation: WeightedSum = WeightedSum()


UNFIT = Scored(np.inf, 0)


def mean_absolute_error(observed: FloatArray, predicted: FloatArray) -> float:
    """The measure of plain GP."""
    errors = np.abs(observed - predicted)
    return float(errors.sum() / len(errors))


def rms_error(observed: FloatArray, predicted: FloatArray) -> float:
    """The measure of GP/OLS."""
    errors = observed - predicted
    return float(np.sqrt(errors @ errors / len(errors)))


def yilmaz_error(observed: FloatArray, predicted: FloatArray) -> float:
    """The measure of the GA: Yilmaz's equation 3, as a mean over rows.

    It is the absolute error, times the ratio of the larger value to the smaller, times the
    observed value.

    >>> yilmaz_error(np.array([100.0, 20.0]), np.array([50.0, 20.0]))
    5000.0
    """
    ratios = np.abs(predicted) / observed
    weights = np.maximum(ratios, 1 / ratios) * observed
    errors = np.abs(observed - predicted) * weights
    return float(errors.sum() / len(errors))


def _keeps_its_sign(denominator: FloatArray | float) -> bool:
    if not isinstance(denominator, np.ndarray):
        return denominator != 0
    if denominator[0] > 0:
        return denominator.min() > 0
    return denominator.max() < 0


class Evaluator:
    """Computes expressions on the learning rows followed by the probes, and remembers subtrees."""

    def __init__(self, problem: Problem, rows: Mask, probes: Probes) -> None:
        self.probes = probes
        self.response = problem.response[rows]
        self.row_count = len(self.response)
        self.symbols: dict[str, FloatArray] = {}
        for symbol, definition in problem.variables.items():
            at_rows = evaluate(definition, problem.values)[rows]
            self.symbols[symbol] = np.concatenate([at_rows, probes.symbols[symbol]])
        array_bytes = 8 * (self.row_count + probes.count)
        self.capacity = _CACHE_BYTES / (array_bytes + _CACHE_ENTRY_BYTES)  # in arrays
        self._cache: dict[Tree, FloatArray | float] = {}

    def values(self, tree: Tree) -> FloatArray | float:
        """NaN if a denominator changes sign, which means a pole between two points."""
        if isinstance(tree, str):
            return self.symbols[tree]
        if isinstance(tree, float):
            return tree
        remembered = self._cache.get(tree)
        if remembered is not None:
            return remembered
        operation = tree[0]
        arguments = [self.values(argument) for argument in tree[1:]]
        values: FloatArray | float
        if operation == "div" and not _keeps_its_sign(arguments[1]):
            values = np.nan
        else:
            values = OPERATIONS[operation](*arguments)
        if len(self._cache) > self.capacity:
            self._cache.clear()
        self._cache[tree] = values
        return values

    def scored(
        self, equation: WeightedSum, nodes: int, error: float, at_probes: FloatArray
    ) -> Scored:
        """A senseless equation may still breed, at a cost that grows with its fault."""
        violation = self.probes.violation(at_probes)
        fitness = error
        if violation:
            fitness *= _LEAST_PENALTY + min(violation, _WORST_VIOLATION) ** 0.5 / 2
        if not fitness < np.inf:  # This is true of NaN too.
            return UNFIT
        # Equal equations in other spellings must tie, whatever the last digits say.
        rounded_fitness = float(f"{fitness:.8g}")
        return Scored(rounded_fitness, nodes, not violation, equation)
