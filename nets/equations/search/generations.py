"""The loop of generations that the three methods share."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

import numpy as np

from nets.equations.physics import Probes
from nets.equations.problem import Problem
from nets.equations.settings import EvolveConfig
from nets.models.expression import OPERATIONS, Tree, evaluate, weighted_sum
from pipeline.units import FloatArray, Mask

_CACHE_BYTES = 100e6
_KEPT_PER_SIZE = 30


class Scored(NamedTuple):
    """An equation that the search has met. Less fitness is better, and then fewer nodes."""

    fitness: float
    nodes: int
    sensible: bool = False
    intercept: float = 0.0
    weights: Any = ()
    terms: tuple[Tree, ...] = ()

    def tree(self) -> Tree:
        return weighted_sum(self.intercept, self.weights, self.terms)


UNFIT = Scored(np.inf, 0)


def error_of(method: str, observed: FloatArray, predicted: FloatArray) -> float:
    """Each paper's own measure, as a mean over rows.

    GP takes the absolute error and GP/OLS the root mean square. The GA takes Yilmaz's equation 3:
    the absolute error, times the ratio of the larger value to the smaller, times the observed.

    >>> error_of("ga", np.array([100.0, 20.0]), np.array([50.0, 20.0]))
    5000.0
    """
    errors = np.abs(observed - predicted)
    if method == "gp-ols":
        return float(np.sqrt(errors @ errors / len(errors)))
    if method == "ga":
        ratio = np.abs(predicted) / observed
        errors *= np.maximum(ratio, 1 / ratio) * observed
    return float(errors.sum() / len(errors))


def _keeps_its_sign(values: Any) -> bool:
    if not isinstance(values, np.ndarray):
        return values != 0
    return values.min() > 0 if values[0] > 0 else values.max() < 0


class Evaluator:
    """Expressions on the learning rows followed by the probes, with a memory of subtrees."""

    def __init__(self, problem: Problem, rows: Mask, probes: Probes) -> None:
        self.probes, self.response = probes, problem.response[rows]
        self.count = len(self.response)
        self.symbols = {
            name: np.concatenate([evaluate(tree, problem.values)[rows], probes.symbols[name]])
            for name, tree in problem.variables.items()
        }
        self.capacity = _CACHE_BYTES / (8 * (self.count + np.prod(probes.shape)) + 300)
        self._known: dict[Tree, Any] = {}

    def values(self, tree: Tree) -> Any:
        """NaN if a denominator changes sign, which means a pole between two points."""
        if type(tree) is not tuple:
            return self.symbols.get(tree, tree)
        found = self._known.get(tree)
        if found is None:
            arguments = [self.values(each) for each in tree[1:]]
            if tree[0] == "div" and not _keeps_its_sign(arguments[1]):
                found = np.nan
            else:
                found = OPERATIONS[tree[0]](*arguments)
            if len(self._known) > self.capacity:
                self._known.clear()
            self._known[tree] = found
        return found

    def scored(self, error: float, nodes: int, at_probes: FloatArray, *equation: Any) -> Scored:
        """A senseless equation may still breed, at a cost that grows with its fault."""
        violation = self.probes.violation(at_probes)
        fitness = error * (1.02 + min(violation, 100) ** 0.5 / 2) if violation else error
        if not fitness < np.inf:
            return UNFIT
        # Equal equations in other spellings must tie, whatever the last digits say.
        return Scored(float(f"{fitness:.8g}"), nodes, not violation, *equation)


class Breeder(Protocol):
    """A representation of equations. Parents are never changed."""

    def spawn(self) -> Any: ...
    def cross(self, first: Any, second: Any) -> tuple[Any, Any]: ...
    def mutate(self, individual: Any) -> Any: ...
    def score(self, individual: Any) -> tuple[Scored, Any]: ...


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """DEAP draws from the global generator, which the caller gets back as it was."""
    state = random.getstate()
    random.seed(seed)
    try:
        yield
    finally:
        random.setstate(state)


def _ranked(population: list[tuple[Scored, Any]]) -> list[tuple[Scored, Any]]:
    """Best first, and the shorter of equals first. Repeats go last, or one would take over."""
    population.sort(key=lambda each: each[0][:2])
    distinct: list[tuple[Scored, Any]] = []
    repeats: list[tuple[Scored, Any]] = []
    last = None
    for each in population:
        (repeats if each[0].fitness == last else distinct).append(each)
        last = each[0].fitness
    return distinct + repeats


def _elite(ranked: list[tuple[Scored, Any]]) -> list[tuple[Scored, Any]]:
    """The best few, and every one that no shorter equation beats."""
    elite, shortest = [], np.inf
    for rank, each in enumerate(ranked):
        if rank < len(ranked) / 20 or (each[0].sensible and each[0].nodes < shortest):
            elite.append(each)
            shortest = min(shortest, each[0].nodes) if each[0].sensible else shortest
    return elite[: len(ranked) // 2]


def search(
    breeder: Breeder, config: EvolveConfig, report: Callable[[int], None]
) -> tuple[list[Scored], list[float]]:
    """The best sensible equations of each size, best first, and each generation's best fitness."""
    # A wheel with these slots picks ranks exactly as tournaments would, in one draw.
    wheel = (1 - np.linspace(1, 0, config.population + 1)[1:] ** config.tournament).tolist()
    archive: dict[int, dict[float, Scored]] = {}
    curve: list[float] = []
    with _seeded(config.seed), np.errstate(all="ignore"):
        population = [breeder.score(breeder.spawn()) for _ in range(config.population)]
        for generation in range(1, config.generations + 1):
            ranked = _ranked(population)
            for scored, _ in ranked:
                if scored.sensible:
                    archive.setdefault(scored.nodes, {}).setdefault(scored.fitness, scored)
            for nodes, own in archive.items():
                archive[nodes] = {key: own[key] for key in sorted(own)[:_KEPT_PER_SIZE]}
            curve.append(ranked[0][0].fitness)
            report(generation)
            if generation == config.generations:
                break
            population = _elite(ranked)
            while len(population) < config.population:
                parents = random.choices(ranked, cum_weights=wheel, k=2)
                pair = parents[0][1], parents[1][1]
                children = breeder.cross(*pair) if random.random() < config.crossover else pair
                for parent, child in zip(parents, children, strict=True):
                    if random.random() < config.mutation:
                        child = breeder.mutate(child)
                    population.append(parent if child is parent[1] else breeder.score(child))
            del population[config.population :]
    found = [scored for own in archive.values() for scored in own.values()]
    return sorted(found, key=lambda scored: scored[:2]), curve
