"""The picture of one inelastic oscillator."""

from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline import InelasticHistory
from pipeline import units as pipeline_units
from pipeline.measures.intensity import CM_PER_M
from pipeline.units import G_M_S2

from .accepting import wrong_kind
from .framing import Frame, Limits
from .style import COLOURS, GREY, Layout, UserAxes, draw_panels, styled

_DISPLACEMENT = "Displacement (cm)"


def _draw_loops(axes: Axes, history: InelasticHistory, unit_m_s2: float) -> None:
    displacement_cm = CM_PER_M * unit_m_s2 * history.relative_displacement
    force_g = unit_m_s2 / G_M_S2 * history.force
    axes.plot(displacement_cm, force_g, color=COLOURS[0], linewidth=0.8)
    axes.set(xlabel=_DISPLACEMENT, ylabel="Force over weight (g)")


def _draw_displacement(axes: Axes, history: InelasticHistory, unit_m_s2: float) -> None:
    displacement_cm = CM_PER_M * unit_m_s2 * history.relative_displacement
    yield_cm = CM_PER_M * unit_m_s2 * history.yield_displacement
    axes.plot(history.time_s, displacement_cm, color=COLOURS[0], linewidth=0.8)
    axes.axhline(yield_cm, color=GREY, linestyle="--", linewidth=1, label="first yield")
    axes.axhline(-yield_cm, color=GREY, linestyle="--", linewidth=1)
    axes.set(xlabel="Time (s)", ylabel=_DISPLACEMENT)
    axes.legend(loc="best")


@styled
def plot_hysteresis(
    history: InelasticHistory,
    ax: UserAxes = None,
    *,
    units: str,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Figure:
    """An oscillator's force against its displacement, and that displacement in time.

    history: what `inelastic_history` returns.
    ax: the Matplotlib axes to draw on, or a list with one for each panel.
    units: of the acceleration that the history was computed from, such as "g" or "m/s2".
    title, xlim, ylim: head the picture, and limit the first panel's axes.

    >>> import numpy as np, shakespec
    >>> history = shakespec.inelastic_history(np.sin(np.arange(600) / 9), 0.01, 0.5, ductility=3)
    >>> plot_hysteresis(history, units="m/s2").axes[0].get_ylabel()
    'Force over weight (g)'
    """
    if not isinstance(history, InelasticHistory):
        raise wrong_kind("plot_hysteresis", "what inelastic_history returns", history)
    unit_m_s2 = pipeline_units.unit_m_s2(units)
    yield_g = unit_m_s2 / G_M_S2 * history.yield_acceleration
    caption = f"T = {history.period_s:g} s; yields at {yield_g:.3g} g"
    caption += f"; ductility {history.ductility:.3g}"
    panels = [
        partial(draw, history=history, unit_m_s2=unit_m_s2)
        for draw in (_draw_loops, _draw_displacement)
    ]
    figure = draw_panels(panels, ax, caption, Layout((10, 4), columns=2))
    return Frame(title, xlim, ylim).around(figure, ax)
