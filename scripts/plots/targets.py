"""The picture of a target spectrum."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline import Target
from pipeline.design.targets.files import as_target
from pipeline.design.targets.target import sigma_ln, traits_of
from pipeline.files import PathLike
from pipeline.units import FloatArray

from .accepting import checked_scale
from .framing import Frame, Limits
from .style import GREY, UserAxes, draw_panels, percent, spectrum_axes, styled, wrapped

_LONGEST_SHOWN_S = 10
_SMOOTH_PERIODS = 400


def _periods_to_draw_s(target: Target) -> FloatArray:
    """A fine grid, with the target's own periods, so that its corners stay sharp."""
    shortest_s = target.periods_s[0]
    longest_s = min(target.periods_s[-1], max(_LONGEST_SHOWN_S, 2 * shortest_s))
    grid_s = np.geomspace(shortest_s, longest_s, _SMOOTH_PERIODS)
    return np.union1d(grid_s, target.periods_s.clip(shortest_s, longest_s))


def _draw_target(axes: Axes, target: Target, scale: str) -> None:
    periods_s = _periods_to_draw_s(target)
    psa_g = target.at(periods_s)
    traits = traits_of(target)
    defined = periods_s <= traits.defined_to_s
    axes.plot(periods_s[defined], psa_g[defined], color="black", label="target")
    if not defined.all():
        axes.plot(periods_s[~defined], psa_g[~defined], ":", color="black", label="extended")
    if traits.condition_s:
        factor = np.exp(sigma_ln(target, periods_s))
        low_g = psa_g / factor
        high_g = psa_g * factor
        axes.fill_between(periods_s, low_g, high_g, color=GREY, alpha=0.35, lw=0, label="±1 sigma")
    facts = ["PSA (g)", target.component, f"{percent(target.damping)} damping"]
    spectrum_axes(axes, ", ".join(fact for fact in facts if fact), scale)
    axes.set_title(wrapped(target.name))
    axes.legend()


@styled
def plot_target(
    target: Target | PathLike,
    ax: UserAxes = None,
    *,
    axes: str = "log",
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Figure:
    """The spectrum of `target` to 10 s, with its scatter if it is conditional.

    `target` may also be a file, or a code as the command line names it: "ec8:ag=0.2,ground=B".
    `ax` is the Matplotlib axes to draw on, and `axes` makes them "log" or "linear".
    `title` heads the picture; `xlim` and `ylim` are the limits of its axes.

    >>> import shakespec
    >>> plot_target(shakespec.ec8_target(0.25, "C"), axes="linear").axes[0].get_xscale()
    'linear'
    """
    panel = partial(_draw_target, target=as_target(target), scale=checked_scale(axes))
    return Frame(title, xlim, ylim).around(draw_panels([panel], ax), ax)
