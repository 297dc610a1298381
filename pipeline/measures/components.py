"""Two horizontals as one component: their geometric mean, the larger, SRSS or RotD."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pipeline import limits
from pipeline.errors import InputError
from pipeline.measures.fourier import effective_amplitude_m_s
from pipeline.measures.intensity import cumulative_measures, velocity_and_displacement
from pipeline.measures.response import response_spectrum
from pipeline.measures.rotation import rotd_of_samples
from pipeline.measures.scales import housner_m, jma_intensity
from pipeline.processing.resampling import upsampled
from pipeline.records import (
    RIGHT_ANGLE_TOLERANCE_DEG,
    Channel,
    Record,
    angle_between_deg,
    with_samples,
)
from pipeline.settings import Settings
from pipeline.units import G_M_S2, FloatArray

_ROTD_ROW = {"rotd50": 0, "rotd100": 1}
_FROM_SI = {"psa": 1 / G_M_S2, "sa": 1 / G_M_S2, "psv": 100.0, "sd": 100.0}


def channel_sets(record: Record, component: str) -> list[tuple[Channel, ...]]:
    """The channels behind each of a record's rows."""
    if component == "as-recorded":
        return [(channel,) for channel in record.channels]
    return [record.horizontals or record.channels]


def skew_deg(channels: Sequence[Channel]) -> float | None:
    """The angle between two horizontals, if it is known not to be a right angle."""
    angle = angle_between_deg(channels[0].header, channels[-1].header)
    skew = len(channels) == 2 and angle is not None and angle < 90 - RIGHT_ANGLE_TOLERANCE_DEG
    return angle if skew else None


def _shake_together(channels: Sequence[Channel], starts_s: Sequence[float]) -> bool:
    """Whether, on these clocks, every channel has half its energy while the others are shaking."""
    moments = []
    for channel, start_s in zip(channels, starts_s, strict=True):
        energy = np.cumsum(channel.acceleration_m_s2**2)
        shares = np.searchsorted(energy, np.array([0.05, 0.5, 0.95]) * energy[-1])
        moments.append(start_s + channel.dt_s * shares)
    begin, middle, end = np.array(moments).T
    return bool(begin.max() - 0.5 <= middle.min() and middle.max() <= end.min() + 0.5)


def aligned(channels: Sequence[Channel]) -> tuple[list[Channel], list[int]]:
    """The channels at one rate, and how many samples after the earliest each begins."""
    dt_s = min(channel.dt_s for channel in channels)
    factors = [channel.dt_s / dt_s for channel in channels]
    if any(abs(factor - round(factor)) > 1e-6 for factor in factors):
        raise InputError("its channels' sampling rates are not multiples of one another")
    starts = [channel.header.start_s for channel in channels]
    known = [start for start in starts if start is not None]
    times = known if len(known) == len(starts) else [0.0] * len(starts)
    delays = [round((start - min(times)) / dt_s) for start in times]
    limits.check_samples(max(delays) + 2)
    if max(delays) and not _shake_together(channels, times):
        raise InputError(
            f"its channels' start times differ by {max(times) - min(times):.3g} s, "
            "and their shaking does not coincide at those times"
        )
    return [upsampled(c, round(f)) for c, f in zip(channels, factors, strict=True)], delays


def _stacked(series: Sequence[FloatArray], delays: Sequence[int]) -> FloatArray:
    ends = [delay + len(values) for values, delay in zip(series, delays, strict=True)]
    stack = np.zeros((len(series), max(ends)))
    for row, values, delay in zip(stack, series, delays, strict=True):
        row[delay : delay + len(values)] = values
    return stack


def on_one_clock(channels: Sequence[Channel]) -> list[Channel]:
    """The channels with one step, start and length, as an analysis program applies them."""
    own, delays = aligned(channels)
    stack = _stacked([channel.acceleration_m_s2 for channel in own], delays)
    start_s = own[delays.index(0)].header.start_s
    return [
        channel
        if len(channel.acceleration_m_s2) == len(samples)
        else with_samples(channel, samples, start_s=start_s)
        for channel, samples in zip(own, stack, strict=True)
    ]


def _combined(values: Any, component: str) -> Any:
    """Of one value or array a channel: the larger, the SRSS, or else the geometric mean."""
    if len(values) == 1:
        return values[0]
    if component == "srss":
        return np.hypot(*values)
    return np.maximum(*values) if component == "larger" else np.sqrt(values[0] * values[1])


