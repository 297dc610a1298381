"""Small drawings of a flagged record: its traces at the left, and its spectra at the right."""

from collections.abc import Iterator

import numpy as np
from markupsafe import Markup

from pipeline.batch.rereading import Shown
from pipeline.measures.fourier import banded_amplitudes_cm_s
from pipeline.tables.columns import Row
from pipeline.units import G_M_S2, FloatArray

from . import svg
from .close_ups import close_ups

_HEIGHT = 168
_TRACE_LEFT = 82
_TRACE_WIDTH = 500
_LABEL_CHARACTERS = 9
_FAULT_MARGIN = 4  # on both sides, so that a fault of one sample can be seen
_TRACE_FILL = 0.9  # the share of its strip that a trace may take

_SPECTRA_LEFT = 646
_SPECTRA_WIDTH = 240
_SPECTRA_MIDDLE = _SPECTRA_LEFT + _SPECTRA_WIDTH / 2
_LOWEST_HZ = 0.02
_HIGHEST_HZ = 50.0
_DECADES = 6  # of amplitude
_TINY_CM_S = 1e-30  # gives a dead channel a logarithm


def _x_of_time(time_s: svg.Scaled, length_s: float) -> svg.Scaled:
    return _TRACE_LEFT + _TRACE_WIDTH * np.clip(time_s / length_s, 0, 1)


def _x_of_frequency(frequency_hz: svg.Scaled) -> svg.Scaled:
    clipped_hz = np.clip(frequency_hz, _LOWEST_HZ, _HIGHEST_HZ)
    share = np.log(clipped_hz / _LOWEST_HZ) / np.log(_HIGHEST_HZ / _LOWEST_HZ)
    return _SPECTRA_LEFT + _SPECTRA_WIDTH * share


def _trace(shown: Shown, top: float, height: float, length_s: float) -> Iterator[str]:
    """One channel in its strip, over its faults, with its label and its peak."""
    for fault in shown.screened.header.faults:
        if fault.end_s:  # some faults have no place in time
            start_x = _x_of_time(fault.start_s, length_s) - _FAULT_MARGIN
            end_x = _x_of_time(fault.end_s, length_s) + _FAULT_MARGIN
            yield svg.box("fault", start_x, end_x, top + 1, height - 2)

    channel = shown.channel
    centred_m_s2 = channel.acceleration_m_s2 - np.median(channel.acceleration_m_s2)
    peak_m_s2 = np.abs(centred_m_s2).max()
    indices, extremes_m_s2 = svg.outline(centred_m_s2)
    xs = _x_of_time(shown.delay_s + indices * channel.dt_s, length_s)
    ys = top + height / 2 * (1 - _TRACE_FILL * extremes_m_s2 / (peak_m_s2 or 1))
    yield svg.line("trace", xs, ys)

    middle = top + height / 2
    yield svg.text(_TRACE_LEFT - 8, middle - 1, channel.header.label[:_LABEL_CHARACTERS], "end")
    yield svg.text(_TRACE_LEFT - 8, middle + 11, f"{peak_m_s2 / G_M_S2:.2g} g", "end")


def _traces(row: Row, channels: list[Shown]) -> Iterator[str]:
    """The channels one above the other, greyed outside the row's window."""
    length_s = max(shown.end_s for shown in channels)
    height = _HEIGHT / len(channels)
    for index, shown in enumerate(channels):
        yield from _trace(shown, index * height, height, length_s)
    if row["window_start_s"] is not None:
        start_x = _x_of_time(row["window_start_s"], length_s)
        end_x = _x_of_time(row["window_end_s"], length_s)
        yield svg.box("unused", _TRACE_LEFT, start_x, 0, _HEIGHT)
        yield svg.box("unused", end_x, _TRACE_LEFT + _TRACE_WIDTH, 0, _HEIGHT)
    for time_s in svg.ticks(length_s, 8):
        yield svg.text(_x_of_time(time_s, length_s), _HEIGHT + svg.TICKS_BELOW, f"{time_s:g}")
    yield svg.text(_TRACE_LEFT + _TRACE_WIDTH / 2, _HEIGHT + svg.TITLE_BELOW, "Time (s)")


