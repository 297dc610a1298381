"""Pictures of a record."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pipeline.errors import InputError
from pipeline.measures.intensity import velocity_and_displacement
from pipeline.records import Channel, Record
from pipeline.units import G_M_S2, FloatArray

from .saving import picture_bytes
from .style import (
    COLOURS,
    GREY,
    draw_panels,
    draw_trace,
    log_axis,
    styled,
)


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
