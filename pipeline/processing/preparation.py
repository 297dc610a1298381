"""A raw record before its filter: its window, its faults, its noise, and its corners."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pipeline.errors import InputError
from pipeline.processing import corners
from pipeline.processing.envelope import delays_s, envelope_of
from pipeline.processing.faults import course
from pipeline.processing.faults.screening import channel_faults
from pipeline.processing.filtering import detrended
from pipeline.processing.noise import Noise, noise_of
from pipeline.records import Channel, Fault, Record, with_notes
from pipeline.settings import LOWEST_CORNER_HZ, Settings

_LEAST_WINDOW_S = 1.0


@dataclass(frozen=True)
class Review:
    """An analyst's choices for one record, under the names of their columns."""

    low_corner_hz: float | None = None
    high_corner_hz: float | None = None
    window_start_s: float | None = None
    window_end_s: float | None = None


NO_REVIEW = Review()


@dataclass(frozen=True)
class Prepared:
    """Channels that are cut to their window and carry their faults, but are not filtered yet."""

    channels: list[Channel]
    noises: list[Noise | None]
    low_hz: float
    high_hz: float


class _Screened(NamedTuple):
    channel: Channel  # with its faults
    onset_s: float  # from the channel's first sample
    noise: Noise | None


def is_filtered(channel: Channel, settings: Settings) -> bool:
    """Whether these settings send a channel through the filter."""
    if settings.correct == "auto":
        return channel.header.correction == "raw"
    return settings.correct == "always"


def _window_s(record: Record, settings: Settings, review: Review) -> tuple[float, float] | None:
    """The start and end of the part of a record that is used; None if it is used whole."""
    channels = record.channels
    if not is_filtered(channels[0], settings):
        return None
    length_s = max(
        delay_s + len(channel.acceleration_m_s2) * channel.dt_s
        for channel, delay_s in zip(channels, delays_s(channels), strict=True)
    )
    if review.window_start_s is not None or review.window_end_s is not None:
        start_s = max(0.0, review.window_start_s or 0.0)
        end_s = length_s
        if review.window_end_s is not None:
            end_s = min(length_s, review.window_end_s)
        return start_s, round(end_s, 6)
    if settings.window != "auto":
        return None
    strongest = course.strongest_earthquake_s(envelope_of(channels), record.header.event.magnitude)
    if strongest is None:
        return None
    return round(strongest.start_s, 1), round(min(length_s, strongest.end_s), 6)


def _cut(channel: Channel, delay_s: float, window_s: tuple[float, float]) -> Channel:
    """The part inside the window of a channel that begins `delay_s` into its record."""
    start_s, end_s = window_s
    dt_s = channel.dt_s
    start = max(0, round((start_s - delay_s) / dt_s))
    stop = max(0, round((end_s - delay_s) / dt_s))
    samples_m_s2 = channel.acceleration_m_s2[start:stop]
    if len(samples_m_s2) * dt_s < _LEAST_WINDOW_S:
        raise InputError(f"its window, {start_s:g} to {end_s:g} s, holds under a second")

    header = replace(channel.header, window_s=window_s)
    if header.start_s is not None:
        header = replace(header, start_s=header.start_s + start * dt_s)
    counts = channel.counts
    if counts is not None:
        counts = counts[start:stop]
    part = Channel(samples_m_s2, dt_s, header, channel.source, counts=counts)
    return with_notes(part, f"only {start_s:g} to {end_s:g} s is used")


def _with_faults(channel: Channel, delay_s: float, record_faults: list[Fault]) -> Channel:
    """The channel with its record's faults, and those that it has alone."""
    has_earthquake = all(fault.flag != "no-earthquake" for fault in record_faults)
    faults = (
        *channel.header.faults,
        *record_faults,
        *channel_faults(channel, delay_s, has_earthquake),
    )
    return replace(channel, header=replace(channel.header, faults=faults))


def _noise_before(channel: Channel, onset_s: float) -> Noise | None:
    # What precedes the onset in a corrected record is its filter's work, and not the noise.
    if channel.header.correction not in ("raw", "unknown"):
        return None
    return noise_of(channel.acceleration_m_s2, channel.dt_s, onset_s)


def _automatic_corner_hz(screened: _Screened, order: int) -> float:
    """The low corner that one channel needs."""
    channel, onset_s, noise = screened
    noise_hz = channel.header.usable_hz or 0
    if noise:
        noise_hz = max(noise_hz, noise.band_hz()[0])
    low_hz = corners.first_guess_hz(noise_hz, len(channel.acceleration_m_s2) * channel.dt_s)

    # A record that ends amid the shaking drifts at any corner, so its drift cannot choose one.
    drifts_anyway = any(
        fault.flag in ("cut-off", "no-earthquake") for fault in channel.header.faults
    )
    if drifts_anyway and noise:
        return low_hz
    if drifts_anyway:
        default_hz = float(Settings.low_hz)
        return max(low_hz, default_hz)
    detrended_m_s2 = detrended(channel.acceleration_m_s2)
    return corners.steady_corner_hz(detrended_m_s2, channel.dt_s, onset_s, low_hz, order)


def _shared_corner_hz(all_screened: Sequence[_Screened], order: int) -> float:
    """The higher of the horizontals' automatic corners, to three digits."""
    horizontals = [screened for screened in all_screened if not screened.channel.header.vertical]
    low_hz = max(_automatic_corner_hz(screened, order) for screened in horizontals or all_screened)
    return float(f"{low_hz:.3g}")


def _corners_hz(
    all_screened: Sequence[_Screened], settings: Settings, review: Review
) -> tuple[float, float]:
    """The low and high corners, which all of a record's channels share."""
    if review.low_corner_hz is not None:
        low_hz = review.low_corner_hz
    elif isinstance(settings.low_hz, str):
        low_hz = _shared_corner_hz(all_screened, settings.order)
    else:
        low_hz = settings.low_hz
    high_hz = settings.high_hz
    if review.high_corner_hz is not None:
        high_hz = review.high_corner_hz
    if not LOWEST_CORNER_HZ <= low_hz < high_hz < np.inf:
        raise InputError(f"corners of {low_hz:g} and {high_hz:g} Hz leave it no band")
    return low_hz, high_hz


def prepare(
    record: Record, settings: Settings, review: Review = NO_REVIEW, vertical: bool = True
) -> Prepared:
    """Cut a record to its window, screen it, measure its noise and choose its corners.

    With `vertical=False`, that channel only helps to find the onset, and is then left out.
    """
    channels = list(record.channels)
    start_s = 0.0
    window_s = _window_s(record, settings, review)
    if window_s:
        start_s = window_s[0]
        channels = [
            _cut(channel, delay_s, window_s)
            for channel, delay_s in zip(channels, delays_s(channels), strict=True)
        ]

    envelope = envelope_of(channels)
    record_faults = course.course_faults(envelope, record.header.event.magnitude, start_s)
    record_onset_s = 0.0
    if course.has_earthquake(envelope):
        record_onset_s = envelope.onset_s

    all_screened = []
    for channel, delay_s in zip(channels, delays_s(channels), strict=True):
        if channel.header.vertical and record.horizontals and not vertical:
            continue
        flagged = _with_faults(channel, start_s + delay_s, record_faults)
        onset_s = record_onset_s - delay_s
        all_screened.append(_Screened(flagged, onset_s, _noise_before(channel, onset_s)))

    low_hz, high_hz = _corners_hz(all_screened, settings, review)
    return Prepared(
        channels=[screened.channel for screened in all_screened],
        noises=[screened.noise for screened in all_screened],
        low_hz=low_hz,
        high_hz=high_hz,
    )
