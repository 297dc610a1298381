"""Newmark's steps, composed into weights that advance a whole block of samples at once.

This is the fast form of the integrator in `newmark.py`. The section "Integrator" of
docs/methods.md derives it from that one, in the steps that the docstrings here name.

Time is counted in samples throughout, so `omega` is in radians a sample. The load is the ground's
acceleration without its minus sign, which no peak depends on.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pipeline.units import FloatArray

ComplexArray = NDArray[np.complexfloating]

BLOCK = 32  # samples
# A Kaiser-windowed sinc of this size is flat to 0.8 x Nyquist and 100 dB down from 1.2 x Nyquist.
# Less would let an undamped oscillator above Nyquist resonate with the kernel's images.
SINC_HALF_WIDTH = 16
_KAISER_BETA = 10.0
_SINC_POINTS = 64  # The sinc is followed by at least so many straight lines a sample.
# Newmark's period error is (omega h)² / 12: under 0.001 rad after 100,000 undamped cycles.
_SUBSTEP_RAD = 1e-4
_SCAN_LEVELS = 24  # enough for 30 million values
_NEGLIGIBLE = 1e-20


@dataclass(frozen=True)
class Scheme:
    """Everything but the frequency that decides an oscillator's weights."""

    damping: float
    absolute: bool  # whether the response is absolute acceleration, or else pseudo-acceleration
    bandlimited: bool
    beta: float
    gamma: float

    @property
    def halo(self) -> int:
        """How many samples before its start a block's response depends on."""
        if self.bandlimited:
            return SINC_HALF_WIDTH
        return 0

    @property
    def window(self) -> int:
        """How many samples a block's response depends on."""
        return BLOCK + max(2 * self.halo, 1)


class Recurrence(NamedTuple):
    """The step z[i+1] = m z[i] + b0 p[i] + b1 p[i+1] under a load p, for each oscillator.

    The real part of the state z is the response.
    """

    log_m: ComplexArray
    b0: ComplexArray
    b1: ComplexArray


def _step_matrix(angle: FloatArray, scheme: Scheme) -> FloatArray:
    """Step 1: one Newmark step of `angle` = ωh, as a matrix for each oscillator.

    Its two rows are the changes of ω²u and of ωv. Its four columns are for a unit value of ω²u, of
    ωv, of the load at the step's start, and of the load at its end.
    """
    h = angle[:, None]
    zeta = scheme.damping
    beta = scheme.beta
    gamma = scheme.gamma
    u, v, load, next_load = np.eye(4)

    acceleration = load - 2 * zeta * v - u
    # These parts of the changes are known before the acceleration at the step's end is.
    du = h * v + h**2 * (0.5 - beta) * acceleration
    dv = h * (1 - gamma) * acceleration
    effective_mass = 1 + 2 * zeta * gamma * h + beta * h**2
    next_acceleration = (next_load - 2 * zeta * (v + dv) - (u + du)) / effective_mass
    du = du + beta * h**2 * next_acceleration
    dv = dv + gamma * h * next_acceleration
    return np.stack([du, dv], axis=1)


def _as_one_mode(step_matrix: FloatArray, scheme: Scheme) -> Recurrence:
    """Step 2: the two real equations of a step, as one complex equation."""
    of_state = step_matrix[:, :, :2]
    of_load = step_matrix[:, :, 2:]
    eigenvalues, eigenvectors = np.linalg.eig(of_state)
    oscillators = np.arange(len(step_matrix))
    mode = eigenvalues.imag.argmax(axis=1)  # The other mode is this one's complex conjugate.

    # The response is ω²u for pseudo-acceleration, and ω²u + 2ζωv for absolute acceleration.
    response_of_state = np.array([1.0, 0.0])
    if scheme.absolute:
        response_of_state[1] = 2 * scheme.damping
    response_of_mode = 2 * eigenvectors[oscillators, :, mode] @ response_of_state
    state_to_mode = np.linalg.inv(eigenvectors)[oscillators, mode] * response_of_mode[:, None]
    b0, b1 = np.einsum("ps,psl->lp", state_to_mode, of_load)

    # The matrix holds changes, so its eigenvalue is m - 1. Working with that keeps the digits
    # that m itself would lose in a tiny step.
    m_less_one = eigenvalues[oscillators, mode]
    log_modulus = 0.5 * np.log1p(2 * m_less_one.real + np.abs(m_less_one) ** 2)
    return Recurrence(log_modulus + 1j * np.angle(1 + m_less_one), b0, b1)