def _frequency_frame(row: Row) -> Iterator[str]:
    """The frame of the spectra, with the row's usable band. An assumed one is only outlined."""
    basis = "is not known"
    if row["lowest_usable_hz"] is not None:
        basis = "is only assumed" if row["usable_band"] == "assumed" else f"is {row['usable_band']}"
        low_x = _x_of_frequency(row["lowest_usable_hz"])
        high_x = _x_of_frequency(row["highest_usable_hz"] or np.inf)
        kind = "assumed" if row["usable_band"] == "assumed" else "band"
        yield svg.box(kind, low_x, high_x, 0, _HEIGHT)
    yield svg.text(_SPECTRA_MIDDLE, _HEIGHT - 5, f"the usable band {basis}")
    yield svg.box("frame", _SPECTRA_LEFT, _SPECTRA_LEFT + _SPECTRA_WIDTH, 0, _HEIGHT)
    for frequency_hz in (0.1, 1.0, 10.0):
        x = _x_of_frequency(frequency_hz)
        yield svg.text(x, _HEIGHT + svg.TICKS_BELOW, f"{frequency_hz:g}")
    title = "Fourier amplitude (cm/s) by frequency (Hz)"
    yield svg.text(_SPECTRA_MIDDLE, _HEIGHT + svg.TITLE_BELOW, title)


def _amplitudes_cm_s(shown: Shown) -> tuple[FloatArray, dict[str, FloatArray]]:
    """Frequencies in Hz; and the signal, with the noise if that could be measured."""
    if shown.noise:
        noise = shown.noise
        return noise.frequency_hz, {"noise": 100 * noise.noise, "signal": 100 * noise.signal}
    frequencies_hz, signal_cm_s = banded_amplitudes_cm_s(shown.screened)
    is_shown = (frequencies_hz >= _LOWEST_HZ) & (frequencies_hz <= _HIGHEST_HZ)
    return frequencies_hz[is_shown][::2], {"signal": signal_cm_s[is_shown][::2]}


def _signal_and_noise(channels: list[Shown]) -> Iterator[str]:
    """Of the horizontals, or of the vertical if that is all that the record has."""
    drawn = [shown for shown in channels if not shown.channel.header.vertical] or channels
    spectra = [_amplitudes_cm_s(shown) for shown in drawn]
    highest_cm_s = max(curve.max(initial=0) for _, curves in spectra for curve in curves.values())
    top_exponent = np.ceil(np.log10(highest_cm_s + _TINY_CM_S))
    for decades_down in range(1, _DECADES, 2):
        y = _HEIGHT * decades_down / _DECADES + 4
        yield svg.text(_SPECTRA_LEFT - 4, y, f"{10 ** (top_exponent - decades_down):g}", "end")
    for place, (frequencies_hz, curves) in enumerate(spectra):
        colour = "second" if place else "first"
        label = drawn[place].channel.header.label[:_LABEL_CHARACTERS]
        yield svg.text(_SPECTRA_LEFT + _SPECTRA_WIDTH - 4, 12 * (place + 1), label, "end", colour)
        for kind, amplitudes_cm_s in curves.items() if len(frequencies_hz) else ():
            share_down = (top_exponent - np.log10(amplitudes_cm_s + _TINY_CM_S)) / _DECADES
            ys = _HEIGHT * np.clip(share_down, 0, 1)
            yield svg.line(f"{kind} {colour}", _x_of_frequency(frequencies_hz), ys)
    if not any(shown.noise for shown in drawn):
        yield svg.text(_SPECTRA_MIDDLE, _HEIGHT - 18, "no noise could be measured")


def sketch(row: Row, channels: list[Shown]) -> Markup:
    """The traces with their faults and window; and signal against noise, with the usable band."""
    parts = [*_traces(row, channels), *_frequency_frame(row), *_signal_and_noise(channels)]
    label = f"Traces and spectra of {row['record_id']}"
    return svg.drawing(parts, _HEIGHT + svg.END_BELOW, label) + close_ups(row, channels)
