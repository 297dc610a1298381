"""Baseline correction and the zero-phase Butterworth band-pass.

`band_passed` is the correction itself. The rest decides which channels get it, and records in
their headers what was done.
"""

from dataclasses import replace

import numpy as np

from pipeline.errors import InputError
from pipeline.processing.filtering import (
    BandPass,
    PaddedSpectrum,
    detrended,
    line_gains,
    padded_spectrum,
)
from pipeline.processing.noise import Noise
from pipeline.processing.offsets import without_offset
from pipeline.processing.preparation import NO_REVIEW, Review, is_filtered, prepare
from pipeline.processing.usable_band import noise_notes, with_stated_band, with_usable_band
from pipeline.records import Channel, Header, Record, with_notes
from pipeline.settings import Settings

_SENSOR_LIMIT_HZ = 100.0  # The response of a sensor with a higher frequency is taken as flat.
_MOST_SENSOR_DAMPING = 2.0
_LEAST_CYCLES = 1.99  # A record should hold two cycles of its low corner, give or take rounding.


def band_passed(channel: Channel, band: BandPass, noise: Noise | None) -> Channel:
    """Remove a channel's baseline, taper and pad it, and band-pass it. The pads are kept."""
    dt_s = channel.dt_s
    nyquist_hz = 0.5 / dt_s
    if band.low_hz >= nyquist_hz:
        raise InputError(f"the low corner is not below its Nyquist frequency, {nyquist_hz:g} Hz")

    level_m_s2 = detrended(channel.acceleration_m_s2)
    spectrum = padded_spectrum(level_m_s2, dt_s, band.low_hz, band.order)
    spectrum.lines *= line_gains(spectrum.size, dt_s, band)
    if _sensor_matters(channel.header):
        _remove_sensor_response(spectrum, channel.header)
    padded_count = len(level_m_s2) + 2 * spectrum.pad
    filtered_m_s2 = np.fft.irfft(spectrum.lines, spectrum.size)[:padded_count]

    header = _filtered_header(channel, band, spectrum, noise)
    return Channel(filtered_m_s2, dt_s, header, channel.source)


def _sensor_matters(header: Header) -> bool:
    return 0 < (header.sensor_hz or 0) < _SENSOR_LIMIT_HZ


def _sensor_damping_is_known(header: Header) -> bool:
    return 0 < (header.sensor_damping or 0) < _MOST_SENSOR_DAMPING


def _remove_sensor_response(spectrum: PaddedSpectrum, header: Header) -> None:
    """Divide out the response of the sensor, which is a damped oscillator, if it is known."""
    if header.sensor_hz and header.sensor_damping and _sensor_damping_is_known(header):
        ratio = spectrum.frequency_hz / header.sensor_hz
        spectrum.lines *= 1 - ratio**2 + 2j * header.sensor_damping * ratio


def _filter_notes(channel: Channel, band: BandPass) -> list[str]:
    header = channel.header
    duration_s = len(channel.acceleration_m_s2) * channel.dt_s
    nyquist_hz = 0.5 / channel.dt_s
    notes = []
    if duration_s * band.low_hz < _LEAST_CYCLES:
        notes.append(f"too short for the low corner: {duration_s:.3g} s is under two of its cycles")
    if band.high_hz >= nyquist_hz:
        notes.append(f"high corner is above Nyquist, {nyquist_hz:g} Hz")
    if header.correction not in ("raw", "unknown"):
        notes.append("filtered a second time")
    if _sensor_matters(header) and _sensor_damping_is_known(header):
        notes.append("sensor response removed")
    elif _sensor_matters(header):
        notes.append("sensor response not removed: its damping is unknown")
    return notes


def _filtered_header(
    channel: Channel, band: BandPass, filtered: PaddedSpectrum, noise: Noise | None
) -> Header:
    """The header of a channel once it has been band-passed."""
    header = with_usable_band(channel.header, channel.dt_s, band, noise)
    notes = [*header.notes, *_filter_notes(channel, band)]
    if noise:
        notes += noise_notes(filtered, header, band.order)
    start_s = header.start_s
    if start_s is not None:
        start_s -= filtered.pad * channel.dt_s
    return replace(
        header,
        correction="shakespec",
        bandlimited=True,
        start_s=start_s,
        sensor_hz=None,
        initial_velocity_m_s=0.0,
        initial_displacement_m=0.0,
        notes=tuple(notes),
    )


def _unfiltered(channel: Channel, settings: Settings) -> Channel:
    """An agency's samples, and arrays that a program made, are taken as they are."""
    correction = channel.header.correction
    if correction == "shakespec":
        return channel
    channel = replace(channel, header=with_stated_band(channel.header))
    is_undescribed_file = correction == "unknown" and channel.header.format != "arrays"
    channel = without_offset(channel, may_remove=is_undescribed_file and settings.correct == "auto")
    if correction == "raw":
        return with_notes(channel, "raw and not corrected")
    if correction == "unknown":
        return with_notes(channel, "taken as already corrected; --correct always filters it")
    return channel


def _corrected_channels(
    record: Record, settings: Settings, review: Review, vertical: bool
) -> list[Channel]:
    prepared = prepare(record, settings, review, vertical)
    channels = []
    for channel, noise in zip(prepared.channels, prepared.noises, strict=True):
        if prepared.band and is_filtered(channel, settings):
            channels.append(band_passed(channel, prepared.band, noise))
        else:
            channels.append(_unfiltered(channel, settings))
    return channels


def _with_interpolation(channel: Channel, interpolation: str) -> Channel:
    if interpolation == "auto":
        return channel
    header = replace(channel.header, bandlimited=interpolation == "bandlimited")
    return replace(channel, header=header)


def corrected(
    record: Record, settings: Settings, review: Review = NO_REVIEW, vertical: bool = True
) -> Record:
    """Screen and correct a record, with the corners and window of an analyst's `review`.

    With `vertical=False` a vertical channel beside horizontals is left out, to save time.
    """
    channels = _corrected_channels(record, settings, review, vertical)
    if review != NO_REVIEW and not is_filtered(record.channels[0], settings):
        note = "it is not filtered, so the metadata's corners and window are not used"
        channels = [with_notes(channel, note) for channel in channels]
    channels = [_with_interpolation(channel, settings.interpolation) for channel in channels]
    return replace(record, channels=tuple(channels))
