"""A genetic algorithm over the fixed template of Yilmaz (2011), equation 1 and Table 4.

The template is a sum of seven terms, each a coefficient times one, two or three factors. A
factor is a function of a power of one input. A string of bits fills in all these choices.
"""

from collections.abc import Iterator
from random import Random

import numpy as np
from deap.tools import crossover, mutation

from nets.equations.search.fitness import (
    NODES_PER_WEIGHT,
    TOO_LARGE,
    UNFIT,
    Evaluator,
    Scored,
    WeightedSum,
    yilmaz_error,
)
from nets.equations.search.generations import Individual
from nets.equations.search.seeding import private_copy
from nets.equations.settings import EvolveConfig
from nets.models.expression import Tree, product_of, size

_FACTORS_BY_TERM = (1, 1, 1, 2, 2, 2, 3)
_FUNCTIONS = ("ln", "", "sin", "exp")  # The empty name leaves the power as it is.
_FLIPS_PER_MUTATION = 4  # on average

# The width of each kind of gene. A term has the first two, and each of its factors the others.
_USED_BITS = 1
_COEFFICIENT_BITS = 11
_FUNCTION_BITS = 2
_INPUT_BITS = 6
_POWER_BITS = 10
# Coefficients and powers go in hundredths, and these values of their genes stand for zero.
_ZERO_COEFFICIENT = 1023
_ZERO_POWER = 511


def _gene_widths() -> list[int]:
    widths = []
    for factor_count in _FACTORS_BY_TERM:
        widths += [_USED_BITS, _COEFFICIENT_BITS]
        widths += [_FUNCTION_BITS, _INPUT_BITS, _POWER_BITS] * factor_count
    return widths


_GENE_WIDTHS = _gene_widths()
_GENE_STARTS = np.cumsum([0, *_GENE_WIDTHS[:-1]])
_PLACE_VALUES = np.concatenate([2 ** np.arange(width)[::-1] for width in _GENE_WIDTHS])
# Genes are in Gray code, in which neighbouring values are one flip apart. The code of a number
# is its exclusive or with its own half.
_NUMBERS = np.arange(2 ** max(_GENE_WIDTHS))
_NUMBER_OF_GRAY_CODE = np.argsort(np.bitwise_xor(_NUMBERS, _NUMBERS // 2))


def _genes(bits: bytearray) -> Iterator[int]:
    """The whole number that each gene holds, in order."""
    digits = np.frombuffer(bits, dtype=np.uint8)
    gray_codes = np.add.reduceat(digits * _PLACE_VALUES, _GENE_STARTS)
    return iter(_NUMBER_OF_GRAY_CODE[gray_codes].tolist())


def _factor(function_gene: int, input_gene: int, power_gene: int, symbols: list[str]) -> Tree:
    symbol = symbols[input_gene * len(symbols) // 2**_INPUT_BITS]
    if symbol[0] == "S":  # A site class is 0 or 1, and has no logarithm.
        return symbol
    power = ("pow", symbol, (power_gene - _ZERO_POWER) / 100)
    function = _FUNCTIONS[function_gene]
    if function:
        return (function, power)
    return power


def decode(bits: bytearray, symbols: list[str]) -> tuple[list[float], list[Tree]]:
    """Coefficients from -10.23 to 10.24, and their terms, with powers from -5.11 to 5.12."""
    genes = _genes(bits)
    coefficients = []
    terms = []
    for factor_count in _FACTORS_BY_TERM:
        is_used = next(genes)
        coefficient = (next(genes) - _ZERO_COEFFICIENT) / 100
        genes_by_factor = [(next(genes), next(genes), next(genes)) for _ in range(factor_count)]
        if is_used and coefficient:
            factors = [_factor(*factor_genes, symbols) for factor_genes in genes_by_factor]
            coefficients.append(coefficient)
            terms.append(product_of(factors))
    return coefficients, terms


class Template:
    """Bit strings. The sum of a string's terms gets a least-squares intercept and gain."""

    def __init__(
        self, evaluator: Evaluator, config: EvolveConfig, rng: Random, logarithmic: bool
    ) -> None:
        self.evaluator = evaluator
        self.rng = rng
        self._crossover = private_copy(crossover, rng)
        self._mutation = private_copy(mutation, rng)
        self.logarithmic = logarithmic
        self.most_nodes = config.most_nodes_searched()
        self.symbols = list(evaluator.symbols)
        self.mean_response = float(evaluator.response.mean())
        self.observed = evaluator.response  # in the target's unit
        if logarithmic:
            self.observed = np.exp(evaluator.response)

    def spawn(self) -> bytearray:
        return bytearray(self.rng.choices((0, 1), k=sum(_GENE_WIDTHS)))

    def cross(self, first: bytearray, second: bytearray) -> tuple[bytearray, bytearray]:
        """Two-point crossover: the parents exchange the bits between two different cuts."""
        return self._crossover.cxTwoPoint(first.copy(), second.copy())

    def mutate(self, genome: bytearray) -> bytearray:
        """Flip each bit with a small chance."""
        chance = _FLIPS_PER_MUTATION / len(genome)
        child = genome.copy()
        self._mutation.mutFlipBit(child, chance)
        return child

    def _fitted(self, coefficients: list[float], terms: list[Tree], nodes: int) -> Scored:
        """The score of `intercept + gain * (the sum of the terms)`."""
        row_count = self.evaluator.row_count
        term_values = np.array([self.evaluator.values(term) for term in terms])
        sums = np.dot(coefficients, term_values)
        mean = sums[:row_count].sum() / row_count
        centred = sums - mean
        at_rows = centred[:row_count]
        squares = at_rows @ at_rows
        squares_of_rounding = 1e-12 * row_count * (mean**2 + 1e-6)
        if not squares_of_rounding < squares < TOO_LARGE:
            return UNFIT
        gain = at_rows @ self.evaluator.response / squares
        fitted = self.mean_response + gain * centred
        predicted = fitted[:row_count]
        if self.logarithmic:
            predicted = np.exp(predicted)
        weights = [gain * coefficient for coefficient in coefficients]
        equation = WeightedSum(self.mean_response - gain * mean, weights, terms)
        error = yilmaz_error(self.observed, predicted)
        return self.evaluator.scored(equation, nodes, error, at_probes=fitted[row_count:])

    def score(self, genome: bytearray) -> Individual[bytearray]:
        coefficients, terms = decode(genome, self.symbols)
        nodes = 1 + sum(size(term) + NODES_PER_WEIGHT for term in terms)
        if not terms or nodes > self.most_nodes:
            return Individual(UNFIT, genome)
        return Individual(self._fitted(coefficients, terms, nodes), genome)
