"""A flagged record's faults close up, where single samples can be seen."""

from collections.abc import Iterator

import numpy as np
from markupsafe import Markup

from pipeline.batch.rereading import Shown, close_up_s
from pipeline.records import Fault
from pipeline.tables.columns import Row
from pipeline.units import G_M_S2

from . import svg

_COLUMNS = 3
_MOST_CLOSE_UPS = 9
_CELL_WIDTH = svg.WIDTH // _COLUMNS
_CELL_HEIGHT = 112
_LEFT = 72
_WIDTH = _CELL_WIDTH - _LEFT - 8
_TOP = 20
_HEIGHT = 76
_MOST_SAMPLES = 600  # More are drawn by their outline.


def _close_up(shown: Shown, fault: Fault, span_s: tuple[float, float], cell: int) -> Iterator[str]:
    """As the channel was read; a seismometer's in counts, in which clipping is flat."""
    channel = shown.channel
    samples, unit = channel.counts, "counts"
    if samples is None:
        centred_m_s2 = channel.acceleration_m_s2 - np.median(channel.acceleration_m_s2)
        samples, unit = centred_m_s2 / G_M_S2, "g"
    first, last = (round((time_s - shown.delay_s) / channel.dt_s) for time_s in span_s)
    samples = samples[first : last + 1]
    if len(samples) < 2:
        return
    left = _CELL_WIDTH * (cell % _COLUMNS) + _LEFT
    top = _CELL_HEIGHT * (cell // _COLUMNS) + _TOP
    indices, values = np.arange(len(samples)), samples
    if len(samples) > _MOST_SAMPLES:
        indices, values = svg.outline(samples)
    shares = (values - samples.min()) / (np.ptp(samples) or 1)
    xs = left + _WIDTH * indices / (len(samples) - 1)
    yield svg.box("frame", left, left + _WIDTH, top, _HEIGHT)
    yield svg.line("trace", xs, top + 4 + (_HEIGHT - 8) * (1 - shares), fineness=4)
    yield svg.text(left, top - 5, f"{fault.flag}: {channel.header.label[:9]}, in {unit}", "start")
    yield svg.text(left - 4, top + 10, f"{samples.max():.3g}", "end")
    yield svg.text(left - 4, top + _HEIGHT - 2, f"{samples.min():.3g}", "end")
    yield svg.text(left, top + _HEIGHT + 12, f"{span_s[0]:.1f} s", "start")
    yield svg.text(left + _WIDTH, top + _HEIGHT + 12, f"{span_s[1]:.1f} s", "end")


def close_ups(row: Row, channels: list[Shown]) -> Markup:
    """One for each fault that has a place, the bad ones first; or nothing."""
    found: dict[Fault, tuple[Shown, tuple[float, float]]] = {}
    for shown in channels:
        for fault in shown.screened.header.faults:
            span_s = close_up_s(shown, fault)
            if span_s:
                found.setdefault(fault, (shown, span_s))
    faults = sorted(found, key=lambda fault: fault.quality)[:_MOST_CLOSE_UPS]
    if not faults:
        return Markup()
    parts: list[str] = []
    for cell, fault in enumerate(faults):
        shown, span_s = found[fault]
        parts += _close_up(shown, fault, span_s, cell)
    height = _CELL_HEIGHT * (1 + (len(faults) - 1) // _COLUMNS)
    return svg.drawing(parts, height, f"Faults of {row['record_id']}, close up")
