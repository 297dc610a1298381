"""Peak responses of a bank of oscillators, evaluated only where a peak can be.

1. One matrix product and a scan give every oscillator's state at the start of every block.
2. The Cauchy-Schwarz inequality bounds the response inside each block. Blocks whose bound is
   below a value already reached are dropped.
3. The rest are sampled coarsely. The equation of motion bounds the curvature, and so how much a
   coarse grid can miss; blocks that cannot hold the peak even then are dropped.
4. Around the few coarse points that remain, the response is sampled finely enough for that same
   bound to be under `TOLERANCE`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from pipeline.measures.newmark import (
    BLOCK,
    ComplexArray,
    Scheme,
    block_response,
    flushed,
    scan,
    scan_multipliers,
)
from pipeline.measures.rotation import (
    DIRECTIONS,
    middle_and_largest,
    middle_floor,
    outline_peaks,
    rotated_peaks,
)
from pipeline.units import FloatArray

TOLERANCE = 0.003
_COARSE_RAD = 1.1
_BANDLIMITED_POINTS = 16 * BLOCK  # misses at most 0.31% of a tone at 0.8 x Nyquist
_LINEAR_POINTS = 4096 * BLOCK
_BANK_SIZE = 64
_GROUP_ROWS = 512
_GATHERED_ROWS = 20_000
_CHUNK_VALUES = 1 << 20


@dataclass
class _Group:
    """Neighbouring oscillators that share a sampling grid, and so one matrix product."""

    members: slice
    coarse_points: int
    operators: dict[int, FloatArray] = field(default_factory=dict)
    cells: dict[int, FloatArray] = field(default_factory=dict)


class _Candidates(NamedTuple):
    group: _Group
    blocks: NDArray[Any]
    points: int
    cells: NDArray[Any] | None  # (coarse point, oscillator, block): whether a peak may be near


class _Bank:
    """The operators of oscillators of falling frequency, built once and kept."""

    def __init__(self, omega: FloatArray, scheme: Scheme, dtype: Any) -> None:
        self.omega, self.scheme, self.dtype = omega, scheme, dtype
        self.complex = np.result_type(dtype, np.complex64)
        weights, self.log_m = block_response(omega, scheme, np.arange(2 * BLOCK + 1) / 2, 2)
        self.advance = flushed(weights[-1], self.complex).view(dtype)
        self.multipliers = scan_multipliers(self.log_m * BLOCK, self.complex)
        # Where half-sample steps are too long to follow the phase, bound by the modulus.
        reach = np.where(omega < 0.5, weights.real, np.abs(weights))
        self.gain = (1.1 * np.sqrt((reach**2).sum(axis=1).max(axis=0))).astype(dtype)
        self.groups = list(self._grouped())
        self.membership = np.zeros((len(self.groups), len(omega)), dtype=np.float32)
        self.coarse_step = np.empty(len(omega))
        for row, group in zip(self.membership, self.groups, strict=True):
            row[group.members] = 1
            self.coarse_step[group.members] = BLOCK / group.coarse_points

    def _grouped(self) -> Iterator[_Group]:
        fastest = np.minimum(self.omega, np.pi) if self.scheme.bandlimited else self.omega
        points = [max(4, _power_of_two(BLOCK * omega / _COARSE_RAD)) for omega in fastest]
        start = 0
        for stop in range(1, len(points) + 1):
            full = (stop - start) * points[start] >= _GROUP_ROWS
            if stop == len(points) or points[stop] != points[start] or full:
                yield _Group(slice(start, stop), points[start])
                start = stop

    def operator(self, group: _Group, points: int) -> FloatArray:
        """Maps a block's window and starting states to the middles of `points` equal parts."""
        if points not in group.operators:
            times = (np.arange(points) + 0.5) * BLOCK / points
            weights, log_m = block_response(
                self.omega[group.members], self.scheme, times, max(1, 2 * points // BLOCK)
            )
            own_state = np.exp(times[:, None, None] * log_m).conj() * np.eye(len(log_m))
            matrix = np.concatenate([weights.real.transpose(0, 2, 1), own_state.view(float)], 2)
            group.operators[points] = flushed(matrix.reshape(-1, matrix.shape[2]), self.dtype)
        return group.operators[points]

    def by_cell(self, group: _Group, points: int) -> FloatArray:
        """The operator's rows for each coarse point and oscillator, side by side in memory."""
        if points not in group.cells:
            operator, fine = self.operator(group, points), points // group.coarse_points
            rows = operator.reshape(group.coarse_points, fine, -1, operator.shape[1])
            group.cells[points] = rows.swapaxes(1, 2).reshape(-1, fine, operator.shape[1])
        return group.cells[points]


@lru_cache(maxsize=24)
def _bank(omega: tuple[float, ...], scheme: Scheme, dtype: Any) -> _Bank:
    return _Bank(np.array(omega), scheme, dtype)


def _power_of_two(at_least: float) -> int:
    return 1 << max(0, math.ceil(at_least) - 1).bit_length()


class _Search:
    """The search through one motion, (channel, sample), whose largest sample is at most one.

    With one channel it seeks the peak. With two it seeks every point that can decide the peak
    along half or more of all directions, which is all that RotD50 and RotD100 depend on.
    """

    def __init__(self, bank: _Bank, motion: FloatArray) -> None:
        self.bank, self.paired = bank, len(motion) == 2
        self.windows = _windows(motion, bank.scheme, bank.dtype)
        channels, blocks, _ = self.windows.shape
        self.states = np.zeros((channels, blocks + 1, len(bank.omega)), dtype=bank.complex)
        for windows, states in zip(self.windows, self.states, strict=True):
            np.matmul(windows, bank.advance, out=states[1:].view(bank.dtype))
            scan(states[1:], bank.multipliers)

    def _size(self, values: FloatArray) -> FloatArray:
        return np.sqrt(values[0] ** 2 + values[1] ** 2) if self.paired else np.abs(values[0])

    def _floor(self, values: FloatArray) -> FloatArray:
        """What the answer is known to reach, given values (channel, point, oscillator)."""
        return middle_floor(values) if self.paired else np.abs(values[0]).max(axis=0)

    def _curvature(self, floor: FloatArray) -> FloatArray:
        """A bound on |y''| / y near any peak y above `floor`, from the equation of motion."""
        omega, scheme = self.bank.omega, self.bank.scheme
        ground = (1.25 if scheme.bandlimited else 1.0) * (np.sqrt(2) if self.paired else 1.0)
        drive = omega**2 + scheme.absolute * 2 * scheme.damping * omega * np.pi
        curvature = omega**2 + drive * ground / np.maximum(floor, 1e-30)
        # Bernstein's inequality: a band-limited response bends no faster than a tone at Nyquist.
        return np.minimum(curvature, np.pi**2) if scheme.bandlimited else curvature

    def _inputs(self, group: _Group, blocks: NDArray[Any]) -> FloatArray:
        """What a group's operators act on, (channel, block, window and states)."""
        states = self.states[:, blocks, group.members].view(self.bank.dtype)
        return np.concatenate([self.windows.take(blocks, axis=1), states], axis=2)

    def _sample(self, group: _Group, blocks: NDArray[Any], points: int) -> Iterator[FloatArray]:
        """The response in `blocks`, as chunks of (channel, point, oscillator, block)."""
        operator = self.bank.operator(group, points)
        step = max(1, _CHUNK_VALUES // len(operator))
        for start in range(0, len(blocks), step):
            chunk = blocks[start : start + step]
            values = operator @ self._inputs(group, chunk).transpose(0, 2, 1)
            yield values.reshape(len(values), points, -1, len(chunk))

    def _raise_floor(
        self, floor: FloatArray, group: _Group, blocks: NDArray[Any], points: int
    ) -> tuple[FloatArray, FloatArray | None]:
        """Sample `blocks` and lift `floor` in place.

        Returns each block's largest size, (oscillator, block), and every size, (point,
        oscillator, block), if they fit in one chunk.
        """
        largest, own = [], floor[group.members]
        for values in self._sample(group, blocks, points):
            if self.paired:
                flat = values.transpose(0, 1, 3, 2).reshape(2, -1, len(own))
                np.maximum(own, middle_floor(flat), out=own)
            sizes = self._size(values) if self.paired else np.abs(values[0], out=values[0])
            largest.append(sizes.max(axis=0))
            if not self.paired:
                np.maximum(own, largest[-1].max(axis=1), out=own)
        return (largest[0], sizes) if len(largest) == 1 else (np.concatenate(largest, 1), None)

    def _candidates(self, floor: FloatArray) -> Iterator[_Candidates]:
        """Where each group's peaks may be, and how finely to sample there."""
        bank = self.bank
        bound = np.abs(self.states[:, :-1])
        bound += np.sqrt(np.vecdot(self.windows, self.windows))[..., None] * bank.gain
        possible = (self._size(bound) if self.paired else bound[0]) > floor.astype(bank.dtype)
        by_group = bank.membership @ possible.astype(np.float32).T
        sampled = []
        for group, hits in zip(bank.groups, by_group, strict=True):
            blocks = hits.nonzero()[0]
            if len(blocks):
                sizes = self._raise_floor(floor, group, blocks, group.coarse_points)
                sampled.append((group, blocks, *sizes))

        curvature = self._curvature(floor)
        needed = BLOCK * np.sqrt(curvature / (8 * TOLERANCE))
        missed = curvature * (bank.coarse_step**2 / 8 * (1 + bank.scheme.damping * _COARSE_RAD))
        least = (floor * (1 - missed)).astype(bank.dtype)[:, None]
        finest = _BANDLIMITED_POINTS if bank.scheme.bandlimited else _LINEAR_POINTS
        for group, blocks, largest, each in sampled:
            own = group.members
            keep = np.flatnonzero((largest >= least[own]).any(axis=0))
            # Past 32 points a sample, only the oscillator's own ringing is left to resolve.
            ringing = BLOCK * max(32, 16 * bank.omega[own.start])
            points = min(finest, _power_of_two(min(needed[own].max(), ringing)))
            cells = None if each is None or self.paired else each.take(keep, 2) >= least[own]
            if len(keep):
                yield _Candidates(group, blocks[keep], points, cells)

    def peaks(self) -> FloatArray:
        """The peak of each oscillator, (1, oscillator)."""
        floor = np.maximum(self._floor(self.states.real), self._free_peak(self.states[0, -1]))
        for group, blocks, points, cells in self._candidates(floor):
            if points <= group.coarse_points:
                continue
            where = np.empty(0, int) if cells is None else np.flatnonzero(cells)
            # Picking rows out of the operator beats the whole product only while they are few.
            if cells is None or len(where) > min(
                0.1 * cells.size, _GATHERED_ROWS * len(cells) / points
            ):
                self._raise_floor(floor, group, blocks, points)
                continue
            cell, member, block = np.unravel_index(where, cells.shape)
            inputs = self._inputs(group, blocks)[0]
            rows = self.bank.by_cell(group, points).take(cell * cells.shape[1] + member, axis=0)
            values = np.einsum("ckw,cw->kc", rows, inputs.take(block, axis=0))
            sizes = np.abs(values, order="C").max(axis=0).astype(floor.dtype)
            np.maximum.at(floor[group.members], member, sizes)
        return floor[None]

    def rotated(self) -> FloatArray:
        """Peaks by direction, (direction, oscillator); those below the median may be too low."""
        last = self.states[:, -1].astype(complex)
        peaks = self._free_peak(DIRECTIONS @ last)
        floor = self._floor(self.states.real).astype(float)
        np.maximum(peaks, outline_peaks(self.states.real), out=peaks)
        for group, blocks, points, _ in self._candidates(floor):
            for values in self._sample(group, blocks, points):
                least = floor[group.members, None] * (1 - 2 * TOLERANCE)
                far = self._size(values) >= least
                for index, oscillator in enumerate(range(len(floor))[group.members]):
                    found = rotated_peaks(values[:, :, index][:, far[:, index]])
                    np.maximum(peaks[:, oscillator], found, out=peaks[:, oscillator])
        return peaks

    def _free_peak(self, state: ComplexArray) -> FloatArray:
        """The peak of free vibration from `state`: now, or at its first turning point."""
        rate = self.bank.log_m
        turn = (np.pi / 2 - np.angle(state * rate)) % np.pi / rate.imag
        return np.maximum(np.abs(state.real), np.abs((state * np.exp(rate * turn)).real))


def _windows(motion: FloatArray, scheme: Scheme, dtype: Any) -> FloatArray:
    """The samples that each block depends on, (channel, block, sample), with zeros around."""
    channels, count = motion.shape
    blocks = -(-(count + 2 * scheme.halo) // BLOCK)
    padded = np.zeros((channels, (blocks - 1) * BLOCK + scheme.window), dtype=dtype)
    padded[:, 2 * scheme.halo : 2 * scheme.halo + count] = motion
    row, item = padded.strides
    return as_strided(padded, (channels, blocks, scheme.window), (row, BLOCK * item, item)).copy()


def peak_responses(motion: FloatArray, omega: FloatArray, scheme: Scheme) -> FloatArray:
    """Peak responses to `motion`, (channel, sample), in its units; omega in radians a sample.

    One channel gives one row. Two, at right angles, give the rows RotD50 and RotD100.
    """
    result = np.zeros((len(motion), len(omega)))
    size = np.abs(motion)
    largest = size.max()
    if largest == 0:
        return result
    # Single precision rounds each sample's push on the oscillator. Summed without cancelling,
    # that must stay far below the answer; when it does not, the work is done again in double.
    rounding = 2.0**-24 * np.minimum(omega, np.pi) * size.sum() / largest
    motion = motion / largest
    order = np.argsort(-omega)
    for members in np.array_split(order, -(-len(order) // _BANK_SIZE)):
        for dtype in (np.float32, np.float64):
            search = _Search(_bank(tuple(omega[members].tolist()), scheme, dtype), motion)
            found = middle_and_largest(search.rotated()) if search.paired else search.peaks()
            if (rounding[members] < 1e-3 * found[0]).all():
                break
        result[:, members] = found * largest
    return result
