"""One search, on the rows of one fault type or of all, and the equation chosen from it."""

from dataclasses import dataclass
from random import Random

from nets.equations.front import Candidate, choose, trade_off
from nets.equations.physics import make_probes
from nets.equations.problem import Problem
from nets.equations.search.fitness import Evaluator, Scored
from nets.equations.search.generations import Breeder, search
from nets.equations.search.pruning import PrunedTrees
from nets.equations.search.template import Template
from nets.equations.search.trees import PlainTrees
from nets.equations.settings import EvolveConfig
from nets.equations.variables import DISTANCES
from nets.models.equation import ANY
from nets.models.expression import Tree, names_in
from pipeline.progress import Progress
from pipeline.units import Mask

# Every equation of a search is tried on a few probes, and those that may be chosen on many.
_SPARSE_PROBES = {"line_count": 12, "point_count": 14}
_DENSE_PROBES = {"line_count": 150, "point_count": 150}
_BEST_COUNT = 30  # The inputs' frequencies are counted among so many equations.


@dataclass(frozen=True)
class Outcome:
    rows: Mask  # of the fault type, test rows among them
    chosen: Candidate
    front: list[Candidate]
    best: list[Scored]  # the fittest that the search met, of any size
    best_fitness: list[float]  # by generation
    flags: list[str]  # where the chosen equation makes no physical sense, in words


def _breeder(problem: Problem, config: EvolveConfig, rows: Mask) -> Breeder:
    probes = make_probes(problem, config, **_SPARSE_PROBES)
    evaluator = Evaluator(problem, rows & problem.learning, probes)
    rng = Random(config.seed)
    if config.method == "ga":
        return Template(evaluator, config, rng, problem.logarithmic)
    if config.method == "gp-ols":
        return PrunedTrees(evaluator, config, rng)
    return PlainTrees(evaluator, config, rng)


def _omissions(problem: Problem, tree: Tree) -> list[str]:
    """What an equation leaves out though it ought to depend on it, in words."""
    if not names_in(tree):
        return ["is a constant: nothing sensible and within the size limit did better"]
    if not problem.is_amplitude:
        return []
    used = problem.columns_in(tree)
    omissions = []
    for quantity, columns in (("magnitude", {"magnitude"}), ("distance", set(DISTANCES))):
        was_offered = not columns.isdisjoint(problem.values)
        if was_offered and columns.isdisjoint(used):
            omissions.append(f"takes no account of {quantity}")
    return omissions


def find_equation(
    problem: Problem, config: EvolveConfig, fault_type: str, rows: Mask, progress: Progress
) -> Outcome:
    """Search on the learning rows among `rows`, and choose with the validation rows too."""
    if fault_type == ANY:
        stage = "Evolving"
        subject = "the equation"
    else:
        stage = f"Evolving for {fault_type} faults"
        subject = f"the {fault_type} equation"

    def report(generation: int) -> None:
        progress(stage, generation, config.generations)

    equations, best_fitness = search(_breeder(problem, config, rows), config, report)
    probes = make_probes(problem, config, **_DENSE_PROBES)
    front = trade_off(problem, rows, equations, probes, config.method)
    chosen = choose(front, config, row_count=int((rows & problem.training).sum()))
    faults = probes.flags(chosen.tree) + _omissions(problem, chosen.tree)
    return Outcome(
        rows=rows,
        chosen=chosen,
        front=front,
        best=equations[:_BEST_COUNT],
        best_fitness=best_fitness,
        flags=[f"{subject} {fault}" for fault in faults],
    )
