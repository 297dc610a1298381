"""Pictures of a design suite."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pipeline import Suite
from pipeline.design.histories import QUANTITIES, History, history_of
from pipeline.design.rule import periods_of
from pipeline.design.suite import delivered
from pipeline.errors import InputError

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
    draw_many(
        axes,
        periods_s,
        suite.scaled_g,
        f"{len(suite.table)} {'matched' if suite.matches else 'scaled'} records",
    )
    axes.plot(periods_s, stats["target_g"], color="black", linewidth=2.2, label="target")
    if "sigma_ln" in stats:
        spread = np.exp(stats["target_sigma_ln"])
        for sign, label in ((1, "target ±1 sigma"), (-1, None)):
            axes.plot(periods_s, stats["target_g"] * spread**sign, "k", linewidth=1, label=label)
    else:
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
    for period_s in periods_of(suite.rule):
        ratio.axvline(period_s, color=GREY, linewidth=1, label=f"T = {period_s:g} s")
    inside = shares[stats["in_range"] == 1]
    ratio.set(ylabel="Mean / target", ylim=(min(share, inside.min()) - 0.3, inside.max() + 0.3))
    ratio.legend(loc="lower left", ncols=3, fontsize=8)
    log_axis(ratio, "x", "Period (s)")


def _draw_one_spectrum(axes: Any, suite: Suite, index: int) -> None:
    _draw_range(axes, suite)
    axes.plot(suite.periods_s, suite.statistics()["target_g"], color="black", label="target")
    factor = suite.table["scale_factor"].iloc[index] if suite.matches else 1
    before, after = ("scaled seed", "matched") if suite.matches else ("unscaled", "scaled")
    axes.plot(suite.periods_s, factor * suite.unscaled_g[index], "--", color=GREY, label=before)
    after = "NOT matched" if suite.matches and not suite.matches[index].matched else after
    axes.plot(suite.periods_s, suite.scaled_g[index], color=COLOURS[1], label=after)
    spectrum_axes(axes, "PSA (g)")
    axes.legend(loc="lower left", fontsize=8)


def _draw_history(axes: Any, now: History, seed: History | None, quantity: int) -> None:
    if seed:
        draw_trace(axes, seed.series[quantity], seed.dt_s, color=GREY)
    draw_trace(axes, now.series[quantity], now.dt_s, color=COLOURS[0])
    title = now.label[:20] if quantity == 0 else ""
    axes.set(xlabel="Time (s)", ylabel=QUANTITIES[quantity], title=title)


def _one_record(suite: Suite, index: int, ax: Any) -> Figure:
    record = delivered(suite)[index]
    now = [history_of(channel) for channel in record.channels] if record else []
    seeds: list[Any] = [None] * len(now)
    if suite.matches:
        seeds = [history_of(channel) for channel in suite.matches[index].seed.channels]
    quantities = range(4 if suite.matches else 3) if now else ()
    panels: list[Panel] = [partial(_draw_one_spectrum, suite=suite, index=index)]
    panels += [
        partial(_draw_history, now=own, seed=seed, quantity=quantity)
        for quantity in quantities
        for own, seed in zip(now, seeds, strict=True)
    ]
    if ax is None:
        figure = new_figure((max(7, 3.5 * len(now)), 3.5 + 1.7 * len(quantities)))
        figure.suptitle(suite.table["record_id"].iloc[index][:100])
        heights = [2, *[1] * len(quantities)]
        grid = figure.add_gridspec(len(heights), max(1, len(now)), height_ratios=heights)
        places = [
            grid[0, :],
            *(grid[1 + row, own] for row in quantities for own in range(len(now))),
        ]
        ax = [figure.add_subplot(place) for place in places]
    return draw_panels(panels, ax)


def _draw_scatter(axes: Any, suite: Suite) -> None:
    stats = suite.statistics()
    _draw_range(axes, suite)
    axes.plot(suite.periods_s, stats["target_sigma_ln"], color="black", label="target")
    axes.plot(suite.periods_s, stats["sigma_ln"], "--", color=COLOURS[0], label="suite")
    axes.set(ylabel="Sigma of ln PSA", ylim=(0, None))
    axes.legend(loc="lower left", ncols=2, fontsize=8)
    log_axis(axes, "x", "Period (s)")


@styled
def plot_suite(suite: Suite, ax: Any = None, *, record: int | None = None) -> Figure:
    """The scaled spectra against the target, and their mean's ratio to it, or their sigma.

    With `record`, a row's number in the suite's table: that record's spectrum and its scaled
    traces. A matched record is drawn over its seed.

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
    below: Any = _draw_scatter if "sigma_ln" in suite.statistics() else _draw_ratio
    panels = [partial(_draw_spectra, suite=suite), partial(below, suite=suite)]
    figure = draw_panels(panels, ax, size=(8, 6.4), sharex=True, height_ratios=(3, 1))
    if ax is None:
        figure.axes[0].set_xlabel("")
    return figure
