"""Velocity, displacement and the intensity measures of one channel."""

import numpy as np

from pipeline.records import Channel
from pipeline.units import G_M_S2, FloatArray


def integral(values: FloatArray, dt_s: float, bandlimited: bool) -> FloatArray:
    """The running integral from zero: of straight lines, or of a smooth curve through the samples.

    >>> integral(np.array([0.0, 2.0, 2.0]), 0.5, bandlimited=False)
    array([0. , 0.5, 1.5])
    """
    steps = values.astype(float)
    steps[1:] += values[:-1]
    steps[0] = 0
    total = np.cumsum(steps, out=steps)
    if bandlimited and len(values) > 2:
        # The Euler-Maclaurin term. Without it, 10 Hz at 100 samples a second comes out 3% low.
        bend = values[2:] - values[:-2]
        bend -= 2 * (values[1] - values[0])
        bend *= 1 / 12
        total[1:-1] -= bend
        total[-1] -= (values[-1] - values[-2] - values[1] + values[0]) / 6
    total *= dt_s / 2
    return total


def velocity_and_displacement(channel: Channel) -> tuple[FloatArray, FloatArray]:
    """In m/s and m: the agency's own series if its file has them, else by integration."""
    if channel.velocity_m_s is not None and channel.displacement_m is not None:
        return channel.velocity_m_s, channel.displacement_m
    header, dt_s = channel.header, channel.dt_s
    velocity = integral(channel.acceleration_m_s2, dt_s, header.bandlimited)
    velocity += header.initial_velocity_m_s
    return velocity, integral(velocity, dt_s, header.bandlimited) + header.initial_displacement_m


def cumulative_measures(channel: Channel) -> dict[str, float]:
    """Arias intensity, π/2g ∫a² dt; the times between its shares; and CAV, ∫|a| dt."""
    acceleration, dt_s = channel.acceleration_m_s2, channel.dt_s
    energy = integral(acceleration**2, dt_s, bandlimited=False)
    start, middle, end = np.searchsorted(energy, np.array([0.05, 0.75, 0.95]) * energy[-1])
    size = np.abs(acceleration)
    return {
        "arias_m_s": float(np.pi / (2 * G_M_S2) * energy[-1]),
        "d5_75_s": float((middle - start) * dt_s),
        "d5_95_s": float((end - start) * dt_s),
        "cav_m_s": float((size.sum() - 0.5 * (size[0] + size[-1])) * dt_s),
    }
