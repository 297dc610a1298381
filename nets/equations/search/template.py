"""A genetic algorithm over the fixed template of Yilmaz (2011), equation 1 and Table 4."""

import random
from functools import reduce

import numpy as np
from deap import tools

from nets.equations.search.generations import UNFIT, Evaluator, Scored, error_of
from nets.equations.settings import EvolveConfig
from nets.models.expression import Tree, size

_FACTORS = (1, 1, 1, 2, 2, 2, 3)  # in each term
_FUNCTIONS = ("ln", "", "sin", "exp")
_TERM_BITS = (1, 11)  # whether it is used, and its coefficient
_FACTOR_BITS = (2, 6, 10)  # function, input and power
_WIDTHS = [bits for count in _FACTORS for bits in _TERM_BITS + _FACTOR_BITS * count]
_STARTS = np.cumsum([0, *_WIDTHS[:-1]])
_PLACES = np.concatenate([1 << np.arange(bits)[::-1] for bits in _WIDTHS])
# Genes are in Gray code, in which neighbouring values are one flip apart.
_FROM_GRAY = np.argsort(np.arange(2048) ^ (np.arange(2048) >> 1))


def _factor(function: str, symbol: str, power: float) -> Tree:
    if symbol[0] == "S":  # a site class is 0 or 1, and has no logarithm
        return symbol
    return (function, ("pow", symbol, power)) if function else ("pow", symbol, power)


def decode(bits: bytearray, symbols: list[str]) -> tuple[list[float], list[Tree]]:
    """Coefficients from -10.23 to 10.24, and their terms, with powers from -5.11 to 5.12."""
    codes = np.add.reduceat(np.frombuffer(bits, dtype=np.uint8) * _PLACES, _STARTS)
    genes, weights, terms = iter(_FROM_GRAY[codes].tolist()), [], []
    for count in _FACTORS:
        used, weight = next(genes), (next(genes) - 1023) / 100
        own = [(next(genes), next(genes), next(genes)) for _ in range(count)]
        if used and weight:
            factors = [
                _factor(_FUNCTIONS[function], symbols[index * len(symbols) // 64], (x - 511) / 100)
                for function, index, x in own
            ]
            weights.append(weight)
            terms.append(reduce(lambda left, right: ("mul", left, right), factors))
    return weights, terms


class Template:
    """Bit strings. The sum of a string's terms gets a least-squares intercept and gain."""

    def __init__(self, evaluator: Evaluator, config: EvolveConfig, logarithmic: bool) -> None:
        self.evaluator, self.logarithmic = evaluator, logarithmic
        self.most_nodes = max(config.search_nodes, config.max_nodes or 0)
        self.symbols = list(evaluator.symbols)
        self.mean = float(evaluator.response.mean())
        self.observed = np.exp(evaluator.response) if logarithmic else evaluator.response

    def spawn(self) -> bytearray:
        return bytearray(random.choices((0, 1), k=len(_PLACES)))

    def cross(self, first: bytearray, second: bytearray) -> tuple[bytearray, bytearray]:
        return tools.cxTwoPoint(first[:], second[:])

    def mutate(self, individual: bytearray) -> bytearray:
        return tools.mutFlipBit(individual[:], 4 / len(individual))[0]

    def score(self, individual: bytearray) -> tuple[Scored, bytearray]:
        weights, terms = decode(individual, self.symbols)
        nodes, count = 1 + sum(size(term) + 3 for term in terms), self.evaluator.count
        if not terms or nodes > self.most_nodes:
            return UNFIT, individual
        total = np.dot(weights, [self.evaluator.values(term) for term in terms])
        mean = total[:count].sum() / count
        total -= mean
        squares = total[:count] @ total[:count]
        if not 1e-12 * count * (mean**2 + 1e-6) < squares < 1e100:
            return UNFIT, individual
        gain = total[:count] @ self.evaluator.response / squares
        predicted = self.mean + gain * total
        own = np.exp(predicted[:count]) if self.logarithmic else predicted[:count]
        equation = self.mean - gain * mean, [gain * each for each in weights], tuple(terms)
        error = error_of("ga", self.observed, own)
        return self.evaluator.scored(error, nodes, predicted[count:], *equation), individual
