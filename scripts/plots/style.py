"""The look that every plot shares, and the layout of its panels."""

import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, Literal, ParamSpec, TypedDict

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike, NDArray

from pipeline.errors import InputError
from pipeline.units import FloatArray

from .saving import picture_bytes
from .thinning import kept_samples

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
GREY = "#9a9a9a"
TRAINED_ON_SIMULATED = " (trained on SIMULATED records)"  # ends the title of such a model's plots

_MOST_LINES = 1000  # of a crowd of spectra; more would only darken the picture
_TRACE_STRETCHES = 1500  # of a long series: more than a panel is wide in pixels
_CROWDED_RATIO = 600  # a log axis whose ends are this far apart has room only for powers of ten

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

Panel = Callable[[Axes], None]  # draws on one axes
UserAxes = Axes | Sequence[Axes] | NDArray[np.object_] | None  # what a plot takes as `ax`
Arguments = ParamSpec("Arguments")


class LineStyle(TypedDict):
    color: str
    linestyle: str


@dataclass(frozen=True)
class Layout:
    """How panels are set out on a new figure, row by row."""

    size_inches: tuple[float, float] = (7.5, 4.6)
    columns: int = 1
    share_x: bool = False
    share_y: bool = False
    row_heights: tuple[float, ...] | None = None  # in proportion to each other


_ONE_PANEL = Layout()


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


def new_figure(size_inches: tuple[float, float] = _ONE_PANEL.size_inches) -> Figure:
    return _NotebookFigure(figsize=size_inches, layout="constrained")


def _new_axes(count: int, layout: Layout) -> list[Axes]:
    """So many axes on a new figure. The last row may be short."""
    grid = new_figure(layout.size_inches).subplots(
        math.ceil(count / layout.columns),
        layout.columns,
        squeeze=False,
        sharex=layout.share_x,
        sharey=layout.share_y,
        height_ratios=layout.row_heights,
    )
    for spare in grid.flat[count:]:
        spare.remove()
    return list(grid.flat[:count])


def listed_axes(ax: UserAxes) -> list[Axes]:
    """A user's axes as a flat list, however they were nested."""
    all_axes = list(np.array(ax, dtype=object, ndmin=1).flat)
    if not all_axes or not all(isinstance(axes, Axes) for axes in all_axes):
        raise InputError("ax is one of Matplotlib's axes, or a list of them")
    return all_axes


def put_above_title(axes: Axes, title: str) -> None:
    if axes.get_title():
        title = f"{title}\n{axes.get_title()}"
    axes.set_title(title, parse_math=False, fontsize=_LOOK["axes.titlesize"])


def draw_panels(
    panels: Sequence[Panel], ax: UserAxes, title: str = "", layout: Layout = _ONE_PANEL
) -> Figure:
    """Draw on the user's axes, as far as they go; or else on a new figure of this layout."""
    all_axes = _new_axes(len(panels), layout) if ax is None else listed_axes(ax)
    figure = all_axes[0].figure.figure  # past any subfigure
    for panel, axes in zip(panels, all_axes, strict=False):
        panel(axes)
    if title and ax is None and len(panels) > 1:
        figure.suptitle(title)
    elif title:
        put_above_title(all_axes[0], title)
    return figure


def nth_colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def nth_dash(index: int) -> str:
    return DASHES[index % len(DASHES)]


def line_style(index: int) -> LineStyle:
    return {"color": nth_colour(index), "linestyle": nth_dash(index)}


def percent(fraction: float) -> str:
    """A damping or a share, with the digits that it needs.

    >>> percent(0.025)
    '2.5%'
    """
    return f"{100 * fraction:g}%"


def log_axis(axes: Axes, which: Literal["x", "y"], label: str) -> None:
    """Make an axis logarithmic, with plain numbers. Call it after plotting."""
    axis: Axis
    if which == "x":
        axes.set_xscale("log")
        axis = axes.xaxis
    else:
        axes.set_yscale("log")
        axis = axes.yaxis
    low, high = sorted(axis.get_view_interval())
    if high < _CROWDED_RATIO * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:
        axis.set_major_locator(LogLocator(subs=(1,)))
    axis.set_major_formatter(FuncFormatter(lambda tick, _: f"{tick:g}"))
    axis.set_minor_formatter(NullFormatter())
    axis.set_label_text(label)


def spectrum_axes(axes: Axes, label: str, scale: str = "log") -> None:
    """Label a spectrum against period, on "log" or "linear" axes. Call it after plotting."""
    if scale == "linear":
        axes.set(xlabel="Period (s)", ylabel=label, xlim=(0, None), ylim=(0, None))
        return
    log_axis(axes, "x", "Period (s)")
    log_axis(axes, "y", label)


def draw_many(
    axes: Axes, periods_s: ArrayLike, spectra: FloatArray, label: str | None, colour: str = GREY
) -> None:
    """Draw a crowd of spectra, (row, period), as thin lines under one entry in the legend."""
    stride = math.ceil(len(spectra) / _MOST_LINES)
    shown = spectra[::stride]
    positive = np.where(shown > 0, shown, np.nan)
    lines = [np.column_stack([periods_s, spectrum]) for spectrum in positive]
    # The more lines, the fainter. A colour is fainter still, so that its median stands out.
    opacity = float(np.clip(4 / np.sqrt(len(shown)), 0.15, 0.8))
    if colour != GREY:
        opacity *= 0.4
    crowd = LineCollection(lines, colors=colour, linewidths=0.6, alpha=opacity, label=label)
    axes.add_collection(crowd)
    # An invisible line through the extremes makes the axes' limits take in the whole crowd.
    extremes = [np.nanmin(shown[shown > 0]), np.nanmax(shown)]
    axes.plot(np.tile(periods_s, 2), extremes * np.size(periods_s), " ")


def draw_trace(
    axes: Axes, samples: FloatArray, dt_s: float, colour: str, start_s: float = 0
) -> Line2D:
    """A long series is thinned, and thinned anew for whatever limits the axes are given."""

    def points(span_s: tuple[float, float]) -> tuple[FloatArray, FloatArray]:
        indices = kept_samples(samples, dt_s, start_s, span_s, _TRACE_STRETCHES)
        return start_s + dt_s * indices, samples[indices]

    (line,) = axes.plot(*points((-np.inf, np.inf)), linewidth=0.6, color=colour)

    def follow_limits(_: Axes) -> None:
        low_s, high_s = sorted(axes.viewLim.intervalx)
        line.set_data(*points((low_s, high_s)))

    axes.callbacks.connect("xlim_changed", follow_limits)
    return line


def wrapped(title: str) -> str:
    return textwrap.fill(title, 95, max_lines=3)
