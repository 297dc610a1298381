"""Peak responses of a bank of oscillators, evaluated only where a peak can be.

The search keeps a *floor* for each oscillator: a response that its answer is known to reach.

1. One matrix product and a scan give every oscillator's state at the start of every block.
2. The Cauchy-Schwarz inequality bounds the response inside each block. Blocks whose bound is
   below the floor are dropped.
3. The rest are sampled coarsely. The equation of motion bounds the curvature, and so how much a
   coarse grid can miss; blocks that cannot hold the peak even then are dropped.
4. Around the few coarse points that remain, the response is sampled finely enough for that same
   bound to be under `TOLERANCE`.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from pipeline.measures.bank import COARSE_RAD, Bank, Group, Precision, bank_of, power_of_two
from pipeline.measures.blocks import BLOCK, ComplexArray, Scheme, scan
from pipeline.measures.rotation import (
    DIRECTIONS,
    median_and_largest,
    median_floor,
    outline_peaks,
    rotated_peaks,
)
from pipeline.units import FloatArray, Mask

Indices = NDArray[np.intp]

TOLERANCE = 0.003
# The finest grids, in points a block. The first misses at most 0.31% of a tone at 0.8 x Nyquist.
_BANDLIMITED_POINTS = 16 * BLOCK
_LINEAR_POINTS = 4096 * BLOCK
# Past so many points a sample, only the oscillator's ringing is left to resolve.
_GROUND_POINTS_A_SAMPLE = 32
_RINGING_POINTS_A_RADIAN = 16
_SINC_OVERSHOOT = 1.25  # how far a band-limited motion is taken to rise above its largest sample
_BANK_SIZE = 64  # oscillators
_CHUNK_VALUES = 2**20  # The response is evaluated so many values at a time, to bound the memory.
# Picking cells out of an operator beats the whole product only while they are so few.
_MOST_PICKED_SHARE = 0.1
_MOST_PICKED_ROWS = 20_000
_SINGLE_PRECISION = 2.0**-24
_MOST_ROUNDING = 1e-3  # of the answer


class _Sampled(NamedTuple):
    """The size of a group's response in some blocks."""

    group: Group
    blocks: Indices
    block_peaks: FloatArray  # (oscillator, block)
    sizes: FloatArray | None  # (point, oscillator, block); None if that is too large to keep


class _Candidates(NamedTuple):
    """Where a group's peaks may be, and how finely to sample there."""

    group: Group
    blocks: Indices
    points: int  # in a block
    cells: Mask | None  # (coarse point, oscillator, block): whether a peak may be near


def _windows(motion: FloatArray, scheme: Scheme, dtype: Precision) -> FloatArray:
    """The samples that each block depends on, (channel, block, sample), with zeros around."""
    channels, count = motion.shape
    lead = 2 * scheme.halo
    blocks = math.ceil((lead + count) / BLOCK)
    padded = np.zeros((channels, (blocks - 1) * BLOCK + scheme.window), dtype=dtype)
    padded[:, lead : lead + count] = motion
    channel_stride, sample_stride = padded.strides
    strides = (channel_stride, BLOCK * sample_stride, sample_stride)
    return as_strided(padded, (channels, blocks, scheme.window), strides).copy()


def _free_peak(bank: Bank, state: ComplexArray) -> FloatArray:
    """The peak of free vibration from `state`: at its start, or at its first turning point."""
    log_m = bank.log_m
    turning_time = (np.pi / 2 - np.angle(state * log_m)) % np.pi / log_m.imag
    turning_state = state * np.exp(log_m * turning_time)
    return np.maximum(np.abs(state.real), np.abs(turning_state.real))


