"""A user's title and axis limits, put on a picture once it is drawn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from pipeline.errors import InputError

if TYPE_CHECKING:  # A command checks its limits before it loads Matplotlib.
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .style import UserAxes

Limits = Sequence[float] | None
_MOST_TITLE_CHARACTERS = 300


def _check_limits(name: str, limits: Limits) -> None:
    if limits is None:
        return
    try:
        low, high = limits
        are_sound = math.isfinite(low) and math.isfinite(high) and low < high
    except (TypeError, ValueError):
        are_sound = False
    if not are_sound:
        raise InputError(f"{name} is two numbers, the lower first; not {limits!r}")


def _set_limits(axes: "Axes", which: Literal["x", "y"], limits: Sequence[float]) -> None:
    """A log axis has no zero, so a lower limit there leaves that end as it is."""
    from .style import log_axis

    axis, set_limits = (axes.xaxis, axes.set_xlim) if which == "x" else (axes.yaxis, axes.set_ylim)
    low, high = limits
    if axis.get_scale() != "log":
        set_limits(low, high)
        return
    if high <= 0:
        raise InputError(f"{which}lim must end above zero, since the axis is logarithmic")
    if low <= 0:
        low = min(axis.get_view_interval()[0], high / 10)
    set_limits(low, high)
    log_axis(axes, which, axis.get_label_text())


@dataclass(frozen=True)
class Frame:
    """The limits are of the first panel, and of all others that have the same quantity there."""

    title: str | None = None
    xlim: Limits = None
    ylim: Limits = None

    def __post_init__(self) -> None:
        if not isinstance(self.title, str | None):
            raise InputError(f"title is text, not {type(self.title).__name__}")
        _check_limits("xlim", self.xlim)
        _check_limits("ylim", self.ylim)

    def around(self, figure: "Figure", ax: "UserAxes" = None) -> "Figure":
        """`ax` is what the figure was drawn on. What the picture says of itself stays."""
        from .style import listed_axes, put_above_title, wrapped

        all_axes = figure.axes if ax is None else listed_axes(ax)
        main = all_axes[0]
        for axes in all_axes:
            if self.xlim is not None and axes.get_xlabel() == main.get_xlabel():
                _set_limits(axes, "x", self.xlim)
            if self.ylim is not None and axes.get_ylabel() == main.get_ylabel():
                _set_limits(axes, "y", self.ylim)
        if not self.title:
            return figure
        title = wrapped(self.title[:_MOST_TITLE_CHARACTERS])
        if ax is None and len(all_axes) > 1:
            figure.suptitle(f"{title}\n{figure.get_suptitle()}".strip(), parse_math=False)
        else:
            put_above_title(main, title)
        return figure
