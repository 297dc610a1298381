"""A record before any filter of ours: its window, its faults, its noise, and its corners."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.errors import InputError
from pipeline.processing import corners
from pipeline.processing.beginning import Beginning, beginning_of
from pipeline.processing.envelope import delays_s, envelope_of, leading_places
from pipeline.processing.faults import course
from pipeline.processing.faults.whole_record import is_clipped_seismometer, screening_of
from pipeline.processing.filtering import BandPass, detrended
from pipeline.processing.noise import Noise
from pipeline.records import Channel, Fault, Record, with_notes
from pipeline.settings import LOWEST_CORNER_HZ, Settings

_LEAST_WINDOW_S = 1.0
_NO_NOISE = "no quiet precedes the shaking, so the noise is not measured"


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
    band: BandPass | None  # None if no channel is to be filtered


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
    if strongest is None or is_clipped_seismometer(channels):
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


def _automatic_corner_hz(
    channel: Channel,
    onset_s: float | None,
    noise: Noise | None,
    record_faults: Sequence[Fault],
    order: int,
) -> float:
    """The low corner that one channel needs. `onset_s` counts from its first sample."""
    noise_hz = channel.header.usable_hz or 0
    if noise:
        noise_hz = max(noise_hz, noise.band_hz()[0])
    low_hz = corners.first_guess_hz(noise_hz, len(channel.acceleration_m_s2) * channel.dt_s)

    # A record that ends amid the shaking drifts at any corner, so its drift cannot choose one.
    faults = (*channel.header.faults, *record_faults)
    drifts_anyway = any(fault.flag in ("cut-off", "no-earthquake") for fault in faults)
    if drifts_anyway and noise:
        return low_hz
    if drifts_anyway:
        default_hz = float(Settings.low_hz)
        return max(low_hz, default_hz)
    detrended_m_s2 = detrended(channel.acceleration_m_s2)
    return corners.steady_corner_hz(detrended_m_s2, channel.dt_s, onset_s, low_hz, order)


def _shared_corner_hz(
    channels: Sequence[Channel],
    delays_s: Sequence[float],
    beginning: Beginning,
    record_faults: Sequence[Fault],
    order: int,
) -> float:
    """The higher of the horizontals' automatic corners, to three digits."""
    corners_hz = []
    for place in leading_places(channels):
        onset_s = None
        if not beginning.is_shaking:
            onset_s = beginning.onset_s - delays_s[place]
        noise = beginning.noises[place]
        corners_hz.append(
            _automatic_corner_hz(channels[place], onset_s, noise, record_faults, order)
        )
    return float(f"{max(corners_hz):.3g}")


def _band_pass(low_hz: float, settings: Settings, review: Review) -> BandPass:
    """The filter, which all of a record's channels share."""
    high_hz = settings.high_hz
    if review.high_corner_hz is not None:
        high_hz = review.high_corner_hz
    if not LOWEST_CORNER_HZ <= low_hz < high_hz < np.inf:
        raise InputError(f"corners of {low_hz:g} and {high_hz:g} Hz leave it no band")
    return BandPass(low_hz, high_hz, settings.order)


def _windowed(record: Record, settings: Settings, review: Review) -> tuple[list[Channel], float]:
    """The channels inside the record's window, and the time at which that starts."""
    channels = list(record.channels)
    window_s = _window_s(record, settings, review)
    if not window_s:
        return channels, 0.0
    parts = [
        _cut(channel, delay_s, window_s)
        for channel, delay_s in zip(channels, delays_s(channels), strict=True)
    ]
    return parts, window_s[0]


def prepare(
    record: Record, settings: Settings, review: Review = NO_REVIEW, vertical: bool = True
) -> Prepared:
    """Cut a record to its window, measure its noise, choose its corners and screen it.

    With `vertical=False`, that channel only helps to find the onset, and is then left out.
    """
    channels, start_s = _windowed(record, settings, review)
    envelope = envelope_of(channels)
    screening = screening_of(channels, envelope, start_s)
    channel_delays_s = delays_s(channels)
    if not vertical:
        places = leading_places(channels)
        channel_delays_s = [channel_delays_s[place] for place in places]
        channels = [channels[place] for place in places]

    beginning = Beginning([None] * len(channels), 0.0, is_shaking=False)
    will_filter = any(is_filtered(channel, settings) for channel in channels)
    if will_filter or record.header.correction == "raw":
        beginning = beginning_of(channels, channel_delays_s, envelope)
    band = None
    if will_filter:
        low_hz = settings.low_hz
        if review.low_corner_hz is not None:
            low_hz = review.low_corner_hz
        if isinstance(low_hz, str):
            low_hz = _shared_corner_hz(
                channels, channel_delays_s, beginning, screening.record_faults, settings.order
            )
        band = _band_pass(low_hz, settings, review)

    flagged = []
    for channel, delay_s, noise in zip(channels, channel_delays_s, beginning.noises, strict=True):
        applied_hz = None
        if band and is_filtered(channel, settings):
            applied_hz = band.low_hz
        if applied_hz and beginning.is_shaking:
            channel = with_notes(channel, _NO_NOISE)
        flagged.append(screening.flagged(channel, noise, start_s + delay_s, applied_hz))
    return Prepared(flagged, beginning.noises, band)
