"""A record's time series between two times, with no more points than a screen can show."""

import math
from typing import Any, Literal

import numpy as np

from pipeline.batch.browsing.look import Look
from pipeline.measures.intensity import CM_PER_M, velocity_and_displacement
from pipeline.records import Channel
from pipeline.units import G_M_S2, FloatArray

from ..plots.thinning import kept_samples

Json = dict[str, Any]
Mode = Literal["corrected", "raw", "counts"]

_STRETCHES = 700  # about as many as a panel is wide in pixels
_DIGITS = 6


def rounded(values: FloatArray) -> list[float | None]:
    """Short enough to send, and with None for what is no number."""
    return [float(f"{value:.{_DIGITS}g}") if math.isfinite(value) else None for value in values]


def curve(samples: FloatArray, dt_s: float, start_s: float, span_s: tuple[float, float]) -> Json:
    """A series whose first sample is at `start_s`, with a sample past either end of the span."""
    indices = kept_samples(samples, dt_s, start_s, span_s, _STRETCHES)
    kept = samples[indices]
    extent = np.ptp(kept) if len(kept) else 0
    if extent > 0:
        kept = kept.round(_DIGITS - math.ceil(math.log10(extent)))
    return {"x": (start_s + dt_s * indices).round(6).tolist(), "y": kept.tolist()}


def _motion(channel: Channel, start_s: float, span_s: tuple[float, float]) -> Json:
    velocity_m_s, displacement_m = velocity_and_displacement(channel)
    series = {
        "acceleration": channel.acceleration_m_s2 / G_M_S2,
        "velocity": CM_PER_M * velocity_m_s,
        "displacement": CM_PER_M * displacement_m,
    }
    return {name: curve(samples, channel.dt_s, start_s, span_s) for name, samples in series.items()}


def traces_of(look: Look, mode: Mode, start_s: float, end_s: float | None) -> list[Json]:
    """By channel. A filtered one has its acceleration as read, too, to go behind it."""
    span_s = (start_s, look.length_s if end_s is None else end_s)
    channels = []
    for place, shown in enumerate(look.shown):
        as_read = look.centred[place]
        if mode == "corrected":
            curves = _motion(look.corrected.channels[place], look.starts_s[place], span_s)
        else:
            curves = _motion(as_read, shown.delay_s, span_s)
        if mode == "corrected" and look.is_filtered:
            as_read_g = as_read.acceleration_m_s2 / G_M_S2
            curves["behind"] = curve(as_read_g, as_read.dt_s, shown.delay_s, span_s)
        if mode == "counts" and shown.channel.counts is not None:
            curves["counts"] = curve(shown.channel.counts, as_read.dt_s, shown.delay_s, span_s)
        channels.append(curves)
    return channels
