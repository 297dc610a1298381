"""Pictures of a design suite."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from pipeline.units import G_M_S2

from .records import draw_many, draw_trace
from .style import COLOURS, GREY, log_axis, new_figure, spectrum_axes

if TYPE_CHECKING:
    from pipeline import Suite

_RANGE_COLOUR = "#f6ecc9"


def _range_s(suite: "Suite") -> Any:
    return suite.periods_s[suite.statistics()["in_range"] == 1][[0, -1]]


def _draw_range(axes: Any, suite: "Suite", label: str | None = None) -> None:
    axes.axvspan(*_range_s(suite), color=_RANGE_COLOUR, zorder=0, linewidth=0, label=label)


def suite_figure(suite: "Suite") -> Figure:
    stats, periods_s = suite.statistics(), suite.periods_s
    figure, (axes, ratio) = new_figure(2, 1, (8, 6.4), sharex=True, height_ratios=(3, 1))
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
    axes.legend(loc="lower left")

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
    return figure


def record_figure(suite: "Suite", index: int) -> Figure:
    """One record's scaled traces, beside its spectrum against the target."""
    record, factor = suite.records[index], suite.table["scale_factor"][index]
    channels = record.channels if record else ()
    figure = Figure(figsize=(8, 2.5))
    grid = figure.add_gridspec(
        max(1, len(channels)),
        2,
        width_ratios=(3, 2),
        left=0.08,
        right=0.98,
        top=0.96,
        bottom=0.17,
        wspace=0.25,
    )
    limit_g = (
        max((np.abs(each.acceleration_m_s2).max() for each in channels), default=0)
        * factor
        / G_M_S2
    )
    end_s = max((len(each.acceleration_m_s2) * each.dt_s for each in channels), default=0)
    for row, channel in enumerate(channels):
        axes = figure.add_subplot(
            grid[row, 0], xlim=(0, end_s), ylim=(-1.1 * limit_g, 1.1 * limit_g)
        )
        draw_trace(
            axes, channel.acceleration_m_s2 * factor / G_M_S2, channel.dt_s, color=COLOURS[0]
        )
        axes.text(
            0.99, 0.95, channel.header.label[:20], transform=axes.transAxes, ha="right", va="top"
        )
        last = row == len(channels) - 1
        axes.tick_params(labelbottom=last)
        axes.set(xlabel="Time (s)" * last, ylabel="Acc. (g)")
    axes = figure.add_subplot(grid[:, 1])
    _draw_range(axes, suite)
    axes.plot(suite.periods_s, suite.statistics()["target_g"], color="black", label="target")
    axes.plot(suite.periods_s, suite.unscaled_g[index], "--", color=GREY, label="unscaled")
    axes.plot(suite.periods_s, suite.scaled_g[index], color=COLOURS[1], label="scaled")
    spectrum_axes(axes, "PSA (g)")
    axes.minorticks_off()
    axes.legend(loc="lower left", fontsize=8)
    return figure
