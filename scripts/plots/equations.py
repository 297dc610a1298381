"""Pictures of an evolved equation."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nets.equations.parametric import one_at_a_time
from nets.equations.printing import left_side
from nets.equations.problem import DISTANCES
from nets.models.equation import ANY
from nets.training.fit import Fit
from pipeline.tables.columns import MECHANISMS

from .style import COLOURS, GREY, line_style, log_axis, new_figure

_KINDS = (ANY, *MECHANISMS)


def _label(kind: str) -> str:
    return "any fault" if kind == ANY else kind


def _measured_against_predicted(fit: Fit) -> Figure:
    card = fit.model.card
    figure, panels = new_figure(1, 2, (8, 4.2), sharex=True, sharey=True)
    both = np.concatenate(
        [fit.tables[part][name] for part in ("train", "test") for name in ("observed", "predicted")]
    )
    span = both[both > 0].min() / 1.3, both.max() * 1.3
    for axes, part, title in zip(panels, ("train", "test"), ("Training", "Test"), strict=True):
        rows, scores = fit.tables[part], card.scores[part]
        area = 6 if len(rows["observed"]) > 200 else 18
        axes.scatter(rows["observed"], rows["predicted"], area, COLOURS[0], alpha=0.5, linewidths=0)
        axes.plot(span, span, color="black", linewidth=0.8)
        axes.set(xlim=span, ylim=span, title=f"{title}: {scores['rows']} rows, R {scores['r']:.3f}")
        log_axis(axes, "x", f"Measured {card.outputs[0]}")
        log_axis(axes, "y", f"Predicted {card.outputs[0]}" if part == "train" else "")
    return figure


def _one_input_at_a_time(fit: Fit) -> Figure:
    card, rows = fit.model.card, fit.tables["train"]
    names = [each.name for each in card.inputs if each.name != "mechanism"]
    across = min(3, len(names))
    down = -(-len(names) // across)
    size = (1.5 + 2.8 * across, 0.6 + 3.1 * down)
    figure, panels = new_figure(down, across, size, sharey=True, squeeze=False)
    for axes, name in zip(panels.flat, names, strict=False):
        area, alpha = (5, 0.3) if len(rows[name]) > 200 else (12, 0.8)
        axes.scatter(rows[name], rows["observed"], area, GREY, alpha=alpha, linewidths=0)
        grid, curves = one_at_a_time(card, rows, name)
        for kind, curve in curves.items():
            axes.plot(grid, curve, label=_label(kind), **line_style(_KINDS.index(kind)))
        axes.set_xlabel(name)
        if name in DISTANCES:
            axes.set_xlim(max(0.5, grid[0]), max(1, grid[-1]))
            log_axis(axes, "x", name)
    for axes in panels.flat[len(names) :]:
        axes.remove()
    for axes in panels[:, 0]:
        axes.set_yscale("log")
        log_axis(axes, "y", card.outputs[0])
    if len(curves) > 1:
        figure.legend(
            *panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4
        )
    figure.suptitle("One input at a time, the others at their means; training rows in grey")
    return figure


def _size_against_error(fit: Fit) -> Figure:
    card, front = fit.model.card, {name: np.array(own) for name, own in fit.tables["front"].items()}
    kinds = list(card.parameters["equations"])
    figure, panels = new_figure(1, len(kinds), (3 + 2.2 * len(kinds), 3.6), squeeze=False)
    for axes, kind in zip(panels.flat, kinds, strict=True):
        own = {name: column[front["mechanism"] == kind] for name, column in front.items()}
        for index, part in enumerate(("learning", "validation")):
            if np.isfinite(errors := own[f"{part}_rmse"]).any():
                axes.plot(own["nodes"], errors, marker="o", ms=3, label=part, **line_style(index))
        axes.axvline(own["nodes"][own["chosen"] == 1][0], color=GREY, label="chosen")
        axes.set(xlabel="Nodes", title=_label(kind) if len(kinds) > 1 else "")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    panels[0, 0].set_ylabel(f"rmse of {left_side(card.outputs[0], card.parameters['logarithmic'])}")
    panels[0, 0].legend()
    figure.suptitle("Size against error")
    return figure


def _input_frequency(fit: Fit) -> Figure:
    shares = fit.model.card.scores["input_frequency"]
    figure, axes = new_figure(size=(5.5, 1.2 + 0.35 * len(shares)))
    axes.barh(list(shares)[::-1], list(shares.values())[::-1], color=COLOURS[0])
    axes.set(xlim=(0, 1), xlabel="Share of the best 30 equations that use the input")
    return figure


def equation_figures(fit: Fit) -> dict[str, Figure]:
    """Each picture, by its file name."""
    return {
        "measured-predicted.png": _measured_against_predicted(fit),
        "one-input-at-a-time.png": _one_input_at_a_time(fit),
        "front.png": _size_against_error(fit),
        "input-frequency.png": _input_frequency(fit),
    }