def _doubled(step: Recurrence) -> Recurrence:
    """Step 3: two steps as one, under a load that runs straight through both."""
    m = np.exp(step.log_m)
    half_of_the_middle = (m * step.b1 + step.b0) / 2
    return Recurrence(
        log_m=2 * step.log_m,
        b0=m * step.b0 + half_of_the_middle,
        b1=step.b1 + half_of_the_middle,
    )


def newmark_step(angle: FloatArray, scheme: Scheme, doublings: int) -> Recurrence:
    """A step of `angle` = ωh, made of 2**doublings Newmark sub-steps."""
    step = _as_one_mode(_step_matrix(angle / 2**doublings, scheme), scheme)
    for _ in range(doublings):
        step = _doubled(step)
    return step


def flushed(values: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """Cast, without the denormal numbers that slow a matrix product many times over."""
    return np.ascontiguousarray(np.where(np.abs(values) < _NEGLIGIBLE, 0, values), dtype=dtype)


def scan_multipliers(log_m: ComplexArray, dtype: DTypeLike) -> ComplexArray:
    """m, m², m⁴ and so on, each rounded once, so that single precision does not drift in phase."""
    powers = 2.0 ** np.arange(_SCAN_LEVELS)
    return flushed(np.exp(log_m * powers[:, None]), dtype)


def scan(z: ComplexArray, multipliers: ComplexArray) -> None:
    """Step 5: turn inputs f[n] into the states z[n] = m z[n-1] + f[n], in place.

    It takes about 2 log2(n) operations on arrays, where a loop would take n.
    """
    count = len(z)
    levels = range(count.bit_length() - 1)
    # Going up, the last value of each run of 2, 4, 8 ... takes in the whole of its run.
    for level in levels:
        gap = 2**level
        z[2 * gap - 1 :: 2 * gap] += z[gap - 1 : count - gap : 2 * gap] * multipliers[level]
    # Coming down, each finished value finishes the one that lies half a run after it.
    for level in reversed(levels):
        gap = 2**level
        z[3 * gap - 1 :: 2 * gap] += z[2 * gap - 1 : count - gap : 2 * gap] * multipliers[level]


def interpolation_kernel(time: FloatArray, bandlimited: bool) -> FloatArray:
    """The motion between samples that one unit sample at time zero stands for."""
    if not bandlimited:
        return np.maximum(0.0, 1 - np.abs(time))
    inside = np.maximum(0.0, 1 - (time / SINC_HALF_WIDTH) ** 2)
    windowed = np.sinc(time) * np.i0(_KAISER_BETA * np.sqrt(inside)) / np.i0(_KAISER_BETA)
    return np.where(inside > 0, windowed, 0.0)


def block_response(
    omega: FloatArray, scheme: Scheme, times: FloatArray, per_sample: int
) -> tuple[ComplexArray, ComplexArray]:
    """Step 4: how the state at `times` in a block follows from its samples and its first state.

    `times` are multiples of 1 / per_sample. Returns the weights of the window's samples,
    (time, sample, oscillator), and ln m for one sample, (oscillator,).
    """
    if scheme.bandlimited:
        per_sample = max(per_sample, _SINC_POINTS)
    angle = omega / per_sample
    doublings = max(0, int(np.ceil(np.log2(angle.max() / _SUBSTEP_RAD))))
    step = newmark_step(angle, scheme, doublings)

    # The response to one unit sample at time zero, from where its kernel begins.
    lead = max(scheme.halo, 1)
    grid = np.arange(-lead * per_sample, (BLOCK + scheme.halo) * per_sample + 1) / per_sample
    load = interpolation_kernel(grid, scheme.bandlimited)[:, None]
    unit_response = np.zeros((len(grid), len(omega)), dtype=complex)
    unit_response[1:] = load[:-1] * step.b0 + load[1:] * step.b1
    scan(unit_response, scan_multipliers(step.log_m, complex))

    def response_to_window(time: FloatArray) -> ComplexArray:
        """The state at each time that a unit value of each of the window's samples gives."""
        sample_times = np.arange(scheme.window) - scheme.halo
        lag = time[:, None] - sample_times
        grid_index = np.rint((lag + lead) * per_sample).astype(int)
        return unit_response[np.maximum(0, grid_index)]

    # What a sample did before the block began is already in the block's first state.
    log_m = step.log_m * per_sample
    decay = np.exp(times[:, None, None] * log_m)
    return response_to_window(times) - decay * response_to_window(np.zeros(1)), log_m
