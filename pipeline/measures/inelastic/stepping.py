"""The peak displacements of many inelastic oscillators, by explicit steps that need no iteration.

With κ = 2 sin(ωh/2) in place of ωh, central differences keep the elastic period exact. A step is

    d ← [(1 - ζκ) d - κ² (αu + (1 - α)e + a/ω²)] / (1 + ζκ);  u ← u + d;  e ← clip(e + d)

Python loops over the steps alone. Every oscillator has the step that its period needs, and all
take theirs side by side, so those of long periods reach the record's end first and drop out.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import add, fmax, fmin, multiply, subtract
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.processing.resampling import denser
from pipeline.units import FloatArray

_STEPS_A_CYCLE = 56  # With 40, peaks are up to 0.48% off OpenSees's; with these, 0.18%.
_STEPS_A_GROUND_CYCLE = 20  # With 10, a small earthquake's peaks are up to 2% off.
MOST_STEPS = 4_000_000
_BLOCK_STEPS = 64  # Peaks are taken once in so many steps, from all of them.
# Ground motion is idle while it stays below this share of the weakest oscillator's strength, times
# the damping. At resonance, it could then use about a tenth of that strength.
_IDLE_SHARE = 0.1
_IDLE_CYCLES = 4  # of the longest period, which are still run before and after the rest

Singles = NDArray[np.float32]


@dataclass(frozen=True)
class Shaking:
    """A ground motion, and what all the oscillators on it have in common."""

    acceleration: FloatArray
    dt_s: float
    is_bandlimited: bool
    damping: float
    hardening: float

    @cached_property
    def typical_hz(self) -> float:
        """Of the ground's velocity, which an oscillator of long period follows."""
        velocity = self.dt_s * np.cumsum(self.acceleration)
        if not velocity.std() > 0:
            return 0.0
        return min(self.acceleration.std() / velocity.std() / (2 * np.pi), 0.5 / self.dt_s)

    def steps_a_sample(self, periods_s: FloatArray) -> NDArray[np.int_]:
        steps_a_second = np.maximum(
            _STEPS_A_CYCLE / periods_s, _STEPS_A_GROUND_CYCLE * self.typical_hz
        )
        counts = np.ceil(steps_a_second * self.dt_s - 1e-9).astype(int)
        if counts.max() * len(self.acceleration) > MOST_STEPS:
            shortest_s = _STEPS_A_CYCLE * self.dt_s * len(self.acceleration) / MOST_STEPS
            raise InputError(
                f"an inelastic oscillator would take over {MOST_STEPS} steps; begin the periods at "
                f"{1.1 * shortest_s:.2g} s or more, or cut the record"
            )
        return counts

    def at_steps(self, steps_a_sample: int, longest_s: float, samples: slice) -> FloatArray:
        """The load of each step, and then a cycle of rest, in which a peak may still come."""
        ground = denser(self.acceleration[samples], steps_a_sample, self.is_bandlimited)
        ground = np.pad(ground, (0, math.ceil(longest_s / self.dt_s * steps_a_sample)))
        # A step feels the ground over two steps, with triangular weights. Of a smooth curve that
        # takes in a twelfth of each neighbour, as in Numerov's method; of straight lines, a sixth.
        neighbour = 1 / 12 if self.is_bandlimited else 1 / 6
        loads = np.convolve(ground, [neighbour, 1 - 2 * neighbour, neighbour])[1:-1]
        loads[0] -= (0.5 - neighbour) * ground[0]  # Before the first sample, the ground is at rest.
        return loads


class Coefficients(NamedTuple):
    """Of a step: d ← inertia d - stiffness (αu + (1 - α)e) - load a."""

    inertia: FloatArray
    stiffness: FloatArray
    load: FloatArray


def coefficients_of(periods_s: FloatArray, steps_s: FloatArray, damping: float) -> Coefficients:
    omega = 2 * np.pi / periods_s
    kappa = 2 * np.sin(omega * steps_s / 2)
    stiffness = kappa**2 / (1 + damping * kappa)
    return Coefficients(
        (1 - damping * kappa) / (1 + damping * kappa), stiffness, stiffness / omega**2
    )


