"""Pictures of a design suite."""

from functools import partial
from itertools import product
from numbers import Real

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline import Suite
from pipeline.design.checking.verdict import measure_in_words
from pipeline.design.histories import QUANTITIES
from pipeline.design.rule import code_of, periods_of
from pipeline.design.suite import delivered, findings_of
from pipeline.design.targets.target import traits_of
from pipeline.errors import InputError

from .accepting import wrong_kind
from .framing import Frame, Limits
from .histories import ChannelHistory, channel_histories, shown_quantities
from .style import (
    COLOURS,
    GREY,
    Layout,
    Panel,
    UserAxes,
    draw_many,
    draw_panels,
    draw_trace,
    log_axis,
    new_figure,
    percent,
    spectrum_axes,
    styled,
)

_RANGE_COLOUR = "#f6ecc9"
_RATIO_MARGIN = 0.3  # above and below the ratios in the scaling range


def _range_s(suite: Suite) -> tuple[float, float]:
    periods_s = suite.periods_s[suite.statistics()["in_range"] == 1]
    return periods_s[0], periods_s[-1]


def _draw_range(axes: Axes, suite: Suite, label: str | None = None) -> None:
    axes.axvspan(*_range_s(suite), color=_RANGE_COLOUR, zorder=0, linewidth=0, label=label)


def _is_conditional(suite: Suite) -> bool:
    return "sigma_ln" in suite.statistics()


def _draw_target(axes: Axes, suite: Suite, linewidth: float = 1.5) -> None:
    traits = traits_of(suite.target)
    if traits.is_one_ordinate:
        period_s = traits.condition_s or 0
        axes.plot(period_s, suite.target.at(period_s), "ko", label="level", zorder=3)
    else:
        axes.plot(
            suite.periods_s,
            suite.target.at(suite.periods_s),
            "k",
            linewidth=linewidth,
            label="target",
        )


def _draw_spectra(axes: Axes, suite: Suite) -> None:
    statistics = suite.statistics()
    target_g = statistics["target_g"]
    draw_curve = partial(axes.plot, suite.periods_s)
    if not traits_of(suite.target).is_one_ordinate:
        _draw_range(axes, suite, "scaling range")
    treatment = "matched" if suite.matches else "scaled"
    if findings_of(suite).artificial_count:
        treatment = "ARTIFICIAL"
    draw_many(axes, suite.periods_s, suite.scaled_g, f"{len(suite.table)} {treatment} records")
    _draw_target(axes, suite, linewidth=2.2)
    if _is_conditional(suite):
        spread = np.exp(statistics["target_sigma_ln"])
        draw_curve(target_g * spread, color="black", linewidth=1, label="target ±1 sigma")
        draw_curve(target_g / spread, color="black", linewidth=1)
    else:
        draw_curve(statistics["mean_g"], color=COLOURS[1], linewidth=2.2, label="mean")
    draw_blue = partial(draw_curve, color=COLOURS[0], linewidth=1.5)
    draw_blue(statistics["median_g"], "--", label="median")
    draw_blue(statistics["plus_sigma_g"], ":", label="median ±1 sigma")
    draw_blue(statistics["minus_sigma_g"], ":")
    damping = percent(suite.target.damping)
    component = "vertical" if traits_of(suite.target).vertical else suite.settings.component
    log_axis(axes, "y", f"PSA (g), {component}, {damping} damping")
    log_axis(axes, "x", "Period (s)")
    axes.legend(loc="lower left")


def _draw_ratio(axes: Axes, suite: Suite) -> None:
    """The mean as it was checked, over each share that it must reach; and beyond the range."""
    statistics = suite.statistics()
    findings = findings_of(suite)
    _draw_range(axes, suite)
    ratios = statistics["mean_g"] / statistics["target_g"]
    axes.plot(suite.periods_s, ratios, color=COLOURS[1], linewidth=1.8)
    colours = {suite.rule.component: COLOURS[1]}
    for measure, shares in findings.mean_shares.items():
        if measure not in colours:
            colours[measure] = COLOURS[2]
            label = measure_in_words(measure)
            axes.plot(findings.periods_s, shares, color=COLOURS[2], linewidth=1.8, label=label)
    floors = [floor for floor in findings.figures if floor.kind == "lowest"]
    for floor in floors:
        colour = colours[floor.measure] if len(colours) > 1 else "black"
        label = f"{percent(floor.required)} of the target"
        axes.hlines(floor.required, *_range_s(suite), colour, "--", linewidth=1, label=label)
    for period_s in periods_of(suite.rule):
        axes.axvline(period_s, color=GREY, linewidth=1, label=f"T = {period_s:g} s")
    shown = np.hstack([*findings.mean_shares.values(), *(floor.required for floor in floors)])
    limits = (shown.min() - _RATIO_MARGIN, shown.max() + _RATIO_MARGIN / 2)
    axes.set(ylabel="Mean / target", ylim=limits)
    if axes.get_legend_handles_labels()[1]:
        axes.legend(loc="lower left", ncols=5, fontsize=8)
    log_axis(axes, "x", "Period (s)")


