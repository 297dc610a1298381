"""From what a search found to printable equations, traded off by size against error."""

from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from nets.equations.physics import Probes
from nets.equations.problem import Problem
from nets.equations.scores import gandomi_error, objective
from nets.equations.search.fitness import Scored, mean_absolute_error, rms_error, yilmaz_error
from nets.equations.settings import EvolveConfig
from nets.equations.simplify import simplified
from nets.models.expression import Tree, rounded, size
from pipeline.units import Mask

_TRIED_PER_SIZE = 3
_LEAST_VALIDATION_ROWS = 5  # A correlation means nothing on fewer.
_LEAST_DIGITS = 4
_MOST_DIGITS = 12
_ROUNDING_TOLERANCE = 0.002  # the share by which rounding the numbers may change a prediction
_ERROR_BY_METHOD = {"gp": mean_absolute_error, "gp-ols": gandomi_error, "ga": yilmaz_error}


@dataclass(frozen=True)
class Candidate:
    """An equation that could be the one chosen."""

    tree: Tree  # exactly as it is printed and stored
    nodes: int
    objective: float
    learning_rmse: float
    validation_rmse: float


def _with_fewest_digits(problem: Problem, tree: Tree) -> Tree | None:
    """Simplified, and rounded as far as changes nothing of note; None if it cannot be."""
    exact = problem.right_side(tree)
    tolerance = np.full(len(exact), _ROUNDING_TOLERANCE)
    if not problem.logarithmic:
        tolerance *= np.abs(exact)
    shortest = simplified(tree)
    for digits in range(_LEAST_DIGITS, _MOST_DIGITS + 1):
        rounded_tree = rounded(shortest, digits)
        changes = np.abs(problem.right_side(rounded_tree) - exact)
        if (changes <= tolerance).all():
            return rounded_tree
    return None


def _printable(problem: Problem, tree: Tree, probes: Probes) -> Tree | None:
    """The equation as it would be printed; None if it is senseless before or after rounding."""
    if probes.violation(probes.predicted(tree)):
        return None
    printed = _with_fewest_digits(problem, tree)
    if printed is None or not probes.accepts(printed):
        return None
    return printed


def _objective(problem: Problem, rows: Mask, tree: Tree, method: str) -> float:
    """The method's measure of error, weighed over the learning and the validation rows."""
    observed = problem.response
    predicted = problem.right_side(tree)
    if method == "ga" and problem.logarithmic:  # Its measure is of the motions themselves.
        observed = problem.observed
        predicted = np.exp(predicted)
    learning = rows & problem.learning
    validation = rows & problem.validation
    if validation.sum() < _LEAST_VALIDATION_ROWS:
        learning = learning | validation
        validation = learning
    error = _ERROR_BY_METHOD[method]
    return objective(
        error(observed[learning], predicted[learning]),
        error(observed[validation], predicted[validation]),
        counts=(int(learning.sum()), int(validation.sum())),
    )


def _candidate(problem: Problem, rows: Mask, tree: Tree, method: str) -> Candidate:
    observed = problem.response
    predicted = problem.right_side(tree)
    learning = rows & problem.learning
    validation = rows & problem.validation
    return Candidate(
        tree=tree,
        nodes=size(tree),
        objective=_objective(problem, rows, tree, method),
        learning_rmse=rms_error(observed[learning], predicted[learning]),
        validation_rmse=rms_error(observed[validation], predicted[validation]),
    )


def _shortlist(problem: Problem, equations: list[Scored], probes: Probes) -> list[Tree]:
    """Of each size, the best few printable equations that are fitter than every shorter one."""
    shortlist = []
    fitness_to_beat = np.inf
    for nodes in sorted({scored.nodes for scored in equations}):
        accepted_fitnesses = []
        for scored in equations:
            if scored.nodes != nodes or scored.fitness >= fitness_to_beat:
                continue
            tree = _printable(problem, scored.equation.tree(), probes)
            if tree is not None:
                shortlist.append(tree)
                accepted_fitnesses.append(scored.fitness)
            if len(accepted_fitnesses) == _TRIED_PER_SIZE:
                break
        fitness_to_beat = min(accepted_fitnesses, default=fitness_to_beat)
    return shortlist


def trade_off(
    problem: Problem, rows: Mask, equations: list[Scored], probes: Probes, method: str
) -> list[Candidate]:
    """By rising size, each equation whose objective beats all shorter ones. First, a constant.

    `equations` are those of a search on `rows`, best first.
    """
    mean_response = float(problem.response[rows & problem.learning].mean())
    constant = rounded(mean_response, _LEAST_DIGITS)
    with np.errstate(all="ignore"):
        trees = [constant, *_shortlist(problem, equations, probes)]
        candidates = [_candidate(problem, rows, tree, method) for tree in trees]
    front: list[Candidate] = []
    for candidate in sorted(candidates, key=attrgetter("nodes", "objective")):
        if not front or candidate.objective < front[-1].objective:
            front.append(candidate)
    return front


def choose(front: list[Candidate], config: EvolveConfig, row_count: int) -> Candidate:
    """The best within `max_nodes`; without one, the best once size is charged for.

    At a `size_penalty` of 1 the charge is that of the Bayesian information criterion for so many
    training rows, with one free choice for every two nodes.
    """
    if config.max_nodes is not None:
        short_enough = [candidate for candidate in front if candidate.nodes <= config.max_nodes]
        return short_enough[-1]
    charge_per_node = config.size_penalty * np.log(row_count) / (4 * row_count)

    def charged_objective(candidate: Candidate) -> float:
        return candidate.objective * np.exp(charge_per_node * candidate.nodes)

    return min(front, key=charged_objective)
