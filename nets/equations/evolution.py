"""Evolving an equation from a table: search, choose, add fault types, and score."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nets.data.dataset import Tables
from nets.equations.front import Candidate, choose, right_side, trade_off
from nets.equations.physics import make_probes
from nets.equations.printing import infix, left_side
from nets.equations.problem import DISTANCES, Problem, read_problem
from nets.equations.scores import agreement, golbraikh_tropsha, regression
from nets.equations.search.generations import Breeder, Evaluator, Scored, search
from nets.equations.search.pruning import PrunedTrees
from nets.equations.search.template import Template
from nets.equations.search.trees import PlainTrees
from nets.equations.settings import EvolveConfig, read_config
from nets.models.card import Card, Input, inputs_spanning
from nets.models.equation import ANY, Equation, median_and_sigma
from nets.models.expression import Tree, names_in
from nets.training.fit import Fit
from pipeline.files import PathLike
from pipeline.labels import MECHANISMS
from pipeline.progress import Progress, quiet
from pipeline.tables.columns import texts
from pipeline.units import FloatArray, Mask

_OWN_EQUATION = (40, 3)  # the rows and earthquakes that a fault type needs for one
_PRIOR_EARTHQUAKES = 5  # an offset from this many earthquakes is halved
_NOTABLE_BIAS = 0.15  # in natural logarithms


class _Outcome(NamedTuple):
    """One search, on the rows of one fault type or of all."""

    rows: Mask
    chosen: Candidate
    front: list[Candidate]
    best: list[Scored]
    curve: list[float]
    flags: list[str]


def _groups(problem: Problem, config: EvolveConfig) -> dict[str, Mask]:
    groups, events = {ANY: np.ones_like(problem.test)}, problem.dataset.events()
    for code, kind in enumerate(MECHANISMS if config.by_mechanism == "equations" else ()):
        rows = problem.mechanism == code
        own = events[rows & problem.learning]
        if _OWN_EQUATION[0] <= len(own) < problem.learning.sum() and (
            len(set(own)) >= _OWN_EQUATION[1]
        ):
            groups[kind] = rows
    return groups


def _run(
    problem: Problem, config: EvolveConfig, kind: str, rows: Mask, progress: Progress
) -> _Outcome:
    evaluator = Evaluator(problem, rows & problem.learning, make_probes(problem, config, 12, 14))
    breeder: Breeder
    if config.method == "ga":
        breeder = Template(evaluator, config, problem.logarithmic)
    else:
        breeder = (PrunedTrees if config.method == "gp-ols" else PlainTrees)(evaluator, config)
    stage = "Evolving" if kind == ANY else f"Evolving for {kind} faults"
    found, curve = search(breeder, config, lambda done: progress(stage, done, config.generations))
    dense = make_probes(problem, config, 150, 150)
    front = trade_off(problem, rows, found, dense, config.method)
    chosen = choose(front, config, int((rows & ~problem.test).sum()))
    flags = dense.flags(chosen.tree)
    if not names_in(chosen.tree):
        flags.append("is a constant: nothing sensible and within the size limit did better")
    elif problem.is_amplitude:
        used = _columns_in(problem, [chosen.tree])
        for name, columns in (("magnitude", {"magnitude"}), ("distance", set(DISTANCES))):
            if columns & set(problem.values) and not columns & used:
                flags.append(f"takes no account of {name}")
    subject = "the equation" if kind == ANY else f"the {kind} equation"
    return _Outcome(rows, chosen, front, found[:30], curve, [f"{subject} {each}" for each in flags])


def _offsets(problem: Problem, tree: Tree) -> dict[str, float]:
    """Each fault type's mean residual, shrunk by how few earthquakes really stand behind it."""
    residuals, offsets = problem.response - right_side(problem, tree), {}
    for code, kind in enumerate(MECHANISMS):
        if (rows := (problem.mechanism == code) & ~problem.test).any():
            counts = np.unique(problem.dataset.events()[rows], return_counts=True)[1]
            effective = counts.sum() ** 2 / (counts @ counts)
            shrunk = residuals[rows].mean() * effective / (effective + _PRIOR_EARTHQUAKES)
            offsets[kind] = (
                round(float(shrunk), 3) if problem.logarithmic else float(f"{shrunk:.3g}")
            )
    return offsets if len(offsets) > 1 else {}


def _predicted(problem: Problem, parameters: dict[str, Any], known_faults: bool) -> FloatArray:
    faults = {"mechanism": problem.mechanism} if known_faults else {}
    return median_and_sigma(parameters, problem.values | faults)[0]


