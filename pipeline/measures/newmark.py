"""Newmark-beta steps, composed into matrices that advance a whole block of samples at once.

A Newmark step is linear, so for each oscillator it reduces to one complex recurrence,
z' = m z + b0 a + b1 a', whose real part is the response. Two steps compose into one of the
same form, which makes thousands of sub-steps a sample as cheap as a dozen. Time is counted in
samples throughout: `omega` is in radians a sample.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.units import FloatArray

ComplexArray = NDArray[np.complexfloating[Any, Any]]

BLOCK = 32
# A Kaiser-windowed sinc of this size is flat to 0.8 x Nyquist and 100 dB down from 1.2 x Nyquist.
# Less would let an undamped oscillator above Nyquist resonate with the kernel's images.
_SINC_HALF_WIDTH = 16
_KAISER_BETA = 10.0
# Newmark's period error is (omega h)² / 12: under 0.001 rad after 100,000 undamped cycles.
_SUBSTEP_RAD = 1e-4


@dataclass(frozen=True)
class Scheme:
    """Everything but the frequency that decides an oscillator's operators."""

    damping: float
    absolute: bool  # absolute acceleration, not pseudo-acceleration
    bandlimited: bool
    beta: float
    gamma: float

    @property
    def halo(self) -> int:
        """How many samples before its start a block's response depends on."""
        return _SINC_HALF_WIDTH if self.bandlimited else 0

    @property
    def window(self) -> int:
        """How many samples a block's response depends on."""
        return BLOCK + max(2 * self.halo, 1)


def newmark_step(
    angle: FloatArray, scheme: Scheme, doublings: int
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """(ln m, b0, b1) of a step of `angle` = omega h, made of 2**doublings Newmark sub-steps."""
    h = (angle / 2**doublings)[:, None]
    zeta, beta, gamma = scheme.damping, scheme.beta, scheme.gamma
    # The step applied to unit values of omega² u, omega v and the load at its two ends.
    u, v, load, next_load = np.eye(4)
    acceleration = load - 2 * zeta * v - u
    du = h * v + h**2 * (0.5 - beta) * acceleration
    dv = h * (1 - gamma) * acceleration
    following = (next_load - 2 * zeta * (v + dv) - (u + du)) / (
        1 + 2 * zeta * gamma * h + beta * h**2
    )
    change = np.stack([du + beta * h**2 * following, dv + gamma * h * following], axis=1)

    # Working with m - 1 keeps the digits that m itself would lose in a tiny step.
    values, vectors = np.linalg.eig(change[:, :, :2])
    each, upper = np.arange(len(angle)), values.imag.argmax(axis=1)
    output = np.array([1.0, 2 * zeta * scheme.absolute])
    scale = 2 * vectors[each, :, upper] @ output
    to_mode = np.linalg.inv(vectors)[each, upper] * scale[:, None]
    b0, b1 = np.einsum("ps,psl->lp", to_mode, change[:, :, 2:])
    excess = values[each, upper]
    log_modulus = 0.5 * np.log1p(2 * excess.real + np.abs(excess) ** 2)
    log_m = log_modulus + 1j * np.angle(1 + excess)
    for _ in range(doublings):
        m = np.exp(log_m)
        middle = (m * b1 + b0) / 2
        log_m, b0, b1 = 2 * log_m, m * b0 + middle, b1 + middle
    return log_m, b0, b1


def scan_multipliers(log_m: ComplexArray, dtype: Any) -> ComplexArray:
    """m, m², m⁴ ... each rounded once, so that single precision does not drift in phase."""
    return flushed(np.exp(log_m * 2.0 ** np.arange(24)[:, None]), dtype)


def scan(z: ComplexArray, multipliers: ComplexArray) -> None:
    """Turn inputs f[n] into the states z[n] = m z[n-1] + f[n], in place and in log depth."""
    count = len(z)
    levels = range(count.bit_length() - 1)
    for level in levels:
        gap = 1 << level
        z[2 * gap - 1 :: 2 * gap] += z[gap - 1 : count - gap : 2 * gap] * multipliers[level]
    for level in reversed(levels):
        gap = 1 << level
        z[3 * gap - 1 :: 2 * gap] += z[2 * gap - 1 : count - gap : 2 * gap] * multipliers[level]


def flushed(values: NDArray[Any], dtype: Any) -> NDArray[Any]:
    """Cast, without the denormal numbers that slow a matrix product many times over."""
    return np.ascontiguousarray(np.where(np.abs(values) < 1e-20, 0, values), dtype=dtype)


def _kernel(time: FloatArray, scheme: Scheme) -> FloatArray:
    """The motion between samples that one unit sample at time zero stands for."""
    if not scheme.bandlimited:
        return np.maximum(0.0, 1 - np.abs(time))
    inside = np.maximum(0.0, 1 - (time / _SINC_HALF_WIDTH) ** 2)
    return (
        np.sinc(time) * np.i0(_KAISER_BETA * np.sqrt(inside)) / np.i0(_KAISER_BETA) * (inside > 0)
    )


def block_response(
    omega: FloatArray, scheme: Scheme, times: FloatArray, per_sample: int
) -> tuple[ComplexArray, ComplexArray]:
    """How the state at `times` in a block follows from its samples and its starting state.

    `times` are multiples of 1 / per_sample. Returns the weights of the window's samples,
    (time, sample, oscillator), and ln m for one sample, (oscillator,).
    """
    per_sample = max(per_sample, 64 if scheme.bandlimited else 1)
    angle = omega / per_sample
    doublings = max(0, int(np.ceil(np.log2(angle.max() / _SUBSTEP_RAD))))
    log_m, b0, b1 = newmark_step(angle, scheme, doublings)

    reach = max(scheme.halo, 1)
    grid = np.arange(-reach * per_sample, (BLOCK + scheme.halo) * per_sample + 1) / per_sample
    load = _kernel(grid, scheme)[:, None]
    impulse = np.zeros((len(grid), len(omega)), dtype=complex)
    impulse[1:] = load[:-1] * b0 + load[1:] * b1
    scan(impulse, scan_multipliers(log_m, complex))

    def after(time: FloatArray) -> ComplexArray:
        lag = time[:, None] - (np.arange(scheme.window) - scheme.halo)
        return impulse[np.maximum(0, np.rint((lag + reach) * per_sample).astype(int))]

    log_m = log_m * per_sample
    # What a sample did before the block began is already in the starting state.
    decay = np.exp(times[:, None, None] * log_m)
    return after(times) - decay * after(np.zeros(1)), log_m
