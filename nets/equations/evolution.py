"""Evolving an equation from a table: search, choose, add fault types, and score."""

import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nets.data.dataset import Tables
from nets.data.oscillators import oscillator_in_words, oscillator_of
from nets.equations.assessment import card_cautions, card_scores, fit_tables
from nets.equations.outcome import Outcome, find_equation
from nets.equations.problem import Problem, read_problem
from nets.equations.settings import EvolveConfig, read_config
from nets.models.card import Card, Input, inputs_spanning
from nets.models.equation import ANY, Equation, EquationParameters, median_and_sigma
from nets.models.expression import Tree, names_in, rounded
from nets.scoring.arguments import optional_text, text_list
from nets.training.fit import Fit
from pipeline.arguments import one_path, refuse
from pipeline.files import PathLike
from pipeline.labels import MECHANISMS
from pipeline.progress import Progress, quiet
from pipeline.units import FloatArray, Mask

# A fault type needs so many learning rows, from so many earthquakes, for an equation to itself.
_LEAST_ROWS_FOR_EQUATION = 40
_LEAST_EARTHQUAKES_FOR_EQUATION = 3
_PRIOR_EARTHQUAKES = 5  # An offset from this many earthquakes is halved.
# pandas saves and restores the warning filters, which all threads share. Two threads doing that at
# once can leave the user's warnings changed or silenced, so they take turns with their tables.
_TABLE_LOCK = threading.Lock()


def _rows_by_fault_type(problem: Problem, config: EvolveConfig) -> dict[str, Mask]:
    """The rows of each search: all of them, and those of each fault type that gets an equation."""
    rows_by_type = {ANY: np.ones_like(problem.test)}
    if config.by_mechanism != "equations":
        return rows_by_type
    for code, mechanism in enumerate(MECHANISMS):
        rows = problem.mechanism == code
        events = problem.events[rows & problem.learning]
        has_enough_rows = len(events) >= _LEAST_ROWS_FOR_EQUATION
        has_enough_earthquakes = len(set(events)) >= _LEAST_EARTHQUAKES_FOR_EQUATION
        is_the_only_type = len(events) == problem.learning.sum()
        if has_enough_rows and has_enough_earthquakes and not is_the_only_type:
            rows_by_type[mechanism] = rows
    return rows_by_type


def _offsets(problem: Problem, tree: Tree) -> dict[str, float]:
    """Each fault type's mean residual, shrunk by how few earthquakes really stand behind it."""
    residuals = problem.response - problem.right_side(tree)
    offsets = {}
    for code, mechanism in enumerate(MECHANISMS):
        rows = (problem.mechanism == code) & problem.training
        if not rows.any():
            continue
        _, record_counts = np.unique(problem.events[rows], return_counts=True)
        # The effective number of earthquakes is smaller where a few hold most of the records.
        earthquakes = record_counts.sum() ** 2 / (record_counts @ record_counts)
        offset = float(residuals[rows].mean() * earthquakes / (earthquakes + _PRIOR_EARTHQUAKES))
        if problem.logarithmic:
            offsets[mechanism] = round(offset, 3)
        else:
            offsets[mechanism] = rounded(offset, digits=3)
    if len(offsets) < 2:  # One fault type has no other to differ from.
        return {}
    return offsets


def _predicted(problem: Problem, parameters: EquationParameters, known_faults: bool) -> FloatArray:
    """The equation's median for every row, in the target's unit."""
    values = dict(problem.values)
    if known_faults:
        values["mechanism"] = problem.mechanism
    median, _ = median_and_sigma(parameters, values)
    return median


def _sigma_ln(problem: Problem, predicted: FloatArray, rows: Mask) -> float:
    """The rms of ln(observed / predicted) over the training rows among `rows`."""
    ratios = (problem.observed / predicted)[rows & problem.training]
    residuals_ln = np.log(ratios[ratios > 0])
    return round(float(np.sqrt(np.mean(residuals_ln**2))), 3)


