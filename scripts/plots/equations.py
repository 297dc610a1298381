"""Pictures of an evolved equation."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nets.equations.parametric import one_at_a_time
from nets.equations.printing import left_side
from nets.equations.problem import DISTANCES
from nets.models.equation import ANY
from nets.training.fit import Fit
from pipeline.errors import InputError, check_choice
from pipeline.labels import MECHANISMS

from .style import (
    COLOURS,
    GREY,
    draw_panels,
    line_style,
    log_axis,
    styled,
)

_KINDS = (ANY, *MECHANISMS)


def _label(kind: str) -> str:
    return "any fault" if kind == ANY else kind


def _draw_measured(axes: Any, fit: Fit, part: str, title: str) -> None:
    card, rows = fit.model.card, fit.tables[part]
    columns = [
        fit.tables[half][name] for half in ("train", "test") for name in ("observed", "predicted")
    ]
    both = np.concatenate(columns)
    span, scores = (both[both > 0].min() / 1.3, both.max() * 1.3), card.scores[part]
    area = 6 if len(rows["observed"]) > 200 else 18
    axes.scatter(rows["observed"], rows["predicted"], area, COLOURS[0], alpha=0.5, linewidths=0)
    axes.plot(span, span, color="black", linewidth=0.8)
    axes.set(xlim=span, ylim=span, title=f"{title}: {scores['rows']} rows, R {scores['r']:.3f}")
    log_axis(axes, "x", f"Measured {card.outputs[0]}")
    log_axis(axes, "y", f"Predicted {card.outputs[0]}")


def _measured_against_predicted(fit: Fit, ax: Any, mark: str) -> Figure:
    parts = {"test": "Test", "train": "Training"}
    panels = [partial(_draw_measured, fit=fit, part=part, title=parts[part]) for part in parts]
    return draw_panels(panels, ax, mark.strip(), 2, (8, 4.2))


def _draw_input(axes: Any, fit: Fit, name: str, legend: bool) -> None:
    card, rows = fit.model.card, fit.tables["train"]
    area, alpha = (5, 0.3) if len(rows[name]) > 200 else (12, 0.8)
    axes.scatter(rows[name], rows["observed"], area, GREY, alpha=alpha, linewidths=0)
    grid, curves = one_at_a_time(card, rows, name)
    for kind, curve in curves.items():
        axes.plot(grid, curve, label=_label(kind), **line_style(_KINDS.index(kind)))
    axes.set_xlabel(name)
    if name in DISTANCES:
        axes.set_xlim(max(0.5, grid[0]), max(1, grid[-1]))
        log_axis(axes, "x", name)
    log_axis(axes, "y", card.outputs[0])
    if legend and len(curves) > 1:
        axes.legend(fontsize=8)


def _one_input_at_a_time(fit: Fit, ax: Any, mark: str) -> Figure:
    names = [wanted.name for wanted in fit.model.card.inputs if wanted.name != "mechanism"]
    panels = [partial(_draw_input, fit=fit, name=name, legend=name == names[0]) for name in names]
    across = min(3, len(names))
    size = (1.5 + 2.8 * across, 0.6 + 3.1 * -(-len(names) // across))
    title = f"One input at a time, the others at their means; training rows in grey{mark}"
    return draw_panels(panels, ax, title, across, size, sharey=True)


def _draw_front(axes: Any, fit: Fit, kind: str) -> None:
    card, table = fit.model.card, fit.tables["front"]
    front = {name: np.array(table[name])[np.array(table["mechanism"]) == kind] for name in table}
    for index, part in enumerate(("learning", "validation")):
        if np.isfinite(errors := front[f"{part}_rmse"]).any():
            axes.plot(front["nodes"], errors, marker="o", ms=3, label=part, **line_style(index))
    axes.axvline(front["nodes"][front["chosen"] == 1][0], color=GREY, label="chosen")
    axes.set(xlabel="Nodes", title=_label(kind) if len(card.parameters["equations"]) > 1 else "")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_ylabel(f"rmse of {left_side(card.outputs[0], card.parameters['logarithmic'])}")
    axes.legend()


def _size_against_error(fit: Fit, ax: Any, mark: str) -> Figure:
    kinds = list(fit.model.card.parameters["equations"])
    panels = [partial(_draw_front, fit=fit, kind=kind) for kind in kinds]
    size = (3 + 2.4 * len(kinds), 3.6)
    return draw_panels(panels, ax, f"Size against error{mark}", len(kinds), size)


def _input_frequency(fit: Fit, ax: Any, mark: str) -> Figure:
    shares = fit.model.card.scores["input_frequency"]

    def draw(axes: Any) -> None:
        axes.barh(list(shares)[::-1], list(shares.values())[::-1], color=COLOURS[0])
        axes.set(xlim=(0, 1), xlabel="Share of the best 30 equations that use the input")

    return draw_panels([draw], ax, mark.strip(), size=(5.5, 1.2 + 0.35 * len(shares)))


PICTURES = {
    "measured-predicted": _measured_against_predicted,
    "one-input-at-a-time": _one_input_at_a_time,
    "front": _size_against_error,
    "input-frequency": _input_frequency,
}


@styled
def plot_equation(fit: Fit, ax: Any = None, *, kind: str = "measured-predicted") -> Figure:
    """A picture of what `evolve` returns.

    `kind` is "measured-predicted", "one-input-at-a-time", "front" (size against error) or
    "input-frequency".

    >>> import tempfile, shakespec
    >>> files = shakespec.simulate_records(tempfile.mkdtemp(), events=10, stations=4)
    >>> table = shakespec.compute_spectra(files).table
    >>> inputs = ["magnitude", "rhypo_km"]
    >>> fit = shakespec.evolve(table, inputs=inputs, population=30, generations=3)
    >>> plot_equation(fit, kind="front").axes[0].get_xlabel()
    'Nodes'
    """
    kind = check_choice("kind", kind, tuple(PICTURES))
    if "front" not in fit.tables:
        raise InputError("plot_equation takes what evolve returns; plot_training takes train's")
    mark = " (SIMULATED data)" if fit.model.card.data.get("simulated") else ""
    return PICTURES[kind](fit, ax, mark)
