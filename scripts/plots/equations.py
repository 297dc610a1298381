"""Pictures of an evolved equation."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nets.equations.parametric import one_at_a_time
from nets.equations.printing import left_side
from nets.equations.problem import DISTANCES
from nets.models.equation import ANY
from nets.training.fit import Fit
from pipeline.errors import InputError, check_choice
from pipeline.labels import MECHANISMS

from .accepting import wrong_kind
from .style import COLOURS, GREY, Layout, UserAxes, draw_panels, line_style, log_axis, styled

_MECHANISMS = (ANY, *MECHANISMS)  # each has the same line style in every picture
_MANY_ROWS = 200  # more are drawn as smaller dots
_MARGIN = 1.3  # the factor by which log axes reach past the extreme points
_NEAREST_SHOWN_KM = 0.5  # a log axis cannot reach a distance of zero
_MOST_COLUMNS = 3


def _mechanism_label(mechanism: str) -> str:
    if mechanism == ANY:
        return "any fault"
    return mechanism


def _simulated_mark(fit: Fit) -> str:
    if fit.model.card.data.get("simulated"):
        return " (SIMULATED data)"
    return ""


def _rmse_label(fit: Fit) -> str:
    card = fit.model.card
    return f"rmse of {left_side(card.outputs[0], card.parameters['logarithmic'])}"


def _common_limits(fit: Fit) -> tuple[float, float]:
    """Limits that take in every observed and predicted value, of training and test rows alike."""
    columns = []
    for part in ("train", "test"):
        columns += [fit.tables[part]["observed"], fit.tables[part]["predicted"]]
    amplitudes = np.concatenate(columns)
    return amplitudes[amplitudes > 0].min() / _MARGIN, amplitudes.max() * _MARGIN


def _draw_measured(axes: Axes, fit: Fit, part: str, title: str) -> None:
    card = fit.model.card
    rows = fit.tables[part]
    scores = card.scores[part]
    limits = _common_limits(fit)
    dot_area = 6 if len(rows["observed"]) > _MANY_ROWS else 18
    axes.scatter(rows["observed"], rows["predicted"], dot_area, COLOURS[0], alpha=0.5, linewidths=0)
    axes.plot(limits, limits, color="black", linewidth=0.8)
    axes.set(xlim=limits, ylim=limits, title=f"{title}: {scores['rows']} rows, R {scores['r']:.3f}")
    log_axis(axes, "x", f"Measured {card.outputs[0]}")
    log_axis(axes, "y", f"Predicted {card.outputs[0]}")


def _measured_against_predicted(fit: Fit, ax: UserAxes) -> Figure:
    panels = [
        partial(_draw_measured, fit=fit, part="test", title="Test"),
        partial(_draw_measured, fit=fit, part="train", title="Training"),
    ]
    return draw_panels(panels, ax, _simulated_mark(fit).strip(), Layout((8, 4.2), columns=2))


def _draw_input(axes: Axes, fit: Fit, name: str, with_legend: bool) -> None:
    card = fit.model.card
    rows = fit.tables["train"]
    if len(rows[name]) > _MANY_ROWS:
        axes.scatter(rows[name], rows["observed"], s=5, c=GREY, alpha=0.3, linewidths=0)
    else:
        axes.scatter(rows[name], rows["observed"], s=12, c=GREY, alpha=0.8, linewidths=0)
    grid, curves = one_at_a_time(card, rows, name)
    for mechanism, curve in curves.items():
        style = line_style(_MECHANISMS.index(mechanism))
        axes.plot(grid, curve, label=_mechanism_label(mechanism), **style)
    axes.set_xlabel(name)
    if name in DISTANCES:
        axes.set_xlim(max(_NEAREST_SHOWN_KM, grid[0]), max(2 * _NEAREST_SHOWN_KM, grid[-1]))
        log_axis(axes, "x", name)
    log_axis(axes, "y", card.outputs[0])
    if with_legend and len(curves) > 1:
        axes.legend(fontsize=8)


def _one_input_at_a_time(fit: Fit, ax: UserAxes) -> Figure:
    inputs = fit.model.card.inputs
    names = [model_input.name for model_input in inputs if model_input.name != "mechanism"]
    panels = [
        partial(_draw_input, fit=fit, name=name, with_legend=name == names[0]) for name in names
    ]
    columns = min(_MOST_COLUMNS, len(names))
    rows = math.ceil(len(names) / columns)
    layout = Layout((1.5 + 2.8 * columns, 0.6 + 3.1 * rows), columns, share_y=True)
    title = "One input at a time, the others at their means; training rows in grey"
    return draw_panels(panels, ax, title + _simulated_mark(fit), layout)


def _draw_front(axes: Axes, fit: Fit, mechanism: str) -> None:
    table = fit.tables["front"]
    of_mechanism = np.array(table["mechanism"]) == mechanism
    front = {name: np.array(column)[of_mechanism] for name, column in table.items()}
    for index, part in enumerate(("learning", "validation")):
        errors = front[f"{part}_rmse"]
        if np.isfinite(errors).any():
            axes.plot(front["nodes"], errors, marker="o", ms=3, label=part, **line_style(index))
    chosen_nodes = front["nodes"][front["chosen"] == 1][0]
    axes.axvline(chosen_nodes, color=GREY, label="chosen")
    title = ""
    if len(fit.model.card.parameters["equations"]) > 1:
        title = _mechanism_label(mechanism)
    axes.set(xlabel="Nodes", ylabel=_rmse_label(fit), title=title)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.legend()


def _size_against_error(fit: Fit, ax: UserAxes) -> Figure:
    mechanisms = fit.model.card.parameters["equations"]
    panels = [partial(_draw_front, fit=fit, mechanism=mechanism) for mechanism in mechanisms]
    layout = Layout((3 + 2.4 * len(panels), 3.6), columns=len(panels))
    return draw_panels(panels, ax, "Size against error" + _simulated_mark(fit), layout)


def _draw_shares(axes: Axes, shares: dict[str, float]) -> None:
    bottom_up = list(reversed(shares))
    axes.barh(bottom_up, [shares[name] for name in bottom_up], color=COLOURS[0])
    axes.set(xlim=(0, 1), xlabel="Share of the best 30 equations that use the input")


def _input_frequency(fit: Fit, ax: UserAxes) -> Figure:
    shares = fit.model.card.scores["input_frequency"]
    layout = Layout((5.5, 1.2 + 0.35 * len(shares)))
    panel = partial(_draw_shares, shares=shares)
    return draw_panels([panel], ax, _simulated_mark(fit).strip(), layout)


PICTURES = {
    "measured-predicted": _measured_against_predicted,
    "one-input-at-a-time": _one_input_at_a_time,
    "front": _size_against_error,
    "input-frequency": _input_frequency,
}


@styled
def plot_equation(fit: Fit, ax: UserAxes = None, *, kind: str = "measured-predicted") -> Figure:
    """A picture of `fit`, which is what `evolve` returns.

    `kind` is "measured-predicted", "one-input-at-a-time", "front" (size against error) or
    "input-frequency". `ax` is the Matplotlib axes to draw on, or a list with one for each panel.

    >>> import tempfile, shakespec
    >>> files = shakespec.simulate_records(tempfile.mkdtemp(), events=10, stations=4)
    >>> table = shakespec.compute_spectra(files).table
    >>> inputs = ["magnitude", "rhypo_km"]
    >>> fit = shakespec.evolve(table, inputs=inputs, population=30, generations=3)
    >>> plot_equation(fit, kind="front").axes[0].get_xlabel()
    'Nodes'
    """
    if not isinstance(fit, Fit):
        raise wrong_kind("plot_equation", "the Fit that evolve returns", fit)
    kind = check_choice("kind", kind, tuple(PICTURES))
    if "front" not in fit.tables:
        raise InputError("plot_equation takes what evolve returns; plot_training takes train's")
    return PICTURES[kind](fit, ax)