def _sigmas(
    problem: Problem, parameters: EquationParameters, outcomes: dict[str, Outcome]
) -> dict[str, float]:
    """Sigma for an unknown fault type, and for each type that has an offset or an equation."""
    all_rows = outcomes[ANY].rows
    without_faults = _predicted(problem, parameters, known_faults=False)
    with_faults = _predicted(problem, parameters, known_faults=True)
    sigmas = {ANY: _sigma_ln(problem, without_faults, all_rows)}
    for mechanism in parameters["offsets"]:  # These share one equation, and so one sigma.
        sigmas[mechanism] = _sigma_ln(problem, with_faults, all_rows)
    for fault_type, outcome in outcomes.items():
        if fault_type != ANY:
            sigmas[fault_type] = _sigma_ln(problem, with_faults, outcome.rows)
    return sigmas


def _magnitude_ranges(problem: Problem, outcomes: dict[str, Outcome]) -> dict[str, list[float]]:
    """The least and the greatest magnitude behind each fault type's equation."""
    ranges = {}
    for fault_type, outcome in outcomes.items():
        if fault_type != ANY and "magnitude" in problem.values:
            magnitudes = problem.values["magnitude"][outcome.rows & problem.training]
            ranges[fault_type] = [float(magnitudes.min()), float(magnitudes.max())]
    return ranges


def _parameters(
    problem: Problem, config: EvolveConfig, outcomes: dict[str, Outcome]
) -> EquationParameters:
    equations = {fault_type: outcome.chosen.tree for fault_type, outcome in outcomes.items()}
    used = names_in(*equations.values())
    offsets = {}
    if config.by_mechanism == "offsets":
        offsets = _offsets(problem, equations[ANY])
    flags = []
    for outcome in outcomes.values():
        flags += outcome.flags
    parameters = EquationParameters(
        logarithmic=problem.logarithmic,
        variables={symbol: tree for symbol, tree in problem.variables.items() if symbol in used},
        equations=equations,
        offsets=offsets,
        sigma_ln={ANY: 0.0},  # It is measured next, from the medians that the rest give.
        magnitudes=_magnitude_ranges(problem, outcomes),
        flags=flags,
    )
    parameters["sigma_ln"] = _sigmas(problem, parameters, outcomes)
    return parameters


def _inputs(problem: Problem, parameters: EquationParameters) -> tuple[Input, ...]:
    """An input that the equation leaves out is optional, and still has its range checked."""
    values = dict(problem.values)
    if parameters["offsets"] or len(parameters["equations"]) > 1:
        values["mechanism"] = problem.mechanism
    inputs = inputs_spanning({name: column[problem.training] for name, column in values.items()})
    used = problem.columns_in(*parameters["equations"].values())
    return tuple(
        replace(model_input, optional=model_input.name not in used) for model_input in inputs
    )


def _curves(outcomes: dict[str, Outcome]) -> dict[str, list[float]]:
    curves = {"best_fitness": outcomes[ANY].best_fitness}
    for fault_type, outcome in outcomes.items():
        if fault_type != ANY:
            curves[f"best_fitness_{fault_type}"] = outcome.best_fitness
    return curves


