"""Small drawings of a flagged record."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from markupsafe import Markup

from pipeline.batch.rereading import Shown
from pipeline.units import G_M_S2

from . import svg

_TRACE_LEFT, _TRACE_WIDTH = 62, 520
_BAND_LEFT, _BAND_WIDTH = 640, 240
_HEIGHT, _WIDTH = 168, 892
_AXIS_HZ = (0.02, 50.0)
_DECADES = 6


def _traces(shown: list[Shown], window_s: Any) -> Iterable[str]:
    length_s = max(
        each.delay_s + len(each.channel.acceleration_m_s2) * each.channel.dt_s for each in shown
    )
    height = _HEIGHT / len(shown)

    def x_of(time_s: Any) -> Any:
        return _TRACE_LEFT + _TRACE_WIDTH * np.clip(time_s / length_s, 0, 1)

    for index, each in enumerate(shown):
        top, channel = index * height, each.channel
        for fault in each.screened.header.faults:
            left, right = x_of(fault.start_s) - 4, x_of(fault.end_s) + 4
            if fault.end_s:
                yield svg.box("fault", left, right, top + 1, height - 2)
        samples = channel.acceleration_m_s2 - np.median(channel.acceleration_m_s2)
        peak = np.abs(samples).max()
        places, extremes = svg.outline(samples)
        ys = top + height / 2 * (1 - 0.9 * extremes / (peak or 1))
        yield svg.line("trace", x_of(each.delay_s + places * channel.dt_s), ys)
        yield svg.text(_TRACE_LEFT - 8, top + height / 2 - 1, channel.header.label[:8], "end")
        yield svg.text(_TRACE_LEFT - 8, top + height / 2 + 11, f"{peak / G_M_S2:.2g} g", "end")
    if window_s[0] is not None:
        yield svg.box("unused", _TRACE_LEFT, x_of(window_s[0]), 0, _HEIGHT)
        yield svg.box("unused", x_of(window_s[1]), x_of(length_s), 0, _HEIGHT)
    for time_s in svg.ticks(length_s, 8):
        yield svg.text(x_of(time_s), _HEIGHT + 13, f"{time_s:g}")
    yield svg.text(_TRACE_LEFT + _TRACE_WIDTH / 2, _HEIGHT + 27, "Time (s)")


def _band(shown: list[Shown], band_hz: Any) -> Iterable[str]:
    def x_of(frequency_hz: Any) -> Any:
        share = np.log(np.clip(frequency_hz, *_AXIS_HZ) / _AXIS_HZ[0]) / np.log(
            _AXIS_HZ[1] / _AXIS_HZ[0]
        )
        return _BAND_LEFT + _BAND_WIDTH * share

    if band_hz[0] is not None:
        yield svg.box("band", x_of(band_hz[0]), x_of(band_hz[1] or np.inf), 0, _HEIGHT)
    yield svg.box("frame", _BAND_LEFT, _BAND_LEFT + _BAND_WIDTH, 0, _HEIGHT)
    for frequency_hz in (0.1, 1, 10):
        yield svg.text(x_of(frequency_hz), _HEIGHT + 13, frequency_hz)
    yield svg.text(
        _BAND_LEFT + _BAND_WIDTH / 2, _HEIGHT + 27, "Fourier amplitude (cm/s) by frequency (Hz)"
    )
    lying = [each for each in shown if not each.channel.header.vertical] or shown
    noises = [each.noise for each in lying if each.noise]
    if not noises:
        yield svg.text(_BAND_LEFT + _BAND_WIDTH / 2, _HEIGHT / 2, "no noise could be measured")
        return
    top = np.ceil(
        np.log10(100 * max(max(each.signal.max(), each.noise.max()) for each in noises) + 1e-30)
    )
    for decade in range(1, _DECADES, 2):
        yield svg.text(
            _BAND_LEFT - 4, _HEIGHT * decade / _DECADES + 4, f"{10 ** (top - decade):g}", "end"
        )
    for noise in noises:
        for kind, amplitude_m_s in (("noise", noise.noise), ("signal", noise.signal)):
            down = (top - np.log10(100 * amplitude_m_s + 1e-30)) / _DECADES
            yield svg.line(kind, x_of(noise.frequency_hz), _HEIGHT * np.clip(down, 0, 1))


def sketch(row: dict[str, Any], shown: list[Shown]) -> Markup:
    """The traces with their faults and window; and signal against noise, with the usable band."""
    parts = [
        *_traces(shown, (row["window_start_s"], row["window_end_s"])),
        *_band(shown, (row["lowest_usable_hz"], row["highest_usable_hz"])),
    ]
    return svg.drawing(parts, _WIDTH, _HEIGHT + 32, f"Traces and spectra of {row['record_id']}")