def _parameters(
    problem: Problem, config: EvolveConfig, outcomes: dict[str, _Outcome]
) -> dict[str, Any]:
    equations = {kind: own.chosen.tree for kind, own in outcomes.items()}
    used, train = set().union(*map(names_in, equations.values())), ~problem.test
    parameters: dict[str, Any] = {
        "logarithmic": problem.logarithmic,
        "variables": {name: tree for name, tree in problem.variables.items() if name in used},
        "equations": equations,
        "offsets": _offsets(problem, equations[ANY]) if config.by_mechanism == "offsets" else {},
        "sigma_ln": {ANY: 0.0},
        "magnitudes": {},
        "flags": [flag for own in outcomes.values() for flag in own.flags],
    }
    for kind in (ANY, *parameters["offsets"], *list(outcomes)[1:]):
        rows = train & outcomes.get(kind, outcomes[ANY]).rows
        ratios = (problem.observed / _predicted(problem, parameters, kind != ANY))[rows]
        sigma = np.sqrt(np.mean(np.log(ratios[ratios > 0]) ** 2))
        parameters["sigma_ln"][kind] = round(float(sigma), 3)
        if kind != ANY and kind in outcomes and "magnitude" in problem.values:
            own = problem.values["magnitude"][rows]
            parameters["magnitudes"][kind] = [float(own.min()), float(own.max())]
    return parameters


def _columns_in(problem: Problem, trees: Any) -> set[str]:
    symbols = set().union(*map(names_in, trees))
    return set().union(*(names_in(problem.variables[symbol]) for symbol in symbols))