def _draw_scatter(axes: Axes, suite: Suite) -> None:
    statistics = suite.statistics()
    _draw_range(axes, suite)
    axes.plot(suite.periods_s, statistics["target_sigma_ln"], color="black", label="target")
    axes.plot(suite.periods_s, statistics["sigma_ln"], "--", color=COLOURS[0], label="suite")
    axes.set(ylabel="Sigma of ln PSA", ylim=(0, None))
    axes.legend(loc="lower left", ncols=2, fontsize=8)
    log_axis(axes, "x", "Period (s)")


def _suite_figure(suite: Suite, ax: UserAxes) -> Figure:
    if traits_of(suite.target).is_one_ordinate:
        return draw_panels([partial(_draw_spectra, suite=suite)], ax)
    draw_below = _draw_scatter if _is_conditional(suite) else _draw_ratio
    panels = [partial(_draw_spectra, suite=suite), partial(draw_below, suite=suite)]
    figure = draw_panels(panels, ax, layout=Layout((8, 6.4), share_x=True, row_heights=(3, 1)))
    if ax is None:
        figure.axes[0].set_xlabel("")
    return figure


def _draw_direction_spectra(axes: Axes, suite: Suite) -> None:
    findings = findings_of(suite)
    names = {"X": "", "Y": ""}
    if suite.rule.directions == "fault":
        names = {"X": ": fault-normal", "Y": ": fault-parallel"}
    axes.plot(findings.periods_s, suite.target.at(findings.periods_s), "k", label="target")
    for colour, (direction, mean_g) in zip(
        COLOURS, findings.direction_means_g.items(), strict=False
    ):
        axes.plot(
            findings.periods_s,
            mean_g,
            color=colour,
            label=f"mean along {direction}{names[direction]}",
        )
    spectrum_axes(axes, f"PSA (g), single components, {percent(suite.target.damping)} damping")
    axes.legend(loc="lower left", fontsize=8)


def _draw_direction_ratios(axes: Axes, suite: Suite) -> None:
    findings = findings_of(suite)
    mean_of_both_g = sum(findings.direction_means_g.values()) / 2
    for colour, mean_g in zip(COLOURS, findings.direction_means_g.values(), strict=False):
        axes.plot(findings.periods_s, mean_g / mean_of_both_g, color=colour)
    code = code_of(suite.rule)
    is_checked = any(row["check"].startswith("balance") for row in findings.sheet.rows)
    if code and code.balance and is_checked:
        bounds = [1 - code.balance, 1 + code.balance]
        label = f"±{percent(code.balance)}"
        axes.hlines(bounds, *_range_s(suite), "black", "--", linewidth=1, label=label)
        axes.margins(y=0.2)
        axes.legend(loc="lower left", fontsize=8)
    axes.set(ylabel="Over the mean of both")
    log_axis(axes, "x", "Period (s)")


@styled
def directions_figure(suite: Suite) -> Figure:
    """The mean spectra along X and Y over the range, for a suite that has both directions."""
    panels = [
        partial(draw, suite=suite) for draw in (_draw_direction_spectra, _draw_direction_ratios)
    ]
    return draw_panels(panels, None, layout=Layout((8, 3.2), columns=2))


