"""Pictures of a design suite."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pipeline import Suite
from pipeline.errors import InputError
from pipeline.records import Channel
from pipeline.units import G_M_S2

from .style import (
    COLOURS,
    GREY,
    Panel,
    draw_many,
    draw_panels,
    draw_trace,
    log_axis,
    new_figure,
    spectrum_axes,
    styled,
)

_RANGE_COLOUR = "#f6ecc9"


def _range_s(suite: Suite) -> Any:
    return suite.periods_s[suite.statistics()["in_range"] == 1][[0, -1]]


def _draw_range(axes: Any, suite: Suite, label: str | None = None) -> None:
    axes.axvspan(*_range_s(suite), color=_RANGE_COLOUR, zorder=0, linewidth=0, label=label)


def _draw_spectra(axes: Any, suite: Suite) -> None:
    stats, periods_s = suite.statistics(), suite.periods_s
    _draw_range(axes, suite, "scaling range")
    draw_many(axes, periods_s, suite.scaled_g, f"{len(suite.table)} scaled records")
    axes.plot(periods_s, stats["target_g"], color="black", linewidth=2.2, label="target")
    axes.plot(periods_s, stats["mean_g"], color=COLOURS[1], linewidth=2.2, label="mean")
    axes.plot(periods_s, stats["median_g"], "--", color=COLOURS[0], linewidth=1.5, label="median")
    for key, label in (("plus_sigma_g", "median ±1 sigma"), ("minus_sigma_g", None)):
        axes.plot(periods_s, stats[key], ":", color=COLOURS[0], linewidth=1.5, label=label)
    log_axis(
        axes, "y", f"PSA (g), {suite.settings.component}, {100 * suite.target.damping:g}% damping"
    )
    log_axis(axes, "x", "Period (s)")
    axes.legend(loc="lower left")


def _draw_ratio(ratio: Any, suite: Suite) -> None:
    stats, periods_s = suite.statistics(), suite.periods_s
    _draw_range(ratio, suite)
    shares = stats["mean_g"] / stats["target_g"]
    ratio.plot(periods_s, shares, color=COLOURS[1], linewidth=1.8)
    share = suite.rule.min_share
    ratio.hlines(
        share,
        *_range_s(suite),
        "black",
        "--",
        linewidth=1,
        label=f"{100 * share:g}% of the target",
    )
    ratio.axvline(
        suite.rule.period_s, color=GREY, linewidth=1, label=f"T = {suite.rule.period_s:g} s"
    )
    inside = shares[stats["in_range"] == 1]
    ratio.set(ylabel="Mean / target", ylim=(min(share, inside.min()) - 0.3, inside.max() + 0.3))
    ratio.legend(loc="lower left", ncols=2, fontsize=8)
    log_axis(ratio, "x", "Period (s)")


def _draw_one_spectrum(axes: Any, suite: Suite, index: int) -> None:
    _draw_range(axes, suite)
    axes.plot(suite.periods_s, suite.statistics()["target_g"], color="black", label="target")
    axes.plot(suite.periods_s, suite.unscaled_g[index], "--", color=GREY, label="unscaled")
    axes.plot(suite.periods_s, suite.scaled_g[index], color=COLOURS[1], label="scaled")
    spectrum_axes(axes, "PSA (g)")
    axes.minorticks_off()
    axes.legend(loc="lower left", fontsize=8)


def _draw_scaled_trace(axes: Any, channels: Sequence[Channel], row: int, factor: float) -> None:
    """One of a record's channels, on the scales of them all."""
    series_g = [channel.acceleration_m_s2 * factor / G_M_S2 for channel in channels]
    limit_g = 1.1 * max(np.abs(series).max() for series in series_g)
    end_s = max(len(channel.acceleration_m_s2) * channel.dt_s for channel in channels)
    axes.set(xlim=(0, end_s), ylim=(-limit_g, limit_g), ylabel="Acc. (g)")
    draw_trace(axes, series_g[row], channels[row].dt_s, color=COLOURS[0])
    label = channels[row].header.label[:20]
    axes.text(0.99, 0.95, label, transform=axes.transAxes, ha="right", va="top")
    if row == len(channels) - 1:
        axes.set_xlabel("Time (s)")
    else:
        axes.tick_params(labelbottom=False)


def _one_record(suite: Suite, index: int, ax: Any) -> Figure:
    record, factor = suite.records[index], suite.table["scale_factor"].iloc[index]
    channels = record.channels if record else ()
    panels: list[Panel] = [partial(_draw_one_spectrum, suite=suite, index=index)]
    for row in range(len(channels)):
        panels.append(partial(_draw_scaled_trace, channels=channels, row=row, factor=factor))
    if ax is None:
        # A report has up to a hundred of these, and fixed margins are much quicker than a layout.
        figure = new_figure((8, 2.5), layout=None)
        figure.subplots_adjust(left=0.08, right=0.98, top=0.96, bottom=0.17, wspace=0.25)
        grid = figure.add_gridspec(max(1, len(channels)), 2, width_ratios=(3, 2))
        places = [grid[:, 1], *(grid[row, 0] for row in range(len(channels)))]
        ax = [figure.add_subplot(place) for place in places]
    return draw_panels(panels, ax)


@styled
def plot_suite(suite: Suite, ax: Any = None, *, record: int | None = None) -> Figure:
    """The scaled spectra against the target, and their mean's ratio to it.

    With `record`, a row's number in the suite's table: that record's spectrum and scaled traces.

    >>> import shakespec
    >>> target, rule = shakespec.ec8_target(0.1, "B"), shakespec.ScalingRule(period_s=1.0)
    >>> suite = shakespec.design_suite(shakespec.example_record(), target, rule)
    >>> plot_suite(suite).axes[1].get_ylabel()
    'Mean / target'
    """
    if record is not None:
        if record not in range(len(suite.records)):
            raise InputError(f"record is a row's number, from 0 to {len(suite.records) - 1}")
        return _one_record(suite, record, ax)
    panels = [partial(_draw_spectra, suite=suite), partial(_draw_ratio, suite=suite)]
    figure = draw_panels(panels, ax, size=(8, 6.4), sharex=True, height_ratios=(3, 1))
    if ax is None:
        figure.axes[0].set_xlabel("")
    return figure
