"""Cutting a record's quiet ends, so that an analysis takes fewer steps."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pipeline.errors import InputError
from pipeline.measures.components import on_one_clock, spectrum_of
from pipeline.measures.intensity import integral
from pipeline.processing.rest import brought_to_rest
from pipeline.records import Channel, Record, with_samples
from pipeline.settings import Settings
from pipeline.units import FloatArray

_TOLERANCE = 0.008  # of each channel's spectrum; 1% is promised, also between the periods tried
_MOST_ENERGY_CUT = (0.001, 0.005)  # of each channel's Arias intensity, at its start and end
_TAPER_S = 5.0
_FINE_S = 2.0  # to which each cut is placed


def _ramp(count: int, dt_s: float) -> FloatArray:
    """A smooth rise from 0 to 1, with its first and second derivatives, (3, sample)."""
    phase, omega = np.linspace(0, 2 * np.pi, count), 2 * np.pi / ((count - 1) * dt_s)
    rises = [phase - np.sin(phase), omega * (1 - np.cos(phase)), omega**2 * np.sin(phase)]
    return np.array(rises) / (2 * np.pi)


def _cut(channel: Channel, motion: FloatArray, start: int, end: int) -> Channel:
    """At a cut, the displacement is tapered: the record is at rest there, and between is itself.

    `motion` is the channel's acceleration, velocity and displacement.
    """
    own, header, dt_s = motion[:, start:end], channel.header, channel.dt_s
    samples, count = own[0].copy(), max(2, min(round(_TAPER_S / dt_s), (end - start) // 4))
    ramp = _ramp(count, dt_s)
    if start > 0:
        samples[:count] = [1, 2, 1] @ (ramp * own[:, :count])
    if end < motion.shape[1]:
        samples[-count:] = [1, -2, 1] @ (ramp[:, ::-1] * own[:, -count:])
    start_s = None if header.start_s is None else header.start_s + start * dt_s
    return with_samples(channel, brought_to_rest(samples, dt_s), start_s=start_s)


def _motion(channel: Channel) -> FloatArray:
    """Integrated as an analysis program will, but from the state that the header gives."""
    header, acceleration = channel.header, channel.acceleration_m_s2
    velocity = header.initial_velocity_m_s + integral(acceleration, channel.dt_s, False)
    displacement = header.initial_displacement_m + integral(velocity, channel.dt_s, False)
    return np.array([acceleration, velocity, displacement])


def _shaking(channels: Sequence[Channel]) -> tuple[int, int]:
    """The narrowest stretch that may be kept, with room for the tapers."""
    energy = np.cumsum([channel.acceleration_m_s2**2 for channel in channels], axis=1)
    shares = np.array([_MOST_ENERGY_CUT[0], 1 - _MOST_ENERGY_CUT[1]])
    ends = np.array([np.searchsorted(own, shares * own[-1]) for own in energy if own[-1]])
    margin = round(_TAPER_S / channels[0].dt_s)
    return max(0, ends[:, 0].min() - margin), min(energy.shape[1], ends[:, 1].max() + margin)


def _boldest(safe: int, bold: int, step: int, holds: Callable[[int], bool]) -> int:
    """Between a cut that is known to hold and the one that is wished for, by bisection."""
    if safe == bold or holds(bold):
        return bold
    while abs(bold - safe) > step:
        middle = (safe + bold) // 2
        safe, bold = (middle, bold) if holds(middle) else (safe, middle)
    return safe


def trimmed(record: Record, settings: Settings) -> Record:
    """The record between two cuts, at rest, with each channel's spectrum within 1% of its own."""
    channels = on_one_clock(record.channels)
    longest_s = max(10.0, settings.periods_s[-1])  # cuts change long periods most
    periods_s = np.append(np.geomspace(0.02, 0.5, 30), np.geomspace(0.5, longest_s, 200))
    settings = replace(settings, periods_s=periods_s.tolist())
    count, dt_s = len(channels[0].acceleration_m_s2), channels[0].dt_s

    def spectrum(channel: Channel) -> FloatArray:
        return spectrum_of([channel], settings, settings.dampings[0])

    whole = [spectrum(channel) for channel in channels]
    motions = list(zip(channels, map(_motion, channels), strict=True))

    def holds(start: int, end: int) -> bool:
        return all(
            np.allclose(spectrum(_cut(*motion, start, end)), own, _TOLERANCE, 0)
            for motion, own in zip(motions, whole, strict=True)
        )

    start, end = _shaking(channels)
    if not holds(start, end):
        if not holds(0, count):
            raise InputError("bringing it to rest would change its spectrum by over 1%")
        step = round(_FINE_S / dt_s)
        start = _boldest(0, start, step, lambda at: holds(at, count))
        end = _boldest(count, end, step, lambda at: holds(start, at))
    return replace(record, channels=tuple(_cut(*motion, start, end) for motion in motions))