def _draw_record_spectrum(axes: Axes, suite: Suite, row: int) -> None:
    if suite.matches:
        before_g = suite.table["scale_factor"].iloc[row] * suite.unscaled_g[row]
        before_label = "scaled seed"
        after_label = "matched" if suite.matches[row].matched else "NOT matched"
    else:
        before_g = suite.unscaled_g[row]
        before_label = "unscaled"
        after_label = "scaled"
    _draw_range(axes, suite)
    _draw_target(axes, suite)
    axes.plot(suite.periods_s, before_g, "--", color=COLOURS[1], label=before_label)
    axes.plot(suite.periods_s, suite.scaled_g[row], color=COLOURS[0], label=after_label)
    spectrum_axes(axes, "PSA (g)")
    axes.legend(loc="lower left", fontsize=8)


def _draw_history(axes: Axes, channel: ChannelHistory, quantity: int) -> None:
    """Draw one of `QUANTITIES`, by its index. The first is headed by the channel's label."""
    draw_trace(axes, channel.delivered.series[quantity], channel.delivered.dt_s, COLOURS[0])
    if channel.seed:  # on top, and faint enough for the matched trace to show through
        seed = draw_trace(axes, channel.seed.series[quantity], channel.seed.dt_s, COLOURS[1])
        seed.set_alpha(0.6)
    axes.set(xlabel="Time (s)", ylabel=QUANTITIES[quantity], title="")
    if quantity == 0:
        axes.set_title(channel.heading)


def _record_axes(title: str, quantity_count: int, channel_count: int) -> list[Axes]:
    """A new figure: the spectrum across its top, then a row a quantity and a column a channel."""
    figure = new_figure((max(7, 3.5 * channel_count), 3.5 + 1.7 * quantity_count))
    figure.suptitle(title)
    heights = [2] + [1] * quantity_count
    grid = figure.add_gridspec(len(heights), max(1, channel_count), height_ratios=heights)
    all_axes = [figure.add_subplot(grid[0, :])]
    for quantity, column in product(range(quantity_count), range(channel_count)):
        all_axes.append(figure.add_subplot(grid[1 + quantity, column]))
    return all_axes


def _record_figure(suite: Suite, row: int, ax: UserAxes) -> Figure:
    record = delivered(suite)[row]
    channels = []
    quantity_count = 0
    if record:  # a flatfile's row has no waveform
        channels = channel_histories(suite, row, record)
        quantity_count = shown_quantities(suite)
    panels: list[Panel] = [partial(_draw_record_spectrum, suite=suite, row=row)]
    for quantity, channel in product(range(quantity_count), channels):
        panels.append(partial(_draw_history, channel=channel, quantity=quantity))
    if ax is None:
        title = suite.table["record_id"].iloc[row][:100]
        ax = _record_axes(title, quantity_count, len(channels))
    return draw_panels(panels, ax)


def _row_of(suite: Suite, record: object) -> int:
    """The row of the suite's table that a number or a `record_id` names."""
    record_ids = suite.table["record_id"].tolist()
    if isinstance(record, str) and record in record_ids:
        return record_ids.index(record)
    rows = range(len(record_ids))
    if isinstance(record, Real) and float(record) in rows:
        return int(float(record))
    raise InputError(
        f"record is a row's number, from 0 to {rows[-1]}, or a record_id such as {record_ids[0]}"
    )


@styled
def plot_suite(
    suite: Suite,
    ax: UserAxes = None,
    *,
    record: int | str | None = None,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Figure:
    """The scaled spectra against the target, and their mean's ratio to it, or their sigma.

    `suite` is what `design_suite` returns. With `record`, a `record_id` or a row's number in the
    suite's table, the picture is of that record's spectrum and its scaled traces; a matched record
    is drawn with its seed. `ax` is the Matplotlib axes to draw on, or a list with one a panel.
    `title` heads the picture; `xlim` and `ylim` are the limits of its axes.

    >>> import shakespec
    >>> target, rule = shakespec.ec8_target(0.1, "B"), shakespec.ScalingRule(period_s=1.0)
    >>> suite = shakespec.design_suite(shakespec.example_record(), target, rule)
    >>> plot_suite(suite).axes[1].get_ylabel()
    'Mean / target'
    """
    if not isinstance(suite, Suite):
        raise wrong_kind("plot_suite", "the Suite that design_suite returns", suite)
    frame = Frame(title, xlim, ylim)
    if record is None:
        return frame.around(_suite_figure(suite, ax), ax)
    return frame.around(_record_figure(suite, _row_of(suite, record), ax), ax)
