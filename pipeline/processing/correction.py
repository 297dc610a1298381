"""Baseline correction and the zero-phase Butterworth band-pass."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipeline.errors import InputError
from pipeline.processing.filtering import (
    USABLE_FACTOR,
    band_pass_gain,
    detrended,
    line_gains,
    padded_spectrum,
)
from pipeline.processing.noise import Noise
from pipeline.processing.offsets import without_offset
from pipeline.processing.preparation import NO_REVIEW, Review, is_filtered, prepare
from pipeline.processing.transforms import irfft
from pipeline.records import Channel, Header, Record, with_notes
from pipeline.settings import Settings

_SENSOR_LIMIT_HZ = 100.0
_RECORDED_SHARE = 0.8  # of the Nyquist frequency, where a recorder's own filter begins
_MOSTLY_NOISE = 1.5  # a peak, over what is left of it inside the usable band


def _filter_notes(duration_s: float, dt_s: float, low_hz: float, high_hz: float) -> Iterator[str]:
    if duration_s * low_hz < 1.99:
        yield f"too short for the low corner: {duration_s:.3g} s is under two of its cycles"
    if high_hz >= 0.5 / dt_s:
        yield f"high corner is above Nyquist, {0.5 / dt_s:g} Hz"


def _with_band(
    header: Header, dt_s: float, low_hz: float, high_hz: float, noise: Noise | None
) -> Header:
    """The corners, and the band that they and the noise leave."""
    low_hz, high_hz = max(low_hz, header.low_hz or 0), min(high_hz, header.high_hz or np.inf)
    noise_hz = noise.band_hz() if noise else (0.0, np.inf)
    ends_hz = (
        high_hz,
        _RECORDED_SHARE * 0.5 / dt_s,
        noise_hz[1],
        header.highest_usable_hz or np.inf,
    )
    known = header.usable_band or ("stated" if header.low_hz else "assumed")
    return replace(
        header,
        low_hz=low_hz,
        high_hz=high_hz,
        usable_hz=max(USABLE_FACTOR * low_hz, noise_hz[0], header.usable_hz or 0),
        highest_usable_hz=min(ends_hz),
        usable_band="measured" if noise else known,
    )


def _noise_notes(
    spectrum: np.ndarray, size: int, dt_s: float, header: Header, order: int
) -> Iterator[str]:
    """Of PGD and PGA, where the filter has let through much that lies outside the usable band."""
    low_hz, high_hz = (header.usable_hz or 0) / USABLE_FACTOR, header.highest_usable_hz or np.inf
    outside = {
        "PGD": low_hz > 1.1 * (header.low_hz or 0),
        "PGA": high_hz < 0.6 * min(header.high_hz or 0, 0.4 / dt_s),
    }
    if any(outside.values()):
        frequency_hz = np.fft.rfftfreq(size, dt_s)
        gain = band_pass_gain(frequency_hz, low_hz, high_hz, order)
    for peak in (name for name in outside if outside[name]):
        own = spectrum / np.maximum(frequency_hz, 1e-9) ** 2 if peak == "PGD" else spectrum
        whole, inside = (np.abs(irfft(each, size)).max() for each in (own, own * gain))
        if whole > _MOSTLY_NOISE * inside > 0:
            yield (
                f"{peak} of {header.label} is mostly noise: "
                f"it is {whole / inside:.2g} times that inside the usable band"
            )


def _filtered(
    channel: Channel, low_hz: float, high_hz: float, order: int, noise: Noise | None
) -> Channel:
    header, dt_s, count = channel.header, channel.dt_s, len(channel.acceleration_m_s2)
    if low_hz >= 0.5 / dt_s:
        raise InputError(f"the low corner is not below its Nyquist frequency, {0.5 / dt_s:g} Hz")
    spectrum, size, pad = padded_spectrum(detrended(channel.acceleration_m_s2), dt_s, low_hz, order)
    spectrum *= line_gains(size, dt_s, low_hz, high_hz, order)

    notes = [*header.notes, *_filter_notes(count * dt_s, dt_s, low_hz, high_hz)]
    if header.correction not in ("raw", "unknown"):
        notes.append("filtered a second time")
    if header.sensor_hz and 0 < header.sensor_hz < _SENSOR_LIMIT_HZ:
        if 0 < (header.sensor_damping or 0) < 2:
            ratio = np.fft.rfftfreq(size, dt_s) / header.sensor_hz
            spectrum *= 1 - ratio**2 + 2j * (header.sensor_damping or 0) * ratio
            notes.append("sensor response removed")
        else:
            notes.append("sensor response not removed: its damping is unknown")
    header = _with_band(header, dt_s, low_hz, high_hz, noise)
    notes += _noise_notes(spectrum, size, dt_s, header, order) if noise else ()
    header = replace(
        header,
        correction="shakespec",
        bandlimited=True,
        start_s=None if header.start_s is None else header.start_s - pad * dt_s,
        sensor_hz=None,
        initial_velocity_m_s=0.0,
        initial_displacement_m=0.0,
        notes=tuple(notes),
    )
    return Channel(irfft(spectrum, size)[: count + 2 * pad], dt_s, header, channel.source)


def _unfiltered(channel: Channel, settings: Settings) -> Channel:
    """An agency's samples, and arrays that a program made, are taken as they are."""
    header, state = channel.header, channel.header.correction
    if state == "shakespec":
        return channel
    if header.low_hz:
        header = replace(
            header,
            usable_hz=header.usable_hz or USABLE_FACTOR * header.low_hz,
            usable_band="stated",
        )
    highest_hz = header.highest_usable_hz or header.high_hz
    channel = replace(channel, header=replace(header, highest_usable_hz=highest_hz))
    undescribed = state == "unknown" and header.format != "arrays"
    channel = without_offset(channel, may_remove=undescribed and settings.correct == "auto")
    notes = {
        "raw": ["raw and not corrected"],
        "unknown": ["taken as already corrected; --correct always filters it"],
    }
    return with_notes(channel, *notes.get(state, []))


def corrected(
    record: Record, settings: Settings, review: Review = NO_REVIEW, vertical: bool = True
) -> Record:
    """`correct_record`, with an analyst's choices; and to save time, without the `vertical`."""
    if any(c.header.correction == "raw" or is_filtered(c, settings) for c in record.channels):
        ready = prepare(record, settings, review, vertical)
        channels = [
            _filtered(channel, ready.low_hz, ready.high_hz, settings.order, noise)
            if is_filtered(channel, settings)
            else _unfiltered(channel, settings)
            for channel, noise in zip(ready.channels, ready.noises, strict=True)
        ]
    else:
        channels = [_unfiltered(channel, settings) for channel in record.channels]
    if review != NO_REVIEW and not is_filtered(record.channels[0], settings):
        note = "it is not filtered, so the metadata's corners and window are not used"
        channels = [with_notes(channel, note) for channel in channels]
    if settings.interpolation != "auto":
        bandlimited = settings.interpolation == "bandlimited"
        channels = [replace(c, header=replace(c.header, bandlimited=bandlimited)) for c in channels]
    return replace(record, channels=tuple(channels))


def correct_record(record: Record, settings: Settings | None = None) -> Record:
    """Screen, detrend, taper, pad and band-pass a record's raw channels. The pads are kept.

    Channels that an agency or shakespec has corrected are left alone, unless
    `settings.correct` is "always".

    >>> import shakespec
    >>> raw = shakespec.read_records(shakespec.example_record())[0]
    >>> len(correct_record(raw).channels[0].acceleration_m_s2)  # 59 s and 90 s of pads
    14900
    """
    return corrected(record, settings or Settings())
