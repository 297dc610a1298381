"""Velocity, displacement and the intensity measures of one channel."""

from typing import Any

import numpy as np

from pipeline.records import Channel
from pipeline.units import G_M_S2, FloatArray

_BLOCK = 64


def integral(values: FloatArray, dt_s: float, bandlimited: bool) -> FloatArray:
    """The running integral from zero: of straight lines, or of a smooth curve through the samples.

    >>> integral(np.array([0.0, 2.0, 2.0]), 0.5, bandlimited=False)
    array([0. , 0.5, 1.5])
    """
    if bandlimited and len(values) > 3:
        # Through four samples at a time. With two, 10 Hz at 100 samples a second comes out 3% low.
        steps = np.correlate(values, np.array([-1, 13, 13, -1]) * (dt_s / 24), "same")
        steps[1] = (11 * values[0] + 14 * values[1] - values[2]) * (dt_s / 24)
        steps[-1] = (11 * values[-1] + 14 * values[-2] - values[-3]) * (dt_s / 24)
    else:
        steps = np.empty(len(values))
        steps[1:] = (values[1:] + values[:-1]) * (dt_s / 2)
    steps[0] = 0
    return np.cumsum(steps, out=steps)


def velocity_and_displacement(channel: Channel) -> tuple[FloatArray, FloatArray]:
    """In m/s and m: the agency's own series if its file has them, else by integration."""
    if channel.velocity_m_s is not None and channel.displacement_m is not None:
        return channel.velocity_m_s, channel.displacement_m
    header, dt_s = channel.header, channel.dt_s
    velocity = integral(channel.acceleration_m_s2, dt_s, header.bandlimited)
    velocity += header.initial_velocity_m_s
    displacement = integral(velocity, dt_s, header.bandlimited)
    displacement += header.initial_displacement_m
    return velocity, displacement


def _energy_and_moments(squares: FloatArray, shares: FloatArray) -> tuple[float, Any]:
    """The sum by trapezoids, and the first sample by which it has reached each share of that.

    Sums of blocks find each sample's neighbourhood, for a running sum of all is slow.
    """
    steps = np.zeros(-(-len(squares) // _BLOCK) * _BLOCK)
    np.add(squares[1:], squares[:-1], out=steps[1 : len(squares)])
    blocks = steps.reshape(-1, _BLOCK)
    before = np.append(0, np.cumsum(blocks @ np.ones(_BLOCK)))
    wanted = shares * before[-1]
    holding = np.searchsorted(before[1:], wanted)
    running = before[holding, None] + np.cumsum(blocks[holding], axis=1)
    return before[-1] / 2, _BLOCK * holding + (running < wanted[:, None]).sum(axis=1)


def cumulative_measures(channel: Channel) -> dict[str, float]:
    """Arias intensity, π/2g ∫a² dt; the times between its shares; and CAV, ∫|a| dt."""
    acceleration, dt_s = channel.acceleration_m_s2, channel.dt_s
    energy, (start, middle, end) = _energy_and_moments(
        acceleration**2, np.array([0.05, 0.75, 0.95])
    )
    size = np.abs(acceleration)
    return {
        "arias_m_s": float(np.pi / (2 * G_M_S2) * energy * dt_s),
        "d5_75_s": float((middle - start) * dt_s),
        "d5_95_s": float((end - start) * dt_s),
        "cav_m_s": float((size.sum() - 0.5 * (size[0] + size[-1])) * dt_s),
    }
