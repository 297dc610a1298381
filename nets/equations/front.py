"""From what a search found to printable equations, traded off by size against error."""

from dataclasses import dataclass

import numpy as np

from nets.equations.physics import Probes
from nets.equations.problem import Problem
from nets.equations.scores import gandomi_error, objective
from nets.equations.search.generations import Scored, error_of
from nets.equations.settings import EvolveConfig
from nets.equations.simplify import simplified
from nets.models.expression import Tree, evaluate, rounded, size
from pipeline.units import FloatArray, Mask

_TRIED_PER_SIZE = 3
_LEAST_VALIDATION_ROWS = 5  # a correlation means nothing on fewer


@dataclass(frozen=True)
class Candidate:
    tree: Tree  # exactly as it is printed and stored
    nodes: int
    objective: float
    learning_rmse: float
    validation_rmse: float


def right_side(problem: Problem, tree: Tree) -> FloatArray:
    """An expression's value for every row."""
    symbols = {name: evaluate(own, problem.values) for name, own in problem.variables.items()}
    return np.full(len(problem.observed), evaluate(tree, symbols))


def _printable(problem: Problem, tree: Tree, probes: Probes) -> Tree | None:
    """Simplified, with the fewest digits that change nothing of note; None if it is senseless."""
    if probes.violation(probes.predicted(tree)):
        return None
    exact, short = right_side(problem, tree), simplified(tree)
    allowed = 0.002 * (1 if problem.logarithmic else np.abs(exact))
    for digits in range(4, 13):
        own = rounded(short, digits)
        if (np.abs(right_side(problem, own) - exact) <= allowed).all():
            return own if probes.accepts(own) else None
    return None


def _candidate(problem: Problem, rows: Mask, tree: Tree, method: str) -> Candidate:
    observed, predicted = problem.response, right_side(problem, tree)
    parts = rows & problem.learning, rows & problem.validation
    rmse = [error_of("gp-ols", observed[each], predicted[each]) for each in parts]
    if method == "ga" and problem.logarithmic:
        observed, predicted = problem.observed, np.exp(predicted)
    parts = parts if parts[1].sum() >= _LEAST_VALIDATION_ROWS else (parts[0] | parts[1],) * 2
    learning, validation = (
        gandomi_error(observed[each], predicted[each])
        if method == "gp-ols"
        else error_of(method, observed[each], predicted[each])
        for each in parts
    )
    counts = int(parts[0].sum()), int(parts[1].sum())
    return Candidate(tree, size(tree), objective(learning, validation, counts), *rmse)


def trade_off(
    problem: Problem, rows: Mask, found: list[Scored], probes: Probes, method: str
) -> list[Candidate]:
    """By rising size, each equation whose objective beats all shorter ones. First, a constant."""
    constant = rounded(float(problem.response[rows & problem.learning].mean()), 4)
    with np.errstate(all="ignore"):
        candidates, best = [_candidate(problem, rows, constant, method)], np.inf
        for nodes in sorted({scored.nodes for scored in found}):
            accepted: list[Scored] = []
            for scored in found:
                wanted = scored.nodes == nodes and len(accepted) < _TRIED_PER_SIZE
                if wanted and scored.fitness < best:
                    tree = _printable(problem, scored.tree(), probes)
                    if tree is not None:
                        candidates.append(_candidate(problem, rows, tree, method))
                        accepted.append(scored)
            best = accepted[0].fitness if accepted else best
    front: list[Candidate] = []
    for each in sorted(candidates, key=lambda each: (each.nodes, each.objective)):
        if not front or each.objective < front[-1].objective:
            front.append(each)
    return front


def choose(front: list[Candidate], config: EvolveConfig, rows: int) -> Candidate:
    """The best within `max_nodes`; without one, the best once size is charged for.

    At a `size_penalty` of 1 the charge is that of the Bayesian information criterion for so many
    training rows, with one free choice for every two nodes.
    """
    if config.max_nodes is not None:
        return [each for each in front if each.nodes <= config.max_nodes][-1]
    per_node = config.size_penalty * np.log(rows) / (4 * rows)
    return min(front, key=lambda each: each.objective * np.exp(per_node * each.nodes))