def _scores(
    problem: Problem, predicted: FloatArray, outcomes: dict[str, _Outcome]
) -> dict[str, Any]:
    """Errors are on the equation's own scale, but for those whose names end in `_ln`."""
    events = problem.dataset.events()

    def scaled(rows: Mask, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        return problem.response[rows], np.log(values[rows]) if problem.logarithmic else values[rows]

    def on(rows: Mask, values: FloatArray) -> dict[str, float]:
        errors = np.log(problem.observed[rows] / values[rows])
        return agreement(*scaled(rows, values)) | {
            "rmse_ln": float(np.sqrt(np.mean(errors**2))),
            "bias_ln": float(errors.mean()),
            "rows": int(rows.sum()),
            "earthquakes": len(set(events[rows])),
        }

    parts = {"train": ~problem.test, "validation": problem.validation, "test": problem.test}
    best = [_columns_in(problem, each.terms) for own in outcomes.values() for each in own.best]
    return {
        "split": problem.split,
        "nodes": max(own.chosen.nodes for own in outcomes.values()),
        **{name: on(rows, predicted) for name, rows in parts.items() if rows.any()},
        "regression": on(problem.test, regression(problem)),
        "golbraikh_tropsha": golbraikh_tropsha(*scaled(problem.test, predicted)),
        "input_frequency": {
            name: sum(name in each for each in best) / max(1, len(best)) for name in problem.values
        },
    }


def _tables(
    problem: Problem, predicted: FloatArray, outcomes: dict[str, _Outcome]
) -> dict[str, dict[str, Any]]:
    table = problem.dataset.table
    labels = [name for name in ("record_id", "event_id", "mechanism") if name in table]
    columns = {name: texts(table, name) for name in labels} | problem.values
    columns |= {"observed": problem.observed, "predicted": predicted}
    left = left_side(problem.target, problem.logarithmic)
    front = [
        {
            "mechanism": kind,
            "nodes": each.nodes,
            "learning_rmse": each.learning_rmse,
            "validation_rmse": each.validation_rmse,
            "objective": each.objective if np.isfinite(each.objective) else np.nan,
            "chosen": int(each is own.chosen),
            "equation": f"{left} = {infix(each.tree)}",
            "where": "; ".join(
                f"{name} = {infix(problem.variables[name])}" for name in sorted(names_in(each.tree))
            ),
        }
        for kind, own in outcomes.items()
        for each in own.front
    ]
    return {
        "train": {name: own[~problem.test] for name, own in columns.items()},
        "test": {name: own[problem.test] for name, own in columns.items()},
        "front": {name: [row[name] for row in front] for name in front[0]},
    }


def _cautions(problem: Problem, predicted: FloatArray, scores: dict[str, Any]) -> list[str]:
    cautions, bias = [], scores["train"]["bias_ln"]
    ours, plain = scores["test"]["rmse"], scores["regression"]["rmse"]
    if ours > 1.05 * plain:
        cautions.append(
            f"on its test rows a plain regression does better: rmse {plain:.3g}, against {ours:.3g}"
        )
    if problem.dataset.simulated():
        cautions.append("it was evolved on simulated records, and is not for design")
    if abs(bias) > _NOTABLE_BIAS:
        cautions.append(f"it is no median: it gives {np.exp(-bias):.2f} times its typical record")
    # Few records are both near and large, so the fit can neglect what design cares most about.
    distance = next((name for name in DISTANCES if name in problem.values), None)
    if distance and "magnitude" in problem.values and problem.is_amplitude:
        rows = (
            ~problem.test & (problem.values[distance] <= 5) & (problem.values["magnitude"] >= 6.5)
        )
        short = np.log(problem.observed / predicted)[rows].mean() if rows.sum() >= 20 else 0
        if short > _NOTABLE_BIAS:
            cautions.append(
                "within 5 km of magnitudes of 6.5 and more, "
                f"its records are typically {np.exp(short):.2f} times what it gives"
            )
    return cautions


def _inputs(problem: Problem, parameters: dict[str, Any]) -> tuple[Input, ...]:
    """An input that the equation leaves out is optional, and still has its range checked."""
    used = _columns_in(problem, parameters["equations"].values())
    by_fault = parameters["offsets"] or len(parameters["equations"]) > 1
    names = [*problem.values, *(["mechanism"] if by_fault else [])]
    values = problem.dataset.values(names)
    inputs = inputs_spanning({name: column[~problem.test] for name, column in values.items()})
    return tuple(replace(each, optional=each.name not in used) for each in inputs)


def evolve_with(tables: Tables, config: EvolveConfig, progress: Progress = quiet) -> Fit:
    """`evolve`, for settings that have already been read."""
    problem = read_problem(tables, config)
    dataset = problem.dataset
    outcomes = {
        kind: _run(problem, config, kind, rows, progress)
        for kind, rows in _groups(problem, config).items()
    }
    with np.errstate(invalid="ignore"):
        parameters = _parameters(problem, config, outcomes)
        predicted = _predicted(problem, parameters, known_faults=True)
        scores = _scores(problem, predicted, outcomes)
        cautions = _cautions(problem, predicted, scores)
    card = Card(
        name=config.name,
        kind="equation",
        description=config.description or f"{problem.target}, evolved by {config.method}",
        inputs=_inputs(problem, parameters),
        outputs=(problem.target,),
        component=dataset.component(),
        damping=dataset.damping(),
        cautions=(*config.cautions, *parameters["flags"], *cautions),
        data=dataset.description(config.credit, ~problem.test),
        config=config.model_dump(mode="json"),
        seed=config.seed,
        scores=scores,
        parameters=parameters,
        magnitude_type=dataset.magnitude_type(),
    )
    curves = {
        "best_fitness" + ("" if kind == ANY else f"_{kind}"): own.curve
        for kind, own in outcomes.items()
    }
    return Fit(Equation(card), curves, _tables(problem, predicted, outcomes))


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
    progress: Progress = quiet,
) -> Fit:
    """Evolve a formula for one column of a table, or of several: paths or data frames.

    `method` is "gp", "gp-ols" or "ga"; by default that of the `config` file, or else "gp-ols".
    `target` is "pga" (in g), "pgv" (cm/s), "pgd" (cm), "pgv/pga" (s), or a column such as
    "psa_g_1". `inputs` are numeric columns, in the units that their names state. `split` is
    "event" or "random"; by default the table's own `split` column, or else "event". `max_nodes`
    takes a shorter equation from the fit's "front" table. What is not given comes from `config`,
    and then from the method's preset. `progress` is called with (stage, done, total).

    >>> import numpy as np, pandas as pd
    >>> m, r = np.random.default_rng(0).uniform([5.5, 5], [7.5, 100], (80, 2)).T
    >>> table = pd.DataFrame({"magnitude": m, "rjb_km": r, "pga_g": np.exp(m - 6) / r})
    >>> fit = evolve(table, "gp-ols", "pga", population=100, generations=5)
    >>> round(float(fit.model.predict(magnitude=6, rjb_km=20)["pga_g"][0]), 3)
    0.05
    """
    settings = read_config(
        method,
        config,
        target=target,
        inputs=[inputs] if isinstance(inputs, str) else inputs,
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
    return evolve_with(tables, settings, progress)
