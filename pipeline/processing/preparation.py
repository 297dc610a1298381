"""A raw record before its filter: its window, its faults, its noise, and its corners."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.errors import InputError
from pipeline.processing import corners
from pipeline.processing.envelope import Envelope, delays_s, envelope_of
from pipeline.processing.faults import course
from pipeline.processing.faults.screening import channel_faults
from pipeline.processing.filtering import detrended
from pipeline.processing.noise import Noise, noise_of
from pipeline.records import Channel, Fault, Record, with_notes
from pipeline.settings import Settings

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


def is_filtered(channel: Channel, settings: Settings) -> bool:
    is_raw = channel.header.correction == "raw"
    return settings.correct == "always" or (settings.correct == "auto" and is_raw)


def _cut(channels: Sequence[Channel], window_s: tuple[float, float]) -> list[Channel]:
    cut = []
    for channel, delay_s in zip(channels, delays_s(channels), strict=True):
        header, dt_s = channel.header, channel.dt_s
        own = slice(*(max(0, round((time_s - delay_s) / dt_s)) for time_s in window_s))
        samples = channel.acceleration_m_s2[own]
        if len(samples) * dt_s < _LEAST_WINDOW_S:
            raise InputError(
                f"its window, {window_s[0]:g} to {window_s[1]:g} s, holds under a second"
            )
        start_s = None if header.start_s is None else header.start_s + own.start * dt_s
        counts = None if channel.counts is None else channel.counts[own]
        header = replace(header, start_s=start_s, window_s=window_s)
        part = Channel(samples, dt_s, header, channel.source, counts=counts)
        cut.append(with_notes(part, f"only {window_s[0]:g} to {window_s[1]:g} s is used"))
    return cut


def _window_s(record: Record, settings: Settings, review: Review) -> tuple[float, float] | None:
    channels = record.channels
    length_s = max(
        delay_s + len(c.acceleration_m_s2) * c.dt_s
        for c, delay_s in zip(channels, delays_s(channels), strict=True)
    )
    if review.window_start_s is not None or review.window_end_s is not None:
        end_s = length_s if review.window_end_s is None else review.window_end_s
        return max(0.0, review.window_start_s or 0.0), round(min(length_s, end_s), 6)
    if settings.window != "auto":
        return None
    found = course.strongest_earthquake_s(envelope_of(channels), record.header.event.magnitude)
    return found and (round(found[0], 1), round(min(length_s, found[1]), 6))


def _with_faults(channel: Channel, delay_s: float, shared: list[Fault]) -> Channel:
    has_earthquake = all(fault.flag != "no-earthquake" for fault in shared)
    faults = (*channel.header.faults, *shared, *channel_faults(channel, delay_s, has_earthquake))
    return replace(channel, header=replace(channel.header, faults=faults))


def _automatic_corner_hz(
    channel: Channel, noise: Noise | None, onset_s: float, order: int
) -> float:
    flags = {fault.flag for fault in channel.header.faults}
    noise_hz = max(noise.band_hz()[0] if noise else 0, channel.header.usable_hz or 0)
    low_hz = corners.first_guess_hz(noise_hz, len(channel.acceleration_m_s2) * channel.dt_s)
    # A record that ends amid the shaking drifts at any corner, so its drift cannot choose one.
    if flags & {"cut-off", "no-earthquake"}:
        return low_hz if noise else max(low_hz, float(Settings.low_hz))
    level = detrended(channel.acceleration_m_s2)
    return corners.steady_corner_hz(level, channel.dt_s, onset_s, low_hz, order)


def _corners_hz(
    channels: list[Channel],
    noises: list[Noise | None],
    onsets_s: list[float],
    settings: Settings,
    review: Review,
) -> tuple[float, float]:
    """All of a record's channels get the same: the higher of its horizontals' automatic ones."""
    low_hz = settings.low_hz if review.low_corner_hz is None else review.low_corner_hz
    high_hz = settings.high_hz if review.high_corner_hz is None else review.high_corner_hz
    if isinstance(low_hz, str):
        each = list(zip(channels, noises, onsets_s, strict=True))
        deciding = [own for own in each if not own[0].header.vertical] or each
        low_hz = float(f"{max(_automatic_corner_hz(*own, settings.order) for own in deciding):.3g}")
    if not 0.005 <= low_hz < high_hz < np.inf:
        raise InputError(f"corners of {low_hz:g} and {high_hz:g} Hz leave it no band")
    return low_hz, high_hz


def prepare(
    record: Record, settings: Settings, review: Review = NO_REVIEW, vertical: bool = True
) -> Prepared:
    """Without `vertical`, that channel only helps to find the onset, and is then left out."""
    channels = list(record.channels)
    window_s = _window_s(record, settings, review) if is_filtered(channels[0], settings) else None
    channels, start_s = (_cut(channels, window_s), window_s[0]) if window_s else (channels, 0.0)
    envelope: Envelope = envelope_of(channels)
    shared = list(course.course_faults(envelope, record.header.event.magnitude, start_s))
    onset_s = envelope.onset_s if course.has_earthquake(envelope) else 0.0
    kept = [
        (_with_faults(channel, start_s + delay_s, shared), onset_s - delay_s)
        for channel, delay_s in zip(channels, delays_s(channels), strict=True)
        if vertical or not (channel.header.vertical and record.horizontals)
    ]
    channels, onsets_s = [each for each, _ in kept], [each for _, each in kept]
    # What precedes the onset in a corrected record is its filter's work, and not the noise.
    noises = [
        noise_of(channel.acceleration_m_s2, channel.dt_s, own_s)
        if channel.header.correction in ("raw", "unknown")
        else None
        for channel, own_s in kept
    ]
    return Prepared(channels, noises, *_corners_hz(channels, noises, onsets_s, settings, review))
