"""Pictures of a record."""

import os
import textwrap
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from obspy import Stream, Trace

from pipeline import read_records
from pipeline.errors import InputError
from pipeline.measures.fourier import banded_amplitudes_cm_s
from pipeline.measures.intensity import velocity_and_displacement
from pipeline.reading.inputs import Given
from pipeline.records import Channel, Record
from pipeline.units import G_M_S2, FloatArray

from .accepting import wrong_kind
from .framing import Frame, Limits
from .saving import picture_bytes
from .style import COLOURS, GREY, Layout, Panel, UserAxes, draw_panels, draw_trace, log_axis, styled

_CM_PER_M = 100
_TITLE_CHARACTERS_A_COLUMN = 55
_MOST_TITLE_CHARACTERS = 90  # to a line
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


def _mark_peak(axes: Axes, series: FloatArray, drawn: _Drawn, name: str, unit: str) -> None:
    """A ring on the largest sample, and its size and time in the corner."""
    sample = int(np.abs(series).argmax())
    time_s = drawn.start_s + sample * drawn.channel.dt_s
    axes.plot(time_s, series[sample], "o", color=COLOURS[1], markerfacecolor="none")
    size = np.format_float_positional(abs(series[sample]), 3, fractional=False, trim="-")
    words = f"{name} {size} {unit} at {time_s:.2f} s"
    axes.text(0.99, 0.02, words, color=COLOURS[1], ha="right", transform=axes.transAxes)
    axes.margins(y=0.15)


def _draw_acceleration(axes: Axes, drawn: _Drawn) -> None:
    channel = drawn.channel
    if drawn.before:
        before_g = drawn.before.acceleration_m_s2 / G_M_S2
        draw_trace(axes, before_g, drawn.before.dt_s, GREY).set_label("before")
    acceleration_g = channel.acceleration_m_s2 / G_M_S2
    draw_trace(axes, acceleration_g, channel.dt_s, COLOURS[0], drawn.start_s).set_label("after")
    is_raw = channel.header.correction == "raw"  # Its peak may be mostly an offset.
    _mark_peak(axes, acceleration_g, drawn, "raw peak" if is_raw else "PGA", "g")
    axes.set(xlabel="Time (s)", ylabel="Acceleration (g)", title=channel.header.label)
    if drawn.before:
        axes.legend(loc="upper right")


def _draw_velocity(axes: Axes, drawn: _Drawn) -> None:
    velocity_m_s, _ = velocity_and_displacement(drawn.channel)
    draw_trace(axes, _CM_PER_M * velocity_m_s, drawn.channel.dt_s, COLOURS[0], drawn.start_s)
    _mark_peak(axes, _CM_PER_M * velocity_m_s, drawn, "PGV", "cm/s")
    axes.set(xlabel="Time (s)", ylabel="Velocity (cm/s)")


def _draw_displacement(axes: Axes, drawn: _Drawn) -> None:
    _, displacement_m = velocity_and_displacement(drawn.channel)
    draw_trace(axes, _CM_PER_M * displacement_m, drawn.channel.dt_s, COLOURS[0], drawn.start_s)
    _mark_peak(axes, _CM_PER_M * displacement_m, drawn, "PGD", "cm")
    axes.set(xlabel="Time (s)", ylabel="Displacement (cm)")


def _draw_fourier(axes: Axes, drawn: _Drawn) -> None:
    if drawn.before:
        axes.plot(*banded_amplitudes_cm_s(drawn.before), color=GREY, linewidth=1)
    axes.plot(*banded_amplitudes_cm_s(drawn.channel), color=COLOURS[0], linewidth=1)
    log_axis(axes, "x", "Frequency (Hz)")
    log_axis(axes, "y", "Fourier amplitude (cm/s)")
    bottom, top = axes.get_ylim()
    axes.set_ylim(max(bottom, top * _FOURIER_RANGE), top)


def one_record(source: Given, plot: str = "plot_record") -> Record:
    """The record itself, or the only one that a stream, a trace or some files hold."""
    if isinstance(source, Record):
        return source
    parts = source if isinstance(source, list | tuple) else [source]
    for part in parts:
        if not isinstance(part, Record | Stream | Trace | str | os.PathLike):
            raise wrong_kind(plot, "a Record, a Stream, a Trace or a path", part)
    records = read_records(source)
    if len(records) != 1:
        raise InputError(
            f"{plot} draws one record, and was given {len(records)}; "
            "choose one from the list that read_records returns"
        )
    return records[0]


def as_drawn(record: Record, before: Record | None) -> list[_Drawn]:
    if before is None:
        return [_Drawn(channel, None) for channel in record.channels]
    if len(before.channels) != len(record.channels):
        raise InputError("`before` must be the same record, with the same channels")
    return list(map(_Drawn, record.channels, before.channels))


def record_title(record: Record) -> str:
    """Its id; and below that its earthquake, its station and its channels, as far as known."""
    header = record.header
    title = record.record_id[:100]
    if header.simulated:
        title += " (SIMULATED)"
    if header.artificial:
        title += " (ARTIFICIAL)"
    event = header.event
    magnitude = f"M {event.magnitude:.2g}" if event.magnitude else ""
    station_names = dict.fromkeys([header.site.station, header.site.name])
    labels = ", ".join(channel.header.label for channel in record.channels)
    facts = {
        "earthquake": ", ".join(filter(None, [event.id, magnitude])),
        "station": ", ".join(filter(None, station_names)),
        "channel" if len(record.channels) == 1 else "channels": labels,
    }
    known = "; ".join(f"{name} {fact[:60]}" for name, fact in facts.items() if fact)
    width = min(_TITLE_CHARACTERS_A_COLUMN * len(record.channels), _MOST_TITLE_CHARACTERS)
    return f"{title}\n{textwrap.fill(known, width)}"


@styled
def plot_record(
    record: Given,
    ax: UserAxes = None,
    *,
    before: Given | None = None,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Figure:
    """The acceleration, velocity, displacement and Fourier spectrum of each channel of `record`.

    `before` is the record as it was read, to be drawn in grey behind its corrected self. A raw
    record's velocity and displacement drift off any useful scale, so they are not drawn. `ax` is
    the Matplotlib axes to draw on, or a list with one for each panel, row by row.

    A stream, a trace or files that hold one record may stand for either, and are drawn as read.
    `title` heads the picture; `xlim` limits the time, and `ylim` the acceleration.

    >>> import shakespec
    >>> raw = shakespec.read_records(shakespec.example_record())[0]
    >>> len(plot_record(shakespec.correct_record(raw), before=raw).axes)
    4
    """
    record = one_record(record)
    if before is not None:
        before = one_record(before)
    columns = as_drawn(record, before)
    rows = [_draw_acceleration, _draw_velocity, _draw_displacement, _draw_fourier]
    if record.header.correction == "raw":
        rows = [_draw_acceleration, _draw_fourier]
    panels: list[Panel] = []
    for draw in rows:
        panels += [partial(draw, drawn=drawn) for drawn in columns]
    layout = Layout((1 + 4 * len(columns), 0.5 + 2.25 * len(rows)), len(columns))
    figure = draw_panels(panels, ax, record_title(record), layout)
    return Frame(title, xlim, ylim).around(figure, ax)


def before_and_after(
    raw: Record, corrected: Record, file_format: str = "png", frame: Frame | None = None
) -> bytes:
    """The picture that `process --plot` saves with a record."""
    figure = (frame or Frame()).around(plot_record(corrected, before=raw))
    return picture_bytes(figure, file_format, dpi=100)
