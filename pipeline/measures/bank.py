"""A bank of oscillators: the matrices that give their response anywhere in a block of samples.

They depend only on the time step, the damping and the periods, so they are built once and kept.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from pipeline.measures.blocks import BLOCK, Scheme, block_response, flushed, scan_multipliers
from pipeline.units import FloatArray

Precision = type[np.float32] | type[np.float64]

COARSE_RAD = 1.1  # An oscillator turns by at most so much between two points of its coarse grid.
_LEAST_COARSE_POINTS = 4  # in a block
_GROUP_ROWS = 512  # A group is full once its coarse operator has so many rows.
_SLOW_OMEGA = 0.5  # Below this, steps of half a sample follow an oscillator's phase.
_GAIN_MARGIN = 1.1  # for what lies between those steps


def power_of_two(at_least: float) -> int:
    """The smallest power of two that is at least so large.

    >>> power_of_two(0.3), power_of_two(8), power_of_two(8.5)
    (1, 8, 16)
    """
    return 2 ** math.ceil(math.log2(max(1, math.ceil(at_least))))


@dataclass
class Group:
    """Neighbouring oscillators that share a coarse grid, and so one matrix product.

    A cell is the part of a block around one point of that grid.
    """

    members: slice
    coarse_points: int  # in a block
    # Both are filled when they are first needed, by the number of points in a block.
    operators: dict[int, FloatArray] = field(default_factory=dict)
    cell_operators: dict[int, FloatArray] = field(default_factory=dict)


def _groups_of(omega: FloatArray, scheme: Scheme) -> Iterator[Group]:
    """Runs of oscillators that need equally fine coarse grids."""
    if scheme.bandlimited:
        omega = np.minimum(omega, np.pi)  # The response holds nothing above Nyquist.
    points = [max(_LEAST_COARSE_POINTS, power_of_two(BLOCK * rate / COARSE_RAD)) for rate in omega]
    start = 0
    for stop in range(1, len(points) + 1):
        grid_ends = stop == len(points) or points[stop] != points[start]
        is_full = (stop - start) * points[start] >= _GROUP_ROWS
        if grid_ends or is_full:
            yield Group(slice(start, stop), points[start])
            start = stop


class Bank:
    """Oscillators in order of falling frequency `omega`, which is in radians a sample.

    advance: maps a block's window of samples to what they add to the states by its end.
    multipliers: carry the states over 1, 2, 4 ... blocks.
    gain: the most that a window of unit norm adds to the response anywhere in its block.
    membership: (group, oscillator), one where the oscillator is in the group.
    coarse_step: the samples between two points of each oscillator's coarse grid.
    """

    def __init__(self, omega: FloatArray, scheme: Scheme, dtype: Precision) -> None:
        self.omega = omega
        self.scheme = scheme
        self.dtype = dtype
        self.complex_dtype = np.result_type(dtype, np.complex64)

        half_samples = np.arange(2 * BLOCK + 1) / 2
        weights, self.log_m = block_response(omega, scheme, half_samples, per_sample=2)
        self.advance = flushed(weights[-1], self.complex_dtype).view(dtype)
        self.multipliers = scan_multipliers(self.log_m * BLOCK, self.complex_dtype)
        # Where half-sample steps are too long to follow the phase, the modulus is the bound.
        bounding_weights = np.where(omega < _SLOW_OMEGA, weights.real, np.abs(weights))
        largest_norm = np.sqrt((bounding_weights**2).sum(axis=1).max(axis=0))
        self.gain = (_GAIN_MARGIN * largest_norm).astype(dtype)

        self.groups = list(_groups_of(omega, scheme))
        self.membership = np.zeros((len(self.groups), len(omega)), dtype=np.float32)
        self.coarse_step = np.empty(len(omega))
        for index, group in enumerate(self.groups):
            self.membership[index, group.members] = 1
            self.coarse_step[group.members] = BLOCK / group.coarse_points

    def operator(self, group: Group, points: int) -> FloatArray:
        """Maps a block's window and first states to the response at `points` times in it.

        The times are the middles of equal parts. There is a row for each time and oscillator.
        """
        if points not in group.operators:
            times = (np.arange(points) + 0.5) * BLOCK / points
            per_sample = max(1, 2 * points // BLOCK)
            weights, log_m = block_response(
                self.omega[group.members], self.scheme, times, per_sample
            )
            of_window = weights.real.transpose(0, 2, 1)
            # A state is stored as its real and imaginary parts, side by side. The real part of a
            # product is then a dot product with the conjugate.
            free_vibration = np.exp(times[:, None, None] * log_m).conj() * np.eye(len(log_m))
            of_states = free_vibration.view(float)
            matrix = np.concatenate([of_window, of_states], axis=2)
            group.operators[points] = flushed(matrix.reshape(-1, matrix.shape[2]), self.dtype)
        return group.operators[points]

    def cell_operator(self, group: Group, points: int) -> FloatArray:
        """The same operator as (cell and oscillator, point in the cell, input)."""
        if points not in group.cell_operators:
            operator = self.operator(group, points)
            inputs = operator.shape[1]
            cell_points = points // group.coarse_points
            rows = operator.reshape(group.coarse_points, cell_points, -1, inputs)
            group.cell_operators[points] = rows.swapaxes(1, 2).reshape(-1, cell_points, inputs)
        return group.cell_operators[points]


@lru_cache(maxsize=24)
def bank_of(omega: tuple[float, ...], scheme: Scheme, dtype: Precision) -> Bank:
    """The bank of these oscillators, which records with the same time step share."""
    return Bank(np.array(omega), scheme, dtype)
