"""The loop of generations that the three methods share."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from random import Random
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from nets.equations.search.fitness import Scored
from nets.equations.settings import EvolveConfig

_KEPT_PER_SIZE = 30
_POPULATION_PER_ELITE = 20  # The best twentieth of a generation always survives.

Genome = TypeVar("Genome")  # how a method writes an equation down: as nodes, or as bits


class Individual(NamedTuple, Generic[Genome]):
    """A member of the population."""

    scored: Scored
    genome: Genome


class Breeder(Protocol[Genome]):
    """A method's way to make, combine and score genomes. Parents are never changed."""

    rng: Random  # The whole search draws from this, and from no global generator.

    def spawn(self) -> Genome: ...
    def cross(self, first: Genome, second: Genome) -> tuple[Genome, Genome]: ...
    def mutate(self, genome: Genome) -> Genome: ...
    def score(self, genome: Genome) -> Individual[Genome]: ...


class SearchResult(NamedTuple):
    equations: list[Scored]  # the best sensible ones of each size, best first
    best_fitness: list[float]  # by generation


class _Archive:
    """The best sensible equations of each size that any generation has held."""

    def __init__(self) -> None:
        self._by_size: dict[int, dict[float, Scored]] = {}

    def add(self, population: Sequence[Individual[Genome]]) -> None:
        for scored, _ in population:
            if scored.sensible:
                by_fitness = self._by_size.setdefault(scored.nodes, {})
                by_fitness.setdefault(scored.fitness, scored)
        for by_fitness in self._by_size.values():
            for fitness in sorted(by_fitness)[_KEPT_PER_SIZE:]:
                del by_fitness[fitness]

    def best_first(self) -> list[Scored]:
        equations: list[Scored] = []
        for by_fitness in self._by_size.values():
            equations += by_fitness.values()
        return sorted(equations, key=attrgetter("fitness", "nodes"))


def _ranked(population: list[Individual[Genome]]) -> list[Individual[Genome]]:
    """Best first, and the shorter of equals first. Repeats go last, or one would take over."""
    distinct = []
    repeats = []
    previous_fitness = None
    for individual in sorted(population, key=attrgetter("scored.fitness", "scored.nodes")):
        if individual.scored.fitness == previous_fitness:
            repeats.append(individual)
        else:
            distinct.append(individual)
        previous_fitness = individual.scored.fitness
    return distinct + repeats


def _elite(ranked: list[Individual[Genome]]) -> list[Individual[Genome]]:
    """The best few, and every sensible one that no shorter equation beats; half at the most."""
    elite = []
    fewest_nodes = np.inf
    for rank, individual in enumerate(ranked):
        is_among_best = rank < len(ranked) / _POPULATION_PER_ELITE
        is_shortest_yet = individual.scored.sensible and individual.scored.nodes < fewest_nodes
        if is_among_best or is_shortest_yet:
            elite.append(individual)
        if is_shortest_yet:
            fewest_nodes = individual.scored.nodes
    return elite[: len(ranked) // 2]


def _tournament_odds(config: EvolveConfig) -> list[float]:
    """For each rank, the chance that a tournament's winner ranks that high or higher.

    One draw with these cumulative weights picks a parent exactly as a tournament would.
    """
    share_ranked_lower = np.linspace(1, 0, config.population + 1)[1:]
    return (1 - share_ranked_lower**config.tournament).tolist()


def _children(
    breeder: Breeder[Genome], parents: list[Individual[Genome]], config: EvolveConfig
) -> list[Individual[Genome]]:
    """Two children of two parents, by crossover and then mutation, each with its chance."""
    genomes = (parents[0].genome, parents[1].genome)
    if breeder.rng.random() < config.crossover:
        genomes = breeder.cross(*genomes)
    children = []
    for parent, genome in zip(parents, genomes, strict=True):
        if breeder.rng.random() < config.mutation:
            genome = breeder.mutate(genome)
        if genome is parent.genome:
            children.append(parent)
        else:
            children.append(breeder.score(genome))
    return children


def _next_generation(
    breeder: Breeder[Genome], ranked: list[Individual[Genome]], config: EvolveConfig
) -> list[Individual[Genome]]:
    odds = _tournament_odds(config)
    population = _elite(ranked)
    while len(population) < config.population:
        parents = breeder.rng.choices(ranked, cum_weights=odds, k=2)
        population += _children(breeder, parents, config)
    return population[: config.population]


def search(
    breeder: Breeder[Genome], config: EvolveConfig, report: Callable[[int], None]
) -> SearchResult:
    """Breed equations for the config's generations. `report` is given the number of each."""
    archive = _Archive()
    best_fitness = []
    with np.errstate(all="ignore"):
        population = [breeder.score(breeder.spawn()) for _ in range(config.population)]
        for generation in range(1, config.generations + 1):
            ranked = _ranked(population)
            archive.add(ranked)
            best_fitness.append(ranked[0].scored.fitness)
            report(generation)
            if generation < config.generations:
                population = _next_generation(breeder, ranked, config)
    return SearchResult(archive.best_first(), best_fitness)
