"""What is reported of an evolved equation: its scores, its cautions and its tables."""

from typing import Any, TypedDict

import numpy as np

from nets.equations.front import Candidate
from nets.equations.notation import infix
from nets.equations.outcome import Outcome
from nets.equations.printing import left_side
from nets.equations.problem import Problem
from nets.equations.scores import agreement, golbraikh_tropsha, regression
from nets.equations.variables import DISTANCES
from nets.models.expression import names_in
from pipeline.tables.columns import texts
from pipeline.units import FloatArray, Mask

_NOTABLE_BIAS_LN = 0.15
_NOTABLE_RMSE_RATIO = 1.05  # of the equation's to the plain regression's
# Records that are both near and large, and how many of them it takes to show a bias.
_NEAR_KM = 5
_LARGE_MAGNITUDE = 6.5
_LEAST_NEAR_AND_LARGE = 20


class _FrontRow(TypedDict):
    mechanism: str
    nodes: int
    learning_rmse: float
    validation_rmse: float
    objective: float
    chosen: int
    equation: str
    where: str


def _scores_on(problem: Problem, rows: Mask, predicted: FloatArray) -> dict[str, float]:
    """Errors are on the equation's own scale, but for those whose names end in `_ln`."""
    residuals_ln = np.log(problem.observed[rows] / predicted[rows])
    scores = agreement(problem.response[rows], problem.on_equation_scale(predicted[rows]))
    return scores | {
        "rmse_ln": float(np.sqrt(np.mean(residuals_ln**2))),
        "bias_ln": float(residuals_ln.mean()),
        "rows": int(rows.sum()),
        "earthquakes": len(set(problem.events[rows])),
    }


def _input_frequency(problem: Problem, outcomes: dict[str, Outcome]) -> dict[str, float]:
    """The share of the searches' best equations that use each input."""
    uses = dict.fromkeys(problem.values, 0)
    equation_count = 0
    for outcome in outcomes.values():
        equation_count += len(outcome.best)
        for scored in outcome.best:
            for name in problem.columns_in(*scored.equation.terms):
                uses[name] += 1
    return {name: count / max(1, equation_count) for name, count in uses.items()}


def card_scores(
    problem: Problem, predicted: FloatArray, outcomes: dict[str, Outcome]
) -> dict[str, Any]:
    """The `scores` of the card. `predicted` is for every row, in the target's unit."""
    scores: dict[str, Any] = {
        "split": problem.split,
        "nodes": max(outcome.chosen.nodes for outcome in outcomes.values()),
    }
    parts = {"train": problem.training, "validation": problem.validation, "test": problem.test}
    for part, rows in parts.items():
        if rows.any():
            scores[part] = _scores_on(problem, rows, predicted)
    scores["regression"] = _scores_on(problem, problem.test, regression(problem))
    scores["golbraikh_tropsha"] = golbraikh_tropsha(
        problem.response[problem.test], problem.on_equation_scale(predicted[problem.test])
    )
    scores["input_frequency"] = _input_frequency(problem, outcomes)
    return scores


def _near_and_large_bias_ln(problem: Problem, predicted: FloatArray) -> float:
    """The mean residual of training records that are near and large; 0 if there are too few.

    Few records are both, so the fit can neglect what design cares most about.
    """
    distances = [name for name in DISTANCES if name in problem.values]
    if not distances or "magnitude" not in problem.values or not problem.is_amplitude:
        return 0.0
    is_near = problem.values[distances[0]] <= _NEAR_KM
    is_large = problem.values["magnitude"] >= _LARGE_MAGNITUDE
    rows = problem.training & is_near & is_large
    if rows.sum() < _LEAST_NEAR_AND_LARGE:
        return 0.0
    return np.log(problem.observed / predicted)[rows].mean()


def card_cautions(problem: Problem, predicted: FloatArray, scores: dict[str, Any]) -> list[str]:
    """What the equation's users should be told with every prediction."""
    cautions = []
    rmse = scores["test"]["rmse"]
    regression_rmse = scores["regression"]["rmse"]
    if rmse > _NOTABLE_RMSE_RATIO * regression_rmse:
        cautions.append(
            "on its test rows a plain regression does better: "
            f"rmse {regression_rmse:.3g}, against {rmse:.3g}"
        )
    if problem.dataset.simulated():
        cautions.append("it was evolved on simulated records, and is not for design")
    bias_ln = scores["train"]["bias_ln"]
    if abs(bias_ln) > _NOTABLE_BIAS_LN:
        factor = np.exp(-bias_ln)
        cautions.append(f"it is no median: it gives {factor:.2f} times its typical record")
    near_bias_ln = _near_and_large_bias_ln(problem, predicted)
    if near_bias_ln > _NOTABLE_BIAS_LN:
        cautions.append(
            f"within {_NEAR_KM} km of magnitudes of {_LARGE_MAGNITUDE} and more, "
            f"its records are typically {np.exp(near_bias_ln):.2f} times what it gives"
        )
    return cautions


def _front_row(
    problem: Problem, fault_type: str, candidate: Candidate, is_chosen: bool
) -> _FrontRow:
    symbols = sorted(names_in(candidate.tree))
    definitions = [f"{symbol} = {infix(problem.variables[symbol])}" for symbol in symbols]
    objective = candidate.objective
    if not np.isfinite(objective):
        objective = np.nan
    return _FrontRow(
        mechanism=fault_type,
        nodes=candidate.nodes,
        learning_rmse=candidate.learning_rmse,
        validation_rmse=candidate.validation_rmse,
        objective=objective,
        chosen=int(is_chosen),
        equation=f"{left_side(problem.target, problem.logarithmic)} = {infix(candidate.tree)}",
        where="; ".join(definitions),
    )


def _front_table(problem: Problem, outcomes: dict[str, Outcome]) -> dict[str, list[object]]:
    columns: dict[str, list[object]] = {}
    for fault_type, outcome in outcomes.items():
        for candidate in outcome.front:
            row = _front_row(problem, fault_type, candidate, candidate is outcome.chosen)
            for name, cell in row.items():
                columns.setdefault(name, []).append(cell)
    return columns


def fit_tables(
    problem: Problem, predicted: FloatArray, outcomes: dict[str, Outcome]
) -> dict[str, dict[str, Any]]:
    """The `tables` of the fit: its training rows, its test rows, and the best of each size."""
    table = problem.dataset.table
    labels = [name for name in ("record_id", "event_id", "mechanism") if name in table]
    columns = {name: texts(table, name) for name in labels}
    columns |= problem.values
    columns |= {"observed": problem.observed, "predicted": predicted}
    return {
        "train": {name: column[problem.training] for name, column in columns.items()},
        "test": {name: column[problem.test] for name, column in columns.items()},
        "front": _front_table(problem, outcomes),
    }
