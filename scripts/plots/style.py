"""The look that every plot shares, and saving one."""

import textwrap
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pipeline.errors import InputError, check_choice
from pipeline.units import FloatArray

from .saving import picture_bytes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
GREY = "#9a9a9a"
_MOST_LINES = 1000

_LOOK: Any = {
    "text.parse_math": False,  # a station's name is text, whatever dollar signs it holds
    "font.size": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
}

Panel = Callable[[Any], None]  # draws on one axes
Arguments = ParamSpec("Arguments")


class _NotebookFigure(Figure):
    """A figure that Jupyter shows, though pyplot has never heard of it."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(_LOOK):  # ticks are made only as the figure is drawn
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return picture_bytes(self, dpi=100)


def styled(plot: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Draw in our look, and leave the user's own Matplotlib settings as they are."""

    @wraps(plot)
    def draw(*arguments: Arguments.args, **options: Arguments.kwargs) -> Figure:
        with matplotlib.rc_context(_LOOK):
            return plot(*arguments, **options)

    return draw


def new_figure(size: tuple[float, float] = (7.5, 4.6), layout: Any = "constrained") -> Figure:
    return _NotebookFigure(figsize=size, layout=layout)


def draw_panels(
    panels: Sequence[Panel],
    ax: Any,
    title: str = "",
    columns: int = 1,
    size: tuple[float, float] = (7.5, 4.6),
    **options: Any,
) -> Figure:
    """Draw on the given axes, as far as they go; or else on a new figure, row by row."""
    if ax is None:
        figure = new_figure(size)
        grid = figure.subplots(-(-len(panels) // columns), columns, squeeze=False, **options)
        for spare in grid.flat[len(panels) :]:
            spare.remove()
    else:
        grid = np.array(ax, dtype=object, ndmin=1)
        if not grid.size or not all(isinstance(axes, Axes) for axes in grid.flat):
            raise InputError("ax is one of Matplotlib's axes, or a list of them")
        figure = grid.flat[0].figure.figure  # past any subfigure
    for panel, axes in zip(panels, grid.flat, strict=False):
        panel(axes)
    if title and ax is None and len(panels) > 1:
        figure.suptitle(title)
    elif title:
        first = grid.flat[0]
        first.set_title("\n".join(filter(None, [title, first.get_title()])))
    return figure


def line_style(index: int) -> dict[str, str]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def log_axis(axes: Any, which: str, label: str) -> None:
    """Make the "x" or "y" axis logarithmic, with plain numbers. Call it after plotting."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    low, high = sorted(axis.get_view_interval())
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 600 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
    axis.set_label_text(label)


def spectrum_axes(axes: Any, label: str, scale: str = "log") -> None:
    if check_choice("axes", scale, ("log", "linear")) == "linear":
        axes.set(xlabel="Period (s)", ylabel=label, xlim=(0, None), ylim=(0, None))
        return
    log_axis(axes, "x", "Period (s)")
    log_axis(axes, "y", label)


def draw_many(
    axes: Any, periods_s: Any, spectra: FloatArray, label: str | None, colour: str = GREY
) -> None:
    """A crowd of spectra, as thin lines under one entry in the legend."""
    shown = spectra[:: -(-len(spectra) // _MOST_LINES)]
    lines = [np.column_stack([periods_s, np.where(row > 0, row, np.nan)]) for row in shown]
    alpha = float(np.clip(4 / np.sqrt(len(shown)), 0.15, 0.8)) * (1 if colour == GREY else 0.4)
    axes.add_collection(
        LineCollection(lines, colors=colour, linewidths=0.6, alpha=alpha, label=label)
    )
    axes.plot(
        np.tile(periods_s, 2), [np.nanmin(shown[shown > 0]), np.nanmax(shown)] * len(periods_s), " "
    )


def draw_trace(
    axes: Any, values: FloatArray, dt_s: float, start_s: float = 0, **style: Any
) -> None:
    """A long series by the extremes of short stretches, which looks the same and draws faster."""
    step = len(values) // 1500
    if step > 2:
        edges = np.arange(0, len(values), step)
        extremes = [np.minimum.reduceat(values, edges), np.maximum.reduceat(values, edges)]
        values, dt_s = np.column_stack(extremes).ravel(), dt_s * step / 2
    axes.plot(start_s + dt_s * np.arange(len(values)), values, linewidth=0.6, **style)


def wrapped(title: str) -> str:
    return textwrap.fill(title, 95, max_lines=3)
