"""The Husid plot: how a record's Arias intensity builds up."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline import Record, correct_record
from pipeline.design.histories import history_of
from pipeline.reading.inputs import Given

from .framing import Frame, Limits
from .histories import ARIAS
from .records import as_drawn, one_record, record_title
from .style import GREY, UserAxes, draw_panels, line_style, styled

_MARKED_PERCENTS = (5, 95)
_SHOWN_PERCENTS = (0.01, 99.7)  # The quiet ends and a filter's pads would squeeze the rest.


def _draw_husid(axes: Axes, record: Record, before: Record | None) -> None:
    shown_s: list[float] = []
    for index, drawn in enumerate(as_drawn(record, before)):
        channel = drawn.channel
        arias_m_s = history_of(channel).series[ARIAS]
        times_s = drawn.start_s + channel.dt_s * np.arange(len(arias_m_s))
        style = line_style(index)
        if not arias_m_s[-1] > 0:
            axes.plot([], [], label=f" {channel.header.label}: no motion", **style)
            continue
        percents = 100 * arias_m_s / arias_m_s[-1]
        start_s, end_s = np.interp(_MARKED_PERCENTS, percents, times_s)
        shown_s += np.interp(_SHOWN_PERCENTS, percents, times_s).tolist()
        figures = f"Arias intensity {arias_m_s[-1]:.3g} m/s, D5-95 {end_s - start_s:.1f} s"
        axes.plot(times_s, percents, label=f" {channel.header.label}: {figures}", **style)
        axes.plot([start_s, end_s], _MARKED_PERCENTS, "o", color=style["color"], markersize=4)
    for percent in _MARKED_PERCENTS:
        axes.axhline(percent, color=GREY, linewidth=0.8)
    axes.set(xlabel="Time (s)", ylabel="Share of Arias intensity (%)", ylim=(0, 101))
    if shown_s and np.ptp(shown_s) > 0:
        margin_s = 0.05 * np.ptp(shown_s)
        axes.set_xlim(min(shown_s) - margin_s, max(shown_s) + margin_s)
    axes.legend(loc="center right")


@styled
def plot_husid(
    record: Given,
    ax: UserAxes = None,
    *,
    before: Given | None = None,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Figure:
    """Each channel's Arias intensity so far, as a share of its whole; 5% and 95% are marked.

    record: one record, as `plot_record` takes it. A raw one is first corrected as usual.
    ax: the Matplotlib axes to draw on.
    before: a corrected record as it was read; time then runs from its first sample.
    title, xlim, ylim: head the picture, and limit its axes.

    >>> import shakespec
    >>> plot_husid(shakespec.example_record()).axes[0].get_ylabel()
    'Share of Arias intensity (%)'
    """
    drawn_record = one_record(record, "plot_husid")
    as_read = None if before is None else one_record(before, "plot_husid")
    if drawn_record.header.correction == "raw":
        as_read = drawn_record
        drawn_record = correct_record(as_read)
    panel = partial(_draw_husid, record=drawn_record, before=as_read)
    figure = draw_panels([panel], ax, record_title(drawn_record))
    return Frame(title, xlim, ylim).around(figure, ax)