class _Search:
    """The search through one motion, (channel, sample), whose largest sample is at most one.

    With one channel it seeks the peak. With two it seeks every point that can decide the peak
    along half or more of all directions, which is all that RotD50 and RotD100 depend on.
    """

    def __init__(self, bank: Bank, motion: FloatArray) -> None:
        """Step 1: find the states, (channel, block, oscillator), at the start of every block."""
        self.bank = bank
        self.paired = len(motion) == 2
        self.windows = _windows(motion, bank.scheme, bank.dtype)
        channels, blocks, _ = self.windows.shape
        self.states = np.zeros((channels, blocks + 1, len(bank.omega)), dtype=bank.complex_dtype)
        for windows, states in zip(self.windows, self.states, strict=True):
            np.matmul(windows, bank.advance, out=states[1:].view(bank.dtype))
            scan(states[1:], bank.multipliers)

    def peaks(self) -> FloatArray:
        """The answer: one row of peaks, or for two channels the rows RotD50 and RotD100."""
        if self.paired:
            return median_and_largest(self._peaks_by_direction())
        return self._channel_peaks()[None]

    def _channel_peaks(self) -> FloatArray:
        """Step 4 for one channel: the peak of each oscillator."""
        at_block_starts = np.abs(self.states[0].real).max(axis=0)
        after_the_end = _free_peak(self.bank, self.states[0, -1])
        floor = np.maximum(at_block_starts, after_the_end)
        for candidates in self._candidates(floor):
            group, blocks, points, cells = candidates
            if points <= group.coarse_points:
                continue
            if cells is not None and _are_few(cells, points):
                self._raise_floor_in_cells(floor, candidates, cells)
            else:
                self._raise_floor(floor, group, blocks, points)
        return floor

    def _peaks_by_direction(self) -> FloatArray:
        """Step 4 for two channels: (direction, oscillator). Those below the median may be low."""
        last_states = self.states[:, -1].astype(complex)
        peaks = _free_peak(self.bank, DIRECTIONS @ last_states)
        np.maximum(peaks, outline_peaks(self.states.real), out=peaks)
        floor = median_floor(self.states.real).astype(float)
        for group, blocks, points, _ in self._candidates(floor):
            threshold = floor[group.members, None] * (1 - 2 * TOLERANCE)
            group_peaks = peaks[:, group.members]
            for response in self._response(group, blocks, points):
                is_far = np.sqrt(response[0] ** 2 + response[1] ** 2) >= threshold
                for member in range(len(threshold)):
                    far_points = response[:, :, member][:, is_far[:, member]]
                    member_peaks = group_peaks[:, member]
                    np.maximum(member_peaks, rotated_peaks(far_points), out=member_peaks)
        return peaks

    def _possible_blocks(self, floor: FloatArray) -> list[Indices]:
        """Step 2: for each group, the blocks in which some member's response may pass its floor."""
        bank = self.bank
        window_norms = np.sqrt(np.vecdot(self.windows, self.windows))
        channel_bounds = np.abs(self.states[:, :-1])
        channel_bounds += window_norms[..., None] * bank.gain
        is_possible = self._sizes(channel_bounds) > floor.astype(bank.dtype)
        # A matrix product counts each group's members faster than `any` finds one.
        counts = bank.membership @ is_possible.astype(np.float32).T
        return [group_counts.nonzero()[0] for group_counts in counts]

    def _candidates(self, floor: FloatArray) -> Iterator[_Candidates]:
        """Step 3: sample coarsely, which raises `floor`, and keep what may still hold a peak."""
        bank = self.bank
        coarse = [
            self._raise_floor(floor, group, blocks, group.coarse_points)
            for group, blocks in zip(bank.groups, self._possible_blocks(floor), strict=True)
            if len(blocks)
        ]
        # A grid of step h misses at most the share (curvature × h² / 8) of a peak.
        curvature = self._curvature(floor)
        damping_margin = 1 + bank.scheme.damping * COARSE_RAD
        missed_share = curvature * (bank.coarse_step**2 / 8 * damping_margin)
        thresholds = (floor * (1 - missed_share)).astype(self.windows.dtype)[:, None]
        needed_points = BLOCK * np.sqrt(curvature / (8 * TOLERANCE))

        for group, blocks, block_peaks, sizes in coarse:
            threshold = thresholds[group.members]
            kept = np.flatnonzero((block_peaks >= threshold).any(axis=0))
            if not len(kept):
                continue
            cells = None
            if sizes is not None and not self.paired:
                cells = sizes.take(kept, axis=2) >= threshold
            points = self._fine_points(group, needed_points[group.members].max())
            yield _Candidates(group, blocks[kept], points, cells)

    def _curvature(self, floor: FloatArray) -> FloatArray:
        """A bound on |y''| / y near any peak y above `floor`, from the equation of motion."""
        omega = self.bank.omega
        scheme = self.bank.scheme
        ground_peak = 1.0
        if scheme.bandlimited:
            ground_peak *= _SINC_OVERSHOOT
        if self.paired:
            ground_peak *= np.sqrt(2)
        ground_weight = omega**2
        if scheme.absolute:
            ground_weight = ground_weight + 2 * scheme.damping * omega * np.pi
        curvature = omega**2 + ground_weight * ground_peak / np.maximum(floor, 1e-30)
        if scheme.bandlimited:
            # By Bernstein's inequality, it bends no faster than a tone at Nyquist.
            return np.minimum(curvature, np.pi**2)
        return curvature

    def _fine_points(self, group: Group, needed_points: float) -> int:
        """The points a block of a group's fine grid: those needed, as far as they are of use."""
        highest_omega = self.bank.omega[group.members.start]
        useful_a_sample = max(_GROUND_POINTS_A_SAMPLE, _RINGING_POINTS_A_RADIAN * highest_omega)
        points = power_of_two(min(needed_points, BLOCK * useful_a_sample))
        if self.bank.scheme.bandlimited:
            return min(points, _BANDLIMITED_POINTS)
        return min(points, _LINEAR_POINTS)

    def _sizes(self, response: FloatArray) -> FloatArray:
        """The length of the vector along the first axis, of channels. It overwrites `response`."""
        if self.paired:
            return np.sqrt(response[0] ** 2 + response[1] ** 2)
        return np.abs(response[0], out=response[0])

    def _inputs(self, group: Group, blocks: Indices) -> FloatArray:
        """What a group's operators act on, (channel, block, window and states)."""
        states = self.states[:, blocks, group.members].view(self.bank.dtype)
        return np.concatenate([self.windows.take(blocks, axis=1), states], axis=2)

    def _response(self, group: Group, blocks: Indices, points: int) -> Iterator[FloatArray]:
        """The response in `blocks`, as chunks of (channel, point, oscillator, block)."""
        operator = self.bank.operator(group, points)
        chunk_blocks = max(1, _CHUNK_VALUES // len(operator))
        for start in range(0, len(blocks), chunk_blocks):
            chunk = blocks[start : start + chunk_blocks]
            response = operator @ self._inputs(group, chunk).transpose(0, 2, 1)
            yield response.reshape(len(response), points, -1, len(chunk))

    def _raise_floor(
        self, floor: FloatArray, group: Group, blocks: Indices, points: int
    ) -> _Sampled:
        """Sample whole blocks at so many points each, and raise `floor` in place."""
        group_floor = floor[group.members]
        block_peaks = []
        for response in self._response(group, blocks, points):
            sizes = self._sizes(response)
            block_peaks.append(sizes.max(axis=0))
            if self.paired:
                all_points = response.transpose(0, 1, 3, 2).reshape(2, -1, len(group_floor))
                reached = median_floor(all_points)
            else:
                reached = block_peaks[-1].max(axis=1)
            np.maximum(group_floor, reached, out=group_floor)
        if len(block_peaks) == 1:
            return _Sampled(group, blocks, block_peaks[0], sizes)
        return _Sampled(group, blocks, np.concatenate(block_peaks, axis=1), None)

    def _raise_floor_in_cells(
        self, floor: FloatArray, candidates: _Candidates, cells: Mask
    ) -> None:
        """Sample only the marked cells of one channel, and raise `floor` in place."""
        group = candidates.group
        cell, member, block = np.unravel_index(np.flatnonzero(cells), cells.shape)
        member_count = cells.shape[1]
        operator = self.bank.cell_operator(group, candidates.points)
        rows = operator.take(cell * member_count + member, axis=0)
        inputs = self._inputs(group, candidates.blocks)[0].take(block, axis=0)
        response = np.einsum("ckw,cw->kc", rows, inputs)  # (point in the cell, cell)
        cell_peaks = np.abs(response, order="C").max(axis=0).astype(floor.dtype)
        np.maximum.at(floor[group.members], member, cell_peaks)


def _are_few(cells: Mask, points: int) -> bool:
    """Whether it is quicker to sample the marked cells than their whole blocks."""
    marked = np.count_nonzero(cells)
    rows = marked * points / len(cells)
    return bool(marked <= _MOST_PICKED_SHARE * cells.size and rows <= _MOST_PICKED_ROWS)


def peak_responses(motion: FloatArray, omega: FloatArray, scheme: Scheme) -> FloatArray:
    """Peak responses to `motion`, (channel, sample), in its units; omega in radians a sample.

    One channel gives one row. Two, at right angles, give the rows RotD50 and RotD100.
    """
    peaks = np.zeros((len(motion), len(omega)))
    sizes = np.abs(motion)
    largest = sizes.max()
    if largest == 0:
        return peaks
    unit_motion = motion / largest
    # Single precision rounds each sample's push on the oscillator. Summed without cancelling,
    # that must stay far below the answer; when it does not, the work is done again in double.
    rounding = _SINGLE_PRECISION * np.minimum(omega, np.pi) * sizes.sum() / largest

    fastest_first = np.argsort(-omega)
    for members in np.array_split(fastest_first, math.ceil(len(omega) / _BANK_SIZE)):
        bank_omega = tuple(omega[members].tolist())
        unit_peaks = _Search(bank_of(bank_omega, scheme, np.float32), unit_motion).peaks()
        if not (rounding[members] < _MOST_ROUNDING * unit_peaks[0]).all():
            unit_peaks = _Search(bank_of(bank_omega, scheme, np.float64), unit_motion).peaks()
        peaks[:, members] = unit_peaks * largest
    return peaks