def spectrum_of(
    channels: Sequence[Channel], settings: Settings, damping: float, each: Any = None
) -> FloatArray:
    """The spectrum of one corrected channel or two horizontals, in the table's units.

    `each` holds the channels' own spectra, if they are known already.
    """
    if settings.kind == "eas":
        return 100 * effective_amplitude_m_s(channels, settings.periods_s, settings.smoothing)

    def spectrum(acceleration_m_s2: FloatArray, like: Channel) -> FloatArray:
        return _FROM_SI[settings.kind] * response_spectrum(
            acceleration_m_s2,
            like.dt_s,
            settings.periods_s,
            damping=damping,
            kind=settings.kind,
            interpolation="bandlimited" if like.header.bandlimited else "linear",
        )

    if settings.component in _ROTD_ROW and len(channels) == 2:
        if (angle := skew_deg(channels)) is not None:
            raise InputError(f"no RotD: its horizontals are {angle:.0f} degrees apart, not 90")
        channels, delays = aligned(channels)
        pair = _stacked([channel.acceleration_m_s2 for channel in channels], delays)
        return spectrum(pair, channels[0])[_ROTD_ROW[settings.component]]
    if each is None:
        each = [spectrum(channel.acceleration_m_s2, channel) for channel in channels]
    return _combined(each, settings.component)


def measures_of(channels: Sequence[Channel], component: str) -> tuple[dict[str, Any], list[str]]:
    """Peaks and cumulative measures by their column names, and notes on them."""
    rotate = component in _ROTD_ROW and len(channels) == 2
    starts = [each.header.start_s for each in channels if each.header.start_s is not None]
    channels, delays = aligned(channels) if rotate else (list(channels), [])
    motions = [(each.acceleration_m_s2, *velocity_and_displacement(each)) for each in channels]
    peaks = [[max(series.max(), -series.min()) for series in motion] for motion in motions]
    if rotate:
        pairs = (_stacked(pair, delays) for pair in zip(*motions, strict=True))
        pga, pgv, pgd = (rotd_of_samples(pair)[_ROTD_ROW[component]] for pair in pairs)
    else:
        pga, pgv, pgd = _combined(np.array(peaks), component)
    row = {"pga_g": pga / G_M_S2, "pgv_cm_s": 100 * pgv, "pgd_cm": 100 * pgd}
    row["pgv_pga_s"] = pgv / pga if pga else None
    cumulative = [cumulative_measures(channel) for channel in channels]
    how = "geomean" if component == "srss" else component  # durations do not add as vectors
    row |= {key: _combined([each[key] for each in cumulative], how) for key in cumulative[0]}

    notes = []
    if len(starts) == 2 and (gap_s := abs(starts[0] - starts[1])) > 0.25 * channels[0].dt_s:
        handled = ", and were so aligned" if rotate else ""
        notes.append(f"horizontals start {gap_s:.3g} s apart{handled}")
    for channel, motion, (acceleration, _, displacement) in zip(
        channels, motions, peaks, strict=True
    ):
        if acceleration == 0:
            notes.append("a channel holds only zeros")
        elif channel.header.correction != "shakespec" and abs(motion[2][-1]) > 0.95 * displacement:
            notes.append("displacement drifts, so PGD is not to be trusted")
    return {key: None if value is None else float(value) for key, value in row.items()}, notes


def further_measures(
    record: Record, channels: Sequence[Channel], settings: Settings
) -> tuple[dict[str, float], list[str]]:
    """Those that the settings ask for, by their column names, and notes on them."""
    row, notes = {}, []
    if "housner" in settings.measures:
        row["housner_cm"] = 100 * float(
            _combined([housner_m(c) for c in channels], settings.component)
        )
    if "jma" in settings.measures:
        try:
            if len(record.channels) != 3 or skew_deg(record.horizontals):
                raise InputError("it needs three components at right angles")
            three, delays = aligned(record.channels)
            stack = _stacked(
                [c.acceleration_m_s2 - c.acceleration_m_s2.mean() for c in three], delays
            )
            row["jma_intensity"] = jma_intensity(stack, three[0].dt_s)
        except InputError as error:
            notes.append(f"no JMA intensity: {error}")
    return row, notes
