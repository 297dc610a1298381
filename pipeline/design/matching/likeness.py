"""How like its seed a matched series is in velocity and displacement, and what unlikeness costs.

Acceleration alone hides a slow wave that the matching has invented, so these are judged too.
The bounds are shakespec's; no code states any. Series are (component, sample).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeline.measures.intensity import CM_PER_M, integral, velocity_and_displacement
from pipeline.processing.rest import brought_to_rest
from pipeline.records import Channel
from pipeline.units import FloatArray, Mask

LEAST_VELOCITY_CORRELATION = 0.75
LEAST_DISPLACEMENT_CORRELATION = 0.5
MOST_GROWTH = 0.25  # of the displacement in the quiet ends, as a share of the peak displacement
_SHAKING_SHARES = (0.001, 0.995)  # of the seed's Arias intensity; outside them, it is quiet
# A seed drifts if it ends off by this share of its peak displacement, and its mean velocity over
# its last part would make up as large a share of that in the seed's length.
_DRIFT_SHARE = 0.5
_LAST_SHARE = 0.1
_OFFSET_SHARE = 0.25  # of the peak displacement, past which a permanent offset is named

# The search pays only for what passes these, which leave some room to the bounds.
_FREE_VELOCITY_CORRELATION = 0.8
_FREE_DISPLACEMENT_CORRELATION = 0.58
_FREE_CHANGE = 0.18
_CORRELATION_WEIGHT = 10.0
_CHANGE_WEIGHT_PER_S = 3.0


class Motion(NamedTuple):
    acceleration: FloatArray
    velocity: FloatArray
    displacement: FloatArray

    def times(self, factor: float) -> "Motion":
        return Motion(*(factor * series for series in self))


def motion_from_rest(acceleration: FloatArray, dt_s: float) -> Motion:
    """As an analysis program integrates it."""
    velocity = np.array([integral(series, dt_s, False) for series in acceleration])
    displacement = np.array([integral(series, dt_s, False) for series in velocity])
    return Motion(acceleration, velocity, displacement)


def _drifts(channel: Channel) -> bool:
    """Whether an error of the baseline carries the ground off. A permanent offset comes to rest."""
    velocity_m_s, displacement_m = velocity_and_displacement(channel)
    length_s = len(velocity_m_s) * channel.dt_s
    last_m = abs(displacement_m[-1])
    ends_far_off = last_m > _DRIFT_SHARE * np.abs(displacement_m).max()
    last_velocity_m_s = velocity_m_s[-1 - round(_LAST_SHARE * len(velocity_m_s)) :].mean()
    return bool(ends_far_off and abs(last_velocity_m_s) * length_s > _DRIFT_SHARE * last_m)


def notes_on_rest(seeds: Sequence[Channel]) -> list[str]:
    """What is lost of seeds that do not end at rest, as their match does."""
    if any(map(_drifts, seeds)):
        return ["its seed's displacement drifts, so its likeness is judged without that drift"]
    for seed in seeds:
        sizes_cm = CM_PER_M * np.abs(velocity_and_displacement(seed)[1])
        if sizes_cm[-1] > _OFFSET_SHARE * sizes_cm.max():
            return [f"its scaled seed's permanent offset of {sizes_cm[-1]:.3g} cm is lost"]
    return []


def motion_of(channels: Sequence[Channel]) -> Motion:
    """Of seeds on one clock, in metres and seconds. A drift is no part of it, and is taken out."""
    velocities = []
    displacements = []
    for channel in channels:
        velocity, displacement = velocity_and_displacement(channel)
        if _drifts(channel):
            at_rest = brought_to_rest(channel.acceleration_m_s2, channel.dt_s)
            _, (velocity,), (displacement,) = motion_from_rest(at_rest[None], channel.dt_s)
        velocities.append(velocity)
        displacements.append(displacement)
    accelerations = [channel.acceleration_m_s2 for channel in channels]
    return Motion(np.array(accelerations), np.array(velocities), np.array(displacements))


def _quiet_ends(acceleration: FloatArray) -> Mask:
    energy = np.cumsum(acceleration**2, axis=1)
    shares = energy / energy[:, -1:]
    return (shares < _SHAKING_SHARES[0]) | (shares > _SHAKING_SHARES[1])


def least_correlation(seed: FloatArray, adjusted: FloatArray) -> float:
    """That of the component which is least like its seed."""
    pairs = zip(seed, adjusted, strict=True)
    return min(float(np.corrcoef(before, after)[0, 1]) for before, after in pairs)


def _lesser_peaks(seed: Motion, adjusted: Motion) -> FloatArray:
    """Each component's peak displacement, before or after: whichever makes the bound stricter."""
    peaks = [np.abs(motion.displacement).max(axis=1) for motion in (seed, adjusted)]
    return np.minimum(*peaks)[:, None]