def _busy_samples(shaking: Shaking, least_strength: float, longest_s: float) -> slice:
    """The record without its idle ends, such as a filter's pads."""
    threshold = _IDLE_SHARE * shaking.damping * least_strength
    busy = np.flatnonzero(np.abs(shaking.acceleration) > threshold)
    if not len(busy):
        return slice(None)
    margin = math.ceil(_IDLE_CYCLES * longest_s / shaking.dt_s) + 1
    return slice(max(0, busy[0] - margin), busy[-1] + margin + 1)


class _Oscillators:
    """Their state is divided by their `load`, so that the ground's acceleration adds as it is."""

    def __init__(self, coefficients: Coefficients, yields: FloatArray, hardening: float) -> None:
        self._inertia = coefficients.inertia.astype(np.float32)
        self._elastic_stiffness = ((1 - hardening) * coefficients.stiffness).astype(np.float32)
        self._hardening_stiffness = (hardening * coefficients.stiffness).astype(np.float32)
        self._hardens = hardening > 0
        self._upper = (yields / coefficients.load).astype(np.float32)
        self._lower = -self._upper
        self._increment, self._elastic, self._displacement, self.peaks = np.zeros(
            (4, len(yields)), np.float32
        )

    def advance(self, block: Singles) -> None:
        """Step the first so many oscillators by loads (step, oscillator), which are overwritten."""
        active = slice(block.shape[1])
        inertia = self._inertia[active]
        elastic_stiffness = self._elastic_stiffness[active]
        hardening_stiffness = self._hardening_stiffness[active]
        upper = self._upper[active]
        lower = self._lower[active]
        increment = self._increment[active]
        elastic = self._elastic[active]
        displacement = self._displacement[active]
        force = np.empty_like(increment)
        spare = np.empty_like(increment)

        # The time goes to the calls themselves, so they are plain and allocate nothing.
        for row in block:  # It comes as the load, and is left as the displacement.
            multiply(increment, inertia, spare)
            subtract(spare, row, row)
            multiply(elastic, elastic_stiffness, force)
            if self._hardens:
                add(force, multiply(displacement, hardening_stiffness, spare), force)
            subtract(row, force, increment)
            displacement = add(displacement, increment, row)
            add(elastic, increment, force)
            fmax(fmin(force, upper, spare), lower, elastic)

        self._displacement[active] = displacement
        block_peaks = np.abs(block, out=block).max(axis=0)
        np.maximum(self.peaks[active], block_peaks, out=self.peaks[active])


class _Group(NamedTuple):
    """The oscillators that have one time step."""

    members: NDArray[np.intp]
    loads: Singles  # (block, step)


def _groups(
    shaking: Shaking, periods_s: FloatArray, yields: FloatArray, counts: NDArray[np.int_]
) -> list[_Group]:
    """Those with the most steps come first."""
    strengths = yields * (2 * np.pi / periods_s) ** 2
    groups = []
    for count in np.unique(counts).tolist():
        members = np.flatnonzero(counts == count)
        longest_s = periods_s[members].max()
        samples = _busy_samples(shaking, strengths[members].min(), longest_s)
        loads = shaking.at_steps(count, longest_s, samples).astype(np.float32)
        whole_blocks = np.pad(loads, (0, -len(loads) % _BLOCK_STEPS))
        groups.append(_Group(members, whole_blocks.reshape(-1, _BLOCK_STEPS)))
    return sorted(groups, key=lambda group: -len(group.loads))


def peak_displacements(shaking: Shaking, periods_s: FloatArray, yields: FloatArray) -> FloatArray:
    """Of oscillators with these periods and yield displacements, which come in pairs."""
    counts = shaking.steps_a_sample(periods_s)
    groups = _groups(shaking, periods_s, yields, counts)
    order = np.concatenate([group.members for group in groups])
    steps_s = shaking.dt_s / counts[order]
    coefficients = coefficients_of(periods_s[order], steps_s, shaking.damping)
    oscillators = _Oscillators(coefficients, yields[order], shaking.hardening)

    for number in range(len(groups[0].loads)):
        active = [group for group in groups if number < len(group.loads)]
        loads = np.column_stack([group.loads[number] for group in active])
        oscillators.advance(np.repeat(loads, [len(group.members) for group in active], axis=1))

    peaks = np.empty(len(order))
    peaks[order] = oscillators.peaks * coefficients.load
    return peaks
