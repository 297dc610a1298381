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
# The shares of each channel's Arias intensity that may be cut from its start, and from its end.
_MOST_CUT_FROM_START = 0.001
_MOST_CUT_FROM_END = 0.005
_TAPER_S = 5.0
_CUT_PRECISION_S = 2.0


def _ramp(count: int, dt_s: float) -> FloatArray:
    """A smooth rise from 0 to 1, with its first and second derivatives, (3, sample)."""
    phase = np.linspace(0, 2 * np.pi, count)
    omega = 2 * np.pi / ((count - 1) * dt_s)
    rise = phase - np.sin(phase)
    slope = omega * (1 - np.cos(phase))
    curvature = omega**2 * np.sin(phase)
    return np.array([rise, slope, curvature]) / (2 * np.pi)


def _motion_of(channel: Channel) -> FloatArray:
    """Acceleration, velocity and displacement, (3, sample).

    They are integrated as an analysis program will, but from the state that the header gives.
    """
    header = channel.header
    acceleration_m_s2 = channel.acceleration_m_s2
    velocity_m_s = header.initial_velocity_m_s + integral(acceleration_m_s2, channel.dt_s, False)
    displacement_m = header.initial_displacement_m + integral(velocity_m_s, channel.dt_s, False)
    return np.array([acceleration_m_s2, velocity_m_s, displacement_m])


class _WholeChannel:
    """A channel before it is cut, with the motion and the spectrum that every trial cut needs."""

    def __init__(self, channel: Channel, settings: Settings) -> None:
        self._channel = channel
        self._settings = settings
        self._motion = _motion_of(channel)
        self._whole_spectrum = self._spectrum(channel)

    def _spectrum(self, channel: Channel) -> FloatArray:
        return spectrum_of([channel], self._settings, self._settings.dampings[0])

    def cut(self, start: int, end: int) -> Channel:
        """The samples from `start` to `end`, at rest at each cut and unchanged between the tapers.

        The displacement d is tapered by a ramp w. The acceleration of w d is w a + 2 w' v + w'' d.
        """
        dt_s = self._channel.dt_s
        motion = self._motion[:, start:end]
        acceleration_m_s2 = motion[0].copy()
        taper_count = max(2, min(round(_TAPER_S / dt_s), (end - start) // 4))
        ramp = _ramp(taper_count, dt_s)
        if start > 0:
            acceleration_m_s2[:taper_count] = [1, 2, 1] @ (ramp * motion[:, :taper_count])
        if end < self._motion.shape[1]:
            # The ramp runs backwards here, so its slope changes sign.
            terms = ramp[:, ::-1] * motion[:, -taper_count:]
            acceleration_m_s2[-taper_count:] = [1, -2, 1] @ terms
        start_s = self._channel.header.start_s
        if start_s is not None:
            start_s += start * dt_s
        at_rest_m_s2 = brought_to_rest(acceleration_m_s2, dt_s)
        return with_samples(self._channel, at_rest_m_s2, start_s=start_s)

    def keeps_spectrum(self, start: int, end: int) -> bool:
        cut_spectrum = self._spectrum(self.cut(start, end))
        return np.allclose(cut_spectrum, self._whole_spectrum, rtol=_TOLERANCE, atol=0)


def _shaking(channels: Sequence[Channel]) -> tuple[int, int]:
    """The first and last sample of the narrowest stretch that may be kept, with its tapers."""
    starts = []
    ends = []
    for channel in channels:
        energy = np.cumsum(channel.acceleration_m_s2**2)
        if energy[-1]:
            starts.append(int(np.searchsorted(energy, _MOST_CUT_FROM_START * energy[-1])))
            ends.append(int(np.searchsorted(energy, (1 - _MOST_CUT_FROM_END) * energy[-1])))
    taper_count = round(_TAPER_S / channels[0].dt_s)
    sample_count = len(channels[0].acceleration_m_s2)
    return max(0, min(starts) - taper_count), min(sample_count, max(ends) + taper_count)


def _deepest_cut(safe: int, wished: int, precision: int, holds: Callable[[int], bool]) -> int:
    """By bisection, between a cut that is known to hold and the one that is wished for."""
    if safe == wished or holds(wished):
        return wished
    too_deep = wished
    while abs(too_deep - safe) > precision:
        middle = (safe + too_deep) // 2
        if holds(middle):
            safe = middle
        else:
            too_deep = middle
    return safe


def _with_trial_periods(settings: Settings) -> Settings:
    """Cuts change long periods most, so those are tried densely, and to 10 s at least."""
    longest_s = max(10.0, settings.periods_s[-1])
    periods_s = np.append(np.geomspace(0.02, 0.5, 30), np.geomspace(0.5, longest_s, 200))
    return replace(settings, periods_s=periods_s.tolist())


def trimmed(record: Record, settings: Settings) -> Record:
    """The record between two cuts, at rest, with each channel's spectrum changed by under 1%."""
    channels = on_one_clock(record.channels)
    settings = _with_trial_periods(settings)
    whole_channels = [_WholeChannel(channel, settings) for channel in channels]

    def holds(start: int, end: int) -> bool:
        return all(whole.keeps_spectrum(start, end) for whole in whole_channels)

    start, end = _shaking(channels)
    if not holds(start, end):
        sample_count = len(channels[0].acceleration_m_s2)
        if not holds(0, sample_count):
            raise InputError("bringing it to rest would change its spectrum by over 1%")
        precision = round(_CUT_PRECISION_S / channels[0].dt_s)
        start = _deepest_cut(0, start, precision, lambda cut: holds(cut, sample_count))
        end = _deepest_cut(sample_count, end, precision, lambda cut: holds(start, cut))
    return replace(record, channels=tuple(whole.cut(start, end) for whole in whole_channels))