@dataclass(frozen=True)
class Likeness:
    """Each figure is that of the worst component."""

    velocity_correlation: float
    displacement_correlation: float
    growth: float

    def failures(self) -> list[str]:
        """The bounds that it misses, in words."""
        failures = []
        correlations = (
            ("velocity", self.velocity_correlation, LEAST_VELOCITY_CORRELATION),
            ("displacement", self.displacement_correlation, LEAST_DISPLACEMENT_CORRELATION),
        )
        for name, correlation, least in correlations:
            if not correlation >= least:
                failures.append(f"{name}'s correlation {correlation:.3f}, under {least:g}")
        if not self.growth <= MOST_GROWTH:
            failures.append(
                f"displacement outside the shaking grew by {self.growth:.1%} of its peak, "
                f"over {MOST_GROWTH:.0%}"
            )
        return failures


def likeness_of(adjusted: Motion, seed: Motion) -> Likeness:
    growths = np.abs(adjusted.displacement) - np.abs(seed.displacement)
    shares = growths / _lesser_peaks(seed, adjusted)
    return Likeness(
        velocity_correlation=least_correlation(seed.velocity, adjusted.velocity),
        displacement_correlation=least_correlation(seed.displacement, adjusted.displacement),
        growth=float(shares[_quiet_ends(seed.acceleration)].max(initial=0)),
    )


def unit_rows(series: FloatArray) -> FloatArray:
    """Each row about its mean, with a norm of 1."""
    centred = series - series.mean(axis=1, keepdims=True)
    return centred / np.linalg.norm(centred, axis=1, keepdims=True)


def _shortfall_cost(
    series: FloatArray, seed_rows: FloatArray, free_correlation: float
) -> tuple[float, FloatArray]:
    """What the rows' correlations with `seed_rows` cost below the free one; and the gradient."""
    centred = series - series.mean(axis=1, keepdims=True)
    norms = np.sqrt(np.einsum("ct,ct->c", centred, centred))[:, None]
    correlations = np.einsum("ct,ct->c", centred, seed_rows)[:, None] / norms
    shortfalls = np.maximum(free_correlation - correlations, 0)
    if not shortfalls.any():
        return 0.0, np.zeros_like(series)
    by_correlation = -2 * _CORRELATION_WEIGHT * shortfalls
    by_sample = by_correlation / norms * (seed_rows - correlations / norms * centred)
    return float(_CORRELATION_WEIGHT * (shortfalls**2).sum()), by_sample


def _summed_backwards(series: FloatArray) -> FloatArray:
    """A gradient in a running sum, as one in the terms of that sum."""
    return np.cumsum(series[:, ::-1], axis=1)[:, ::-1]


class LikenessCost:
    """What it costs to depart from the seed's velocity and displacement, near the bounds.

    `start` is the motion from which a stage of the search begins. `pulse_cost` takes a velocity,
    and adds its gradient to its second argument.
    """

    def __init__(
        self,
        seed: Motion,
        start: Motion,
        dt_s: float,
        pulse_cost: Callable[[FloatArray, FloatArray], float] | None,
    ) -> None:
        self._pulse_cost = pulse_cost
        self._dt_s = dt_s
        self._seed_displacement = seed.displacement
        self._velocity_rows = unit_rows(seed.velocity)
        self._displacement_rows = unit_rows(seed.displacement)
        peaks = _lesser_peaks(seed, start)
        self._quiet_over_peaks = _quiet_ends(seed.acceleration) / peaks

    def _change_cost(self, displacement: FloatArray) -> tuple[float, FloatArray]:
        changes = (displacement - self._seed_displacement) * self._quiet_over_peaks
        excesses = changes - np.clip(changes, -_FREE_CHANGE, _FREE_CHANGE)
        weight = _CHANGE_WEIGHT_PER_S * self._dt_s
        cost = weight * float(np.vdot(excesses, excesses))
        return cost, 2 * weight * excesses * self._quiet_over_peaks

    def cost(self, series: FloatArray, gradient: FloatArray, weight: float) -> float:
        """The cost of an acceleration, times `weight`. Its gradient is added to `gradient`."""
        dt_s = self._dt_s
        velocity = dt_s * (np.cumsum(series, axis=1) - (series + series[:, :1]) / 2)
        displacement = dt_s * (np.cumsum(velocity, axis=1) - velocity / 2)
        velocity_cost, by_velocity = _shortfall_cost(
            velocity, self._velocity_rows, _FREE_VELOCITY_CORRELATION
        )
        displacement_cost, by_displacement = _shortfall_cost(
            displacement, self._displacement_rows, _FREE_DISPLACEMENT_CORRELATION
        )
        change_cost, by_change = self._change_cost(displacement)
        cost = velocity_cost + displacement_cost + change_cost
        if self._pulse_cost:
            cost += self._pulse_cost(velocity, by_velocity)
        if cost:
            by_displacement += by_change
            by_velocity += dt_s * (_summed_backwards(by_displacement) - by_displacement / 2)
            by_sample = dt_s * (_summed_backwards(by_velocity) - by_velocity / 2)
            by_sample[:, 0] -= dt_s * by_velocity.sum(axis=1) / 2
            gradient += weight * by_sample
        return weight * cost
