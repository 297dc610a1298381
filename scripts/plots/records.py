"""Pictures of a record."""

import os
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from obspy import Stream, Trace

from pipeline import read_records
from pipeline.errors import InputError
from pipeline.measures.intensity import velocity_and_displacement
from pipeline.reading.inputs import Given
from pipeline.records import Channel, Record
from pipeline.units import G_M_S2, FloatArray

from .accepting import wrong_kind
from .saving import picture_bytes
from .style import COLOURS, GREY, Layout, Panel, UserAxes, draw_panels, draw_trace, log_axis, styled

_CM_PER_M = 100
_FOURIER_EDGES = 250  # of bands that are evenly spaced in log frequency
_FOURIER_RANGE = 1e-6  # of the top of the axis; a filter's stop band would fall without end


@dataclass(frozen=True)
class _Drawn:
    """A channel to draw, and the same channel as it was read, if that goes behind it."""

    channel: Channel
    before: Channel | None

    @property
    def start_s(self) -> float:
        """Time zero is the first sample as it was read, so a filter's pad comes before it."""
        if self.before is None:
            return 0.0
        start_s, end_s = self.channel.header.window_s or (0, _length_s(self.before))
        pad_s = (_length_s(self.channel) - (end_s - start_s)) / 2
        return start_s - pad_s


def _length_s(channel: Channel) -> float:
    return len(channel.acceleration_m_s2) * channel.dt_s


def _fourier_cm_s(channel: Channel) -> tuple[FloatArray, FloatArray]:
    """Frequencies in Hz, and Fourier amplitudes as the rms in a narrow band about each."""
    acceleration_m_s2 = channel.acceleration_m_s2 - channel.acceleration_m_s2.mean()
    power = np.abs(np.fft.rfft(acceleration_m_s2) * _CM_PER_M * channel.dt_s) ** 2
    edges = np.unique(np.geomspace(1, len(power), _FOURIER_EDGES).astype(int))
    starts = edges[:-1]
    widths = np.diff(edges)
    middles_hz = (starts + (widths - 1) / 2) / _length_s(channel)
    return middles_hz, np.sqrt(np.add.reduceat(power, starts) / widths)


def _draw_acceleration(axes: Axes, drawn: _Drawn) -> None:
    channel = drawn.channel
    if drawn.before:
        before_g = drawn.before.acceleration_m_s2 / G_M_S2
        draw_trace(axes, before_g, drawn.before.dt_s, GREY).set_label("before")
    acceleration_g = channel.acceleration_m_s2 / G_M_S2
    draw_trace(axes, acceleration_g, channel.dt_s, COLOURS[0], drawn.start_s).set_label("after")
    axes.set(xlabel="Time (s)", ylabel="Acceleration (g)", title=channel.header.label)
    if drawn.before:
        axes.legend(loc="upper right")


def _draw_velocity(axes: Axes, drawn: _Drawn) -> None:
    velocity_m_s, _ = velocity_and_displacement(drawn.channel)
    draw_trace(axes, _CM_PER_M * velocity_m_s, drawn.channel.dt_s, COLOURS[0], drawn.start_s)
    axes.set(xlabel="Time (s)", ylabel="Velocity (cm/s)")


def _draw_displacement(axes: Axes, drawn: _Drawn) -> None:
    _, displacement_m = velocity_and_displacement(drawn.channel)
    draw_trace(axes, _CM_PER_M * displacement_m, drawn.channel.dt_s, COLOURS[0], drawn.start_s)
    axes.set(xlabel="Time (s)", ylabel="Displacement (cm)")


def _draw_fourier(axes: Axes, drawn: _Drawn) -> None:
    if drawn.before:
        axes.plot(*_fourier_cm_s(drawn.before), color=GREY, linewidth=1)
    axes.plot(*_fourier_cm_s(drawn.channel), color=COLOURS[0], linewidth=1)
    log_axis(axes, "x", "Frequency (Hz)")
    log_axis(axes, "y", "Fourier amplitude (cm/s)")
    bottom, top = axes.get_ylim()
    axes.set_ylim(max(bottom, top * _FOURIER_RANGE), top)


def _one_record(source: Given) -> Record:
    """The record itself, or the only one that a stream, a trace or some files hold."""
    if isinstance(source, Record):
        return source
    parts = source if isinstance(source, list | tuple) else [source]
    for part in parts:
        if not isinstance(part, Record | Stream | Trace | str | os.PathLike):
            raise wrong_kind("plot_record", "a Record, a Stream, a Trace or a path", part)
    records = read_records(source)
    if len(records) != 1:
        raise InputError(
            f"plot_record draws one record, and was given {len(records)}; "
            "choose one from the list that read_records returns"
        )
    return records[0]


def _channels_to_draw(record: Record, before: Record | None) -> list[_Drawn]:
    if before is None:
        return [_Drawn(channel, None) for channel in record.channels]
    if len(before.channels) != len(record.channels):
        raise InputError("`before` must be the same record, with the same channels")
    return list(map(_Drawn, record.channels, before.channels))


@styled
def plot_record(record: Given, ax: UserAxes = None, *, before: Given | None = None) -> Figure:
    """The acceleration, velocity, displacement and Fourier spectrum of each channel of `record`.

    `before` is the record as it was read, to be drawn in grey behind its corrected self. A raw
    record's velocity and displacement drift off any useful scale, so they are not drawn. `ax` is
    the Matplotlib axes to draw on, or a list with one for each panel, row by row.

    A stream, a trace or files that hold one record may stand for either, and are drawn as read.

    >>> import shakespec
    >>> raw = shakespec.read_records(shakespec.example_record())[0]
    >>> len(plot_record(shakespec.correct_record(raw), before=raw).axes)
    4
    """
    record = _one_record(record)
    if before is not None:
        before = _one_record(before)
    columns = _channels_to_draw(record, before)
    rows = [_draw_acceleration, _draw_velocity, _draw_displacement, _draw_fourier]
    if record.header.correction == "raw":
        rows = [_draw_acceleration, _draw_fourier]
    panels: list[Panel] = []
    for draw in rows:
        panels += [partial(draw, drawn=drawn) for drawn in columns]
    title = record.record_id[:100]
    if record.header.simulated:
        title += " (SIMULATED)"
    if record.header.artificial:
        title += " (ARTIFICIAL)"
    layout = Layout((1 + 4 * len(columns), 2.25 * len(rows)), len(columns))
    return draw_panels(panels, ax, title, layout)


def before_and_after(raw: Record, corrected: Record) -> bytes:
    """The PNG that `process --plot` saves with a record."""
    return picture_bytes(plot_record(corrected, before=raw), dpi=100)
