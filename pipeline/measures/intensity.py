"""Velocity, displacement and the intensity measures of one channel.

The measures' functions are listed in `catalogue.py`. They give one result for each column.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.records import Channel
from pipeline.units import G_M_S2, FloatArray

CM_PER_M = 100.0


def interpolation_of(channel: Channel) -> str:
    """What the ground is taken to do between a channel's samples."""
    if channel.header.bandlimited:
        return "bandlimited"
    return "linear"


def integral(values: FloatArray, dt_s: float, bandlimited: bool) -> FloatArray:
    """The running integral from zero: of straight lines, or of a smooth curve through the samples.

    >>> integral(np.array([0.0, 2.0, 2.0]), 0.5, bandlimited=False)
    array([0. , 0.5, 1.5])
    """
    if bandlimited and len(values) > 3:
        # Each step's area is that under a cubic through four samples. With trapezoids, a tone of
        # 10 Hz at 100 samples a second would come out 3% low.
        areas = np.correlate(values, np.array([-1, 13, 13, -1]) * (dt_s / 24), "same")
        # The first and last steps have a neighbour on one side only.
        areas[1] = (11 * values[0] + 14 * values[1] - values[2]) * (dt_s / 24)
        areas[-1] = (11 * values[-1] + 14 * values[-2] - values[-3]) * (dt_s / 24)
    else:
        areas = np.empty(len(values))
        np.add(values[1:], values[:-1], out=areas[1:])
        areas[1:] *= dt_s / 2
    areas[0] = 0
    return np.cumsum(areas, out=areas)


def velocity_and_displacement(channel: Channel) -> tuple[FloatArray, FloatArray]:
    """In m/s and m: the agency's series if its file has them, or else by integration."""
    if channel.velocity_m_s is not None and channel.displacement_m is not None:
        return channel.velocity_m_s, channel.displacement_m
    header = channel.header
    velocity_m_s = integral(channel.acceleration_m_s2, channel.dt_s, header.bandlimited)
    velocity_m_s += header.initial_velocity_m_s
    displacement_m = integral(velocity_m_s, channel.dt_s, header.bandlimited)
    displacement_m += header.initial_displacement_m
    return velocity_m_s, displacement_m


def peak_of(series: FloatArray) -> float:
    """The largest absolute value."""
    return max(series.max(), -series.min())


@dataclass(frozen=True)
class GroundMotion:
    """A channel with the series that several measures share, which are computed only once."""

    channel: Channel

    @cached_property
    def _integrals(self) -> tuple[FloatArray, FloatArray]:
        return velocity_and_displacement(self.channel)

    @property
    def velocity_m_s(self) -> FloatArray:
        return self._integrals[0]

    @property
    def displacement_m(self) -> FloatArray:
        return self._integrals[1]

    @cached_property
    def energy_m2_s3(self) -> FloatArray:
        """The running integral of the squared acceleration, by trapezoids."""
        return integral(self.channel.acceleration_m_s2**2, self.channel.dt_s, bandlimited=False)


def time_series(motion: GroundMotion) -> list[FloatArray]:
    """Acceleration, velocity and displacement, whose peaks are PGA, PGV and PGD."""
    return [motion.channel.acceleration_m_s2, motion.velocity_m_s, motion.displacement_m]


def pgv_over_pga(row: Mapping[str, float]) -> list[float | None]:
    """In seconds; unknown if the ground did not move."""
    if not row["pga_g"]:
        return [None]
    return [(row["pgv_cm_s"] / CM_PER_M) / (row["pga_g"] * G_M_S2)]


def arias_intensity(motion: GroundMotion) -> list[float]:
    """π/2g ∫a² dt, in m/s."""
    return [float(np.pi / (2 * G_M_S2) * motion.energy_m2_s3[-1])]


def significant_durations(motion: GroundMotion) -> list[float]:
    """The times from 5% of Arias intensity to 75% and to 95%, in seconds."""
    energy = motion.energy_m2_s3
    at_5, at_75, at_95 = np.searchsorted(energy, np.array([0.05, 0.75, 0.95]) * energy[-1])
    dt_s = motion.channel.dt_s
    return [float((at_75 - at_5) * dt_s), float((at_95 - at_5) * dt_s)]


def middle_duration(motion: GroundMotion) -> list[float]:
    """D20-80, the time from 20% of Arias intensity to 80% (Boore and Thompson, 2014), in s."""
    energy = motion.energy_m2_s3
    at_20, at_80 = np.searchsorted(energy, np.array([0.2, 0.8]) * energy[-1])
    return [float((at_80 - at_20) * motion.channel.dt_s)]


def cumulative_absolute_velocity(motion: GroundMotion) -> list[float]:
    """CAV, ∫|a| dt by trapezoids, in m/s."""
    sizes_m_s2 = np.abs(motion.channel.acceleration_m_s2)
    half_of_the_ends = 0.5 * (sizes_m_s2[0] + sizes_m_s2[-1])
    return [float((sizes_m_s2.sum() - half_of_the_ends) * motion.channel.dt_s)]


def cumulative_measures(channel: Channel) -> dict[str, float]:
    """One channel's Arias intensity, significant durations and CAV, by their columns."""
    motion = GroundMotion(channel)
    d5_75_s, d5_95_s = significant_durations(motion)
    return {
        "arias_m_s": arias_intensity(motion)[0],
        "d5_75_s": d5_75_s,
        "d5_95_s": d5_95_s,
        "cav_m_s": cumulative_absolute_velocity(motion)[0],
    }
