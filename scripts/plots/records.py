"""Pictures of records and their spectra."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pipeline import Spectra
from pipeline.batch.spectra import columns_of
from pipeline.errors import InputError
from pipeline.measures.intensity import velocity_and_displacement
from pipeline.records import Channel, Record
from pipeline.tables.columns import SPECTRUM_PREFIX, period_columns
from pipeline.units import G_M_S2, FloatArray

from .saving import picture_bytes
from .style import (
    COLOURS,
    GREY,
    draw_many,
    draw_panels,
    draw_trace,
    line_style,
    log_axis,
    spectrum_axes,
    styled,
)

_LABELS = {
    "psa": "PSA (g)",
    "sa": "SA (g)",
    "psv": "PSV (cm/s)",
    "sd": "SD (cm)",
    "eas": "Fourier amplitude (cm/s)",
}
_NAMED_LINES = 7


def _draw_spectra(axes: Any, result: Spectra) -> None:
    columns, settings = columns_of(result), result.settings
    ordinates = period_columns(columns, SPECTRUM_PREFIX[settings.kind])
    periods_s = np.array(list(ordinates))
    spectra = np.stack([columns[name] for name in ordinates.values()], axis=1)
    marker = "o" if len(periods_s) < 10 else ""
    if len(spectra) <= _NAMED_LINES or not (spectra > 0).any():
        first = len(axes.lines)  # on a user's axes, carry on from the styles that are taken
        for index, (name, row) in enumerate(zip(columns["record_id"], spectra, strict=True)):
            which = f", {100 * columns['damping'][index]:g}%" if len(settings.dampings) > 1 else ""
            label = f" {name[:60]}{which}"
            axes.plot(periods_s, row, label=label, marker=marker, **line_style(first + index))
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
    simulated = "SIMULATED records: " if "simulated" in columns["provenance"] else ""
    how = (
        f"smoothed with b = {settings.smoothing:g}"
        if settings.kind == "eas"
        else f"{dampings} damping"
    )
    axes.set_title(f"{simulated}{', '.join(sorted(set(columns['component'])))}; {how}")
    axes.legend(loc="lower left" if settings.kind in ("psa", "sa") else "lower right")


@styled
def plot_spectra(spectra: Spectra, ax: Any = None) -> Figure:
    """Each spectrum by name, or past seven of them, all in grey with their median.

    >>> import shakespec
    >>> figure = plot_spectra(shakespec.compute_spectra(shakespec.example_record()))
    >>> figure.axes[0].get_ylabel()
    'PSA (g)'
    """
    if not columns_of(spectra)["record_id"]:
        raise InputError("there are no spectra to plot; see `refused`")
    return draw_panels([partial(_draw_spectra, result=spectra)], ax)


def _fourier_cm_s(channel: Channel) -> tuple[FloatArray, FloatArray]:
    """Fourier amplitudes, as the rms in narrow bands."""
    values = channel.acceleration_m_s2 - channel.acceleration_m_s2.mean()
    power = np.abs(np.fft.rfft(values) * 100 * channel.dt_s) ** 2
    edges = np.unique(np.geomspace(1, len(power), 250).astype(int))
    counts = np.diff(edges)
    middles_hz = (edges[:-1] + (counts - 1) / 2) / (len(values) * channel.dt_s)
    return middles_hz, np.sqrt(np.add.reduceat(power, edges[:-1]) / counts)


def _draw_acceleration(axes: Any, channel: Channel, before: Channel | None) -> None:
    if before:
        draw_trace(axes, before.acceleration_m_s2 / G_M_S2, before.dt_s, color=GREY, label="before")
    acceleration_g, start_s = channel.acceleration_m_s2 / G_M_S2, _start_s(channel, before)
    draw_trace(axes, acceleration_g, channel.dt_s, start_s, color=COLOURS[0], label="after")
    axes.set(xlabel="Time (s)", ylabel="Acceleration (g)", title=channel.header.label)
    if before:
        axes.legend(loc="upper right")


def _start_s(channel: Channel, before: Channel | None) -> float:
    """Time zero is the first sample as it was read, so a corrected channel's pad comes before."""
    if before is None:
        return 0.0
    lengths_s = [len(series.acceleration_m_s2) * series.dt_s for series in (before, channel)]
    start_s, end_s = channel.header.window_s or (0, lengths_s[0])
    return start_s + (end_s - start_s - lengths_s[1]) / 2


def _draw_integral(axes: Any, channel: Channel, before: Channel | None, which: int) -> None:
    series_cm = 100 * velocity_and_displacement(channel)[which]
    draw_trace(axes, series_cm, channel.dt_s, _start_s(channel, before), color=COLOURS[0])
    axes.set(xlabel="Time (s)", ylabel=("Velocity (cm/s)", "Displacement (cm)")[which])


def _draw_fourier(axes: Any, channel: Channel, before: Channel | None) -> None:
    if before:
        axes.plot(*_fourier_cm_s(before), color=GREY, linewidth=1)
    axes.plot(*_fourier_cm_s(channel), color=COLOURS[0], linewidth=1)
    log_axis(axes, "x", "Frequency (Hz)")
    log_axis(axes, "y", "Fourier amplitude (cm/s)")
    bottom, top = axes.get_ylim()
    axes.set_ylim(max(bottom, top * 1e-6), top)


@styled
def plot_record(record: Record, ax: Any = None, *, before: Record | None = None) -> Figure:
    """Each channel's acceleration, velocity, displacement and Fourier spectrum.

    `before` is the record as it was read, to be drawn in grey behind its corrected self. A raw
    record's velocity and displacement drift off any useful scale, so they are not drawn.

    >>> import shakespec
    >>> raw = shakespec.read_records(shakespec.example_record())[0]
    >>> len(plot_record(shakespec.correct_record(raw), before=raw).axes)
    4
    """
    count = len(record.channels)
    if before and len(before.channels) != count:
        raise InputError("`before` must be the same record, with the same channels")
    rows: list[Any] = [_draw_acceleration]
    if record.header.correction != "raw":
        rows += [partial(_draw_integral, which=0), partial(_draw_integral, which=1)]
    rows.append(_draw_fourier)
    pairs = list(zip(record.channels, before.channels if before else [None] * count, strict=True))
    panels = [partial(row, channel=now, before=then) for row in rows for now, then in pairs]
    title = record.record_id[:100] + (" (SIMULATED)" if record.header.simulated else "")
    return draw_panels(panels, ax, title, count, (1 + 4 * count, 2.25 * len(rows)))


def before_and_after(raw: Record, done: Record) -> bytes:
    """The PNG that `process --plot` saves with a record."""
    return picture_bytes(plot_record(done, before=raw), dpi=100)
