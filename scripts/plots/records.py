"""Pictures of records and their spectra."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from pipeline.records import Channel, Record
from pipeline.tables.columns import SPECTRUM_PREFIX, period_columns
from pipeline.units import G_M_S2, FloatArray

from .style import COLOURS, GREY, line_style, log_axis, new_figure, picture_bytes, spectrum_axes

if TYPE_CHECKING:
    from pipeline import Spectra

_LABELS = {"psa": "PSA (g)", "sa": "SA (g)", "psv": "PSV (cm/s)", "sd": "SD (cm)"}
_NAMED_LINES = 7
_MOST_LINES = 1000


def draw_many(axes: Any, periods_s: Any, spectra: FloatArray, label: str) -> None:
    """A crowd of spectra, as thin grey lines under one entry in the legend."""
    shown = spectra[:: -(-len(spectra) // _MOST_LINES)]
    lines = [np.column_stack([periods_s, np.where(row > 0, row, np.nan)]) for row in shown]
    alpha = float(np.clip(4 / np.sqrt(len(shown)), 0.15, 0.8))
    axes.add_collection(
        LineCollection(lines, colors=GREY, linewidths=0.6, alpha=alpha, label=label)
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


def spectra_figure(result: "Spectra") -> Figure:
    columns, settings = result._columns, result.settings
    ordinates = period_columns(columns, SPECTRUM_PREFIX[settings.kind])
    periods_s = np.array(list(ordinates))
    spectra = np.stack([columns[name] for name in ordinates.values()], axis=1)
    figure, axes = new_figure()
    marker = "o" if len(periods_s) < 10 else ""
    if len(spectra) <= _NAMED_LINES or not (spectra > 0).any():
        for index, (name, row) in enumerate(zip(columns["record_id"], spectra, strict=True)):
            which = f", {100 * columns['damping'][index]:g}%" * (len(settings.dampings) > 1)
            label = f" {name[:60]}{which}"
            axes.plot(periods_s, row, label=label, marker=marker, **line_style(index))
    else:
        draw_many(axes, periods_s, spectra, f"{len(spectra)} spectra")
        for index, damping in enumerate(settings.dampings):
            median = np.median(spectra[columns["damping"] == damping], axis=0)
            style = line_style(index) | {
                "marker": marker,
                "label": f"median, {100 * damping:g}% damping",
            }
            axes.plot(periods_s, median, linewidth=2.2, **style)
    spectrum_axes(axes, _LABELS[settings.kind])
    dampings = ", ".join(f"{100 * each:g}%" for each in settings.dampings)
    simulated = "SIMULATED records: " * ("simulated" in columns["provenance"])
    axes.set_title(f"{simulated}{', '.join(sorted(set(columns['component'])))}; {dampings} damping")
    axes.legend(loc="lower left" if settings.kind in ("psa", "sa") else "lower right")
    return figure


def _fourier_cm_s(channel: Channel) -> tuple[FloatArray, FloatArray]:
    """Fourier amplitudes, as the rms in narrow bands."""
    values = channel.acceleration_m_s2 - channel.acceleration_m_s2.mean()
    power = np.abs(np.fft.rfft(values) * 100 * channel.dt_s) ** 2
    edges = np.unique(np.geomspace(1, len(power), 250).astype(int))
    counts = np.diff(edges)
    middles_hz = (edges[:-1] + (counts - 1) / 2) / (len(values) * channel.dt_s)
    return middles_hz, np.sqrt(np.add.reduceat(power, edges[:-1]) / counts)


def before_and_after(raw: Record, done: Record) -> bytes:
    """A PNG: each channel's traces and Fourier spectrum, as read and as written."""
    from pipeline.measures.intensity import velocity_and_displacement

    count = len(raw.channels)
    figure, grid = new_figure(4, count, (1 + 4 * count, 9), squeeze=False)
    for column, before, after in zip(grid.T, raw.channels, done.channels, strict=True):
        pad_s = (
            len(after.acceleration_m_s2) * after.dt_s - len(before.acceleration_m_s2) * before.dt_s
        ) / 2
        for channel, start_s, colour, label in (
            (before, 0, GREY, "before"),
            (after, -pad_s, COLOURS[0], "after"),
        ):
            series = (
                channel.acceleration_m_s2 / G_M_S2,
                *(100 * x for x in velocity_and_displacement(channel)),
            )
            # A raw record's integrals drift off any useful scale, so they are not drawn.
            for axes, values in zip(
                column, series if channel is after else series[:1], strict=False
            ):
                draw_trace(axes, values, channel.dt_s, start_s, color=colour, label=label)
            column[3].plot(*_fourier_cm_s(channel), color=colour, linewidth=1)
        for axes, label in zip(
            column, ("Acceleration (g)", "Velocity (cm/s)", "Displacement (cm)"), strict=False
        ):
            axes.set(xlabel="Time (s)", ylabel=label)
        log_axis(column[3], "x", "Frequency (Hz)")
        log_axis(column[3], "y", "Fourier amplitude (cm/s)")
        top = column[3].get_ylim()[1]
        column[3].set_ylim(max(column[3].get_ylim()[0], top * 1e-6), top)
        column[0].set_title(after.header.label)
    grid[0, 0].legend()
    figure.suptitle(done.record_id[:100] + " (SIMULATED)" * done.header.simulated)
    return picture_bytes(figure, dpi=100)