def _fit(problem: Problem, config: EvolveConfig, outcomes: dict[str, Outcome]) -> Fit:
    """The chosen equations as one model, with its scores and the record of the search."""
    with np.errstate(invalid="ignore"):
        parameters = _parameters(problem, config, outcomes)
        predicted = _predicted(problem, parameters, known_faults=True)
        scores = card_scores(problem, predicted, outcomes)
        cautions = card_cautions(problem, predicted, scores)
    dataset = problem.dataset
    data = dataset.description(config.credit, problem.training)
    oscillator = oscillator_of(dataset, problem.target, list(problem.values))
    if oscillator:
        data["oscillator"] = oscillator
        cautions = [f"it is for {oscillator_in_words(oscillator)}", *cautions]
    card = Card(
        name=config.name,
        kind="equation",
        description=config.description or f"{problem.target}, evolved by {config.method}",
        inputs=_inputs(problem, parameters),
        outputs=(problem.target,),
        component=dataset.component(),
        damping=dataset.damping(),
        cautions=(*config.cautions, *parameters["flags"], *cautions),
        data=data,
        config=config.model_dump(mode="json"),
        seed=config.seed,
        scores=scores,
        parameters=dict(parameters),
        magnitude_type=dataset.magnitude_type(),
    )
    return Fit(Equation(card), _curves(outcomes), fit_tables(problem, predicted, outcomes))


def evolve_with(tables: Tables, config: EvolveConfig, progress: Progress = quiet) -> Fit:
    """`evolve`, for settings that have already been read."""
    with _TABLE_LOCK:
        problem = read_problem(tables, config)
    outcomes = {}
    for fault_type, rows in _rows_by_fault_type(problem, config).items():
        outcomes[fault_type] = find_equation(problem, config, fault_type, rows, progress)
    with _TABLE_LOCK:
        return _fit(problem, config, outcomes)


def evolve(
    tables: Tables,
    method: str | None = None,
    target: str | None = None,
    *,
    config: PathLike | None = None,
    inputs: Sequence[str] | None = None,
    seed: int | None = None,
    split: str | None = None,
    max_nodes: int | None = None,
    population: int | None = None,
    generations: int | None = None,
    min_magnitude: float | None = None,
    max_distance_km: float | None = None,
    include: Sequence[str] | None = None,
    component: str | None = None,
    damping: float | None = None,
    progress: Progress | None = quiet,
) -> Fit:
    """Evolve a formula for one column of a table, or of several: paths or data frames.

    `method` is "gp", "gp-ols" or "ga"; by default that of the `config` file, or else "gp-ols".
    `target` is "pga" (in g), "pgv" (cm/s), "pgd" (cm), "pgv/pga" (s), or a column such as
    "psa_g_1". `inputs` are numeric columns, in the units that their names state. `split` is
    "event" or "random"; by default the table's own `split` column, or else "event".

    The search breeds `population` equations for so many `generations`. One `seed` gives one
    equation, whatever other threads do. `max_nodes` takes a shorter equation from the fit's
    "front" table. `progress` is called with (stage, done, total).

    Rows below `min_magnitude` or beyond `max_distance_km` are left out. `include` names kinds of
    row that are otherwise left out, such as "borehole". `component` and `damping`, a share of
    critical, choose among the rows of a table that holds several. What is not given comes from
    `config`, a TOML file, and then from the method's preset.

    >>> import numpy as np, pandas as pd
    >>> m, r = np.random.default_rng(0).uniform([5.5, 5], [7.5, 100], (80, 2)).T
    >>> table = pd.DataFrame({"magnitude": m, "rjb_km": r, "pga_g": np.exp(m - 6) / r})
    >>> fit = evolve(table, "gp-ols", "pga", population=100, generations=5)
    >>> round(float(fit.model.predict(magnitude=6, rjb_km=20)["pga_g"][0]), 3)
    0.05
    """
    if progress is not None and not callable(progress):
        refuse("progress", "a function of (stage, done, total)", progress)
    if config is not None:
        one_path("config", config)
    if inputs is not None:
        inputs = text_list("inputs", inputs)
    if include is not None:
        include = text_list("include", include)
    settings = read_config(
        optional_text("method", method),
        config,
        target=target,
        inputs=inputs,
        seed=seed,
        split=split,
        max_nodes=max_nodes,
        population=population,
        generations=generations,
        min_magnitude=min_magnitude,
        max_distance_km=max_distance_km,
        include=include,
        component=component,
        damping=damping,
    )
    return evolve_with(tables, settings, progress or quiet)
