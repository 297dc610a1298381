"""Baseline correction and the zero-phase Butterworth band-pass."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from pipeline import limits
from pipeline.errors import InputError
from pipeline.processing import screening
from pipeline.processing.offsets import without_offset
from pipeline.records import Channel, Record
from pipeline.settings import Settings
from pipeline.units import FloatArray

_SENSOR_LIMIT_HZ = 100.0
USABLE_FACTOR = 1.25


def band_pass_gain(
    frequency_hz: FloatArray, low_hz: float, high_hz: float, order: int
) -> FloatArray:
    """The filter's gain: 3 dB down at each corner.

    >>> band_pass_gain(np.array([0, 0.1, 2, 30]), 0.1, 30, 6).round(4)
    array([0.    , 0.7071, 1.    , 0.7071])
    """
    with np.errstate(divide="ignore", over="ignore"):
        below, above = (
            (low_hz / frequency_hz) ** (2 * order),
            (frequency_hz / high_hz) ** (2 * order),
        )
        return 1 / np.sqrt((1 + below) * (1 + above))


@lru_cache(maxsize=16)
def _gain(size: int, dt_s: float, low_hz: float, high_hz: float, order: int) -> FloatArray:
    return band_pass_gain(np.fft.rfftfreq(size, dt_s), low_hz, high_hz, order)


def fast_length(count: int) -> int:
    """The least length from `count` up whose Fourier transform is quick.

    SciPy's `next_fast_len` gives other lengths, which would move PGD by up to 0.4%.
    """
    return min(
        odd << (-(-count // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15, 25, 27, 45, 75)
    )


def detrended(values: FloatArray) -> FloatArray:
    """`values` less their least-squares line, without the slow import of `scipy.signal`."""
    time = np.arange(len(values)) - (len(values) - 1) / 2
    centred = values - values.mean()
    return centred - time * ((time @ centred) / (time @ time))


def _tapered(values: FloatArray, dt_s: float) -> FloatArray:
    count = round(min(1 / dt_s, 0.05 * len(values)))
    ramp = 0.5 - 0.5 * np.cos(np.pi * np.arange(count) / max(count, 1))
    tapered = values.copy()
    tapered[:count] *= ramp
    tapered[len(values) - count :] *= ramp[::-1]
    return tapered


def _corrected(channel: Channel, settings: Settings) -> Channel:
    header, dt_s = channel.header, channel.dt_s
    if settings.low_hz >= 0.5 / dt_s:
        raise InputError(f"the low corner is not below its Nyquist frequency, {0.5 / dt_s:g} Hz")
    pad = round(0.75 * settings.order / settings.low_hz / dt_s)
    count = len(channel.acceleration_m_s2) + 2 * pad
    limits.check_samples(2 * pad)
    level = detrended(channel.acceleration_m_s2)
    size = fast_length(count)
    spectrum = np.fft.rfft(np.concatenate([np.zeros(pad), _tapered(level, dt_s)]), size)
    spectrum *= _gain(size, dt_s, settings.low_hz, settings.high_hz, settings.order)

    notes = [*header.notes, *screening.filter_notes(len(level) * dt_s, dt_s, settings)]
    if header.correction == "raw":
        notes += screening.recording_notes(channel.acceleration_m_s2, level, dt_s, header.film)
    elif header.correction != "unknown":
        notes.append("filtered a second time")
    if header.sensor_hz and 0 < header.sensor_hz < _SENSOR_LIMIT_HZ:
        if 0 < (header.sensor_damping or 0) < 2:
            ratio = np.fft.rfftfreq(size, dt_s) / header.sensor_hz
            spectrum *= 1 - ratio**2 + 2j * (header.sensor_damping or 0) * ratio
            notes.append("sensor response removed")
        else:
            notes.append("sensor response not removed: its damping is unknown")

    low_hz = max(settings.low_hz, header.low_hz or 0)
    noise_hz = screening.noise_limit_hz(level, dt_s) if header.correction == "raw" else 0
    header = replace(
        header,
        correction="shakespec",
        bandlimited=True,
        start_s=None if header.start_s is None else header.start_s - pad * dt_s,
        low_hz=low_hz,
        usable_hz=max(USABLE_FACTOR * low_hz, noise_hz, header.usable_hz or 0),
        sensor_hz=None,
        initial_velocity_m_s=0.0,
        initial_displacement_m=0.0,
        notes=tuple(notes),
    )
    return Channel(np.fft.irfft(spectrum, size)[:count], dt_s, header, channel.source)


def correct_channel(channel: Channel, settings: Settings) -> Channel:
    """The channel, corrected if the settings say so, and marked with how it is interpolated."""
    state = channel.header.correction
    if settings.correct == "always" or (settings.correct == "auto" and state == "raw"):
        channel = _corrected(channel, settings)
    elif state != "shakespec":
        # An agency's samples, and arrays that a program made, are taken as they are.
        undescribed = state == "unknown" and channel.header.format != "arrays"
        channel = without_offset(channel, may_remove=undescribed and settings.correct == "auto")
    header = channel.header
    if header.correction == "raw":
        header = replace(header, notes=(*header.notes, "raw and not corrected"))
    elif header.correction == "unknown":
        note = "taken as already corrected; --correct always filters it"
        header = replace(header, notes=(*header.notes, note))
    if header.usable_hz is None and header.low_hz:
        header = replace(header, usable_hz=USABLE_FACTOR * header.low_hz)
    if settings.interpolation != "auto":
        header = replace(header, bandlimited=settings.interpolation == "bandlimited")
    return replace(channel, header=header)


def correct_record(record: Record, settings: Settings | None = None) -> Record:
    """Detrend, taper, pad and band-pass a record's raw channels. The pads are kept.

    Channels that an agency or shakespec has corrected are left alone, unless
    `settings.correct` is "always".

    >>> import shakespec
    >>> raw = shakespec.read_records(shakespec.example_record())[0]
    >>> len(correct_record(raw).channels[0].acceleration_m_s2)  # 59 s and 90 s of pads
    14900
    """
    settings = settings or Settings()
    channels = tuple(correct_channel(channel, settings) for channel in record.channels)
    return replace(record, channels=channels)
