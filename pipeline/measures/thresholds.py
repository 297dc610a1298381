"""Measures that count only the shaking above some level, and so do not scale in proportion."""

import math

import numpy as np

from pipeline.errors import InputError
from pipeline.measures.intensity import CM_PER_M, GroundMotion, integral
from pipeline.processing.resampling import denser
from pipeline.units import G_M_S2

_CAV5_LEVEL_M_S2 = 0.05  # Kramer and Mitchell (2006)
_STANDARDISED_LEVEL_G = 0.025  # EPRI (1991), TR-100082
_STANDARDISED_WINDOW_S = 1.0
_DURATION_LEVEL_G = 0.05  # Bolt (1973)
_SLIDING_STEP_S = 0.001  # At a file's own step, a block's displacement may be 7% off.
_MOST_SLIDING_STEPS = 8_000_000


def cav5(motion: GroundMotion) -> list[float]:
    """∫|a| dt where |a| is at least 0.05 m/s², in m/s."""
    sizes_m_s2 = np.abs(motion.channel.acceleration_m_s2)
    counted_m_s2 = np.where(sizes_m_s2 >= _CAV5_LEVEL_M_S2, sizes_m_s2, 0)
    return [float(np.trapezoid(counted_m_s2, dx=motion.channel.dt_s))]


def standardised_cav(motion: GroundMotion) -> list[float]:
    """∫|a| dt over those successive seconds in which |a| reaches 0.025 g, in g s."""
    dt_s = motion.channel.dt_s
    sizes_g = np.abs(motion.channel.acceleration_m_s2) / G_M_S2
    seconds = np.floor(np.arange(len(sizes_g)) * dt_s / _STANDARDISED_WINDOW_S + 1e-9)
    starts = np.flatnonzero(np.diff(seconds, prepend=-1))
    # A window has both its end samples, so it shares one with the next.
    step_peaks_g = np.maximum(sizes_g, np.append(sizes_g[1:], 0))
    step_areas_g_s = np.append(sizes_g[1:] + sizes_g[:-1], 0) * dt_s / 2
    is_counted = np.maximum.reduceat(step_peaks_g, starts) >= _STANDARDISED_LEVEL_G
    return [float(np.add.reduceat(step_areas_g_s, starts)[is_counted].sum())]


def _strong_samples(motion: GroundMotion) -> np.ndarray:
    return np.flatnonzero(np.abs(motion.channel.acceleration_m_s2) >= _DURATION_LEVEL_G * G_M_S2)


def bracketed_duration(motion: GroundMotion) -> list[float]:
    """From the first sample that reaches 0.05 g to the last, in s; zero if none does."""
    samples = _strong_samples(motion)
    return [float(np.ptp(samples) * motion.channel.dt_s) if len(samples) else 0.0]


def uniform_duration(motion: GroundMotion) -> list[float]:
    """The count of samples that reach 0.05 g, times the time step, in s."""
    return [len(_strong_samples(motion)) * motion.channel.dt_s]


def sliding_displacement(motion: GroundMotion, yield_g: float) -> list[float]:
    """How far a rigid block slides one way (Newmark, 1965), in cm: the larger of the two ways.

    While it slides, its velocity changes as W = ∫(a - yield) dt does, and it stops at zero. So
    that velocity is W less the least that W has been.
    """
    channel = motion.channel
    if channel.header.vertical:
        raise InputError("a block slides under horizontal motion")
    affordable = _MOST_SLIDING_STEPS // len(channel.acceleration_m_s2)
    steps_a_sample = min(math.ceil(channel.dt_s / _SLIDING_STEP_S - 1e-9), affordable)
    step_s = channel.dt_s / steps_a_sample
    ground_m_s2 = denser(channel.acceleration_m_s2, steps_a_sample, channel.header.bandlimited)
    yield_m_s2 = yield_g * G_M_S2
    distances_m = []
    for sign in (1, -1):
        excess_m_s = integral(sign * ground_m_s2 - yield_m_s2, step_s, bandlimited=False)
        velocity_m_s = excess_m_s - np.minimum.accumulate(excess_m_s)
        after_the_record_m = velocity_m_s[-1] ** 2 / (2 * yield_m_s2)
        distances_m.append(np.trapezoid(velocity_m_s, dx=step_s) + after_the_record_m)
    return [CM_PER_M * float(max(distances_m))]
