"""Newmark's method for linear oscillators, as the textbook has it.

The notation is Chopra's, in Dynamics of Structures. An oscillator of mass m, damping c and
stiffness k stands on ground that accelerates by ü_g. Its displacement u from the ground obeys

    m ü + c u̇ + k u = p,  where p = -m ü_g.

This is the reference for the fast integrator in `blocks.py`, and the basis of `history.py`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pipeline.units import FloatArray


class Method(NamedTuple):
    """Newmark's two parameters, which say how the acceleration varies within a step."""

    beta: float
    gamma: float


AVERAGE_ACCELERATION = Method(beta=1 / 4, gamma=1 / 2)


class RelativeMotion(NamedTuple):
    """The motion of oscillators relative to the ground. Each array is (time, period)."""

    displacement: FloatArray
    velocity: FloatArray
    acceleration: FloatArray


def newmark(
    ground_acceleration: ArrayLike,
    dt_s: float,
    periods_s: ArrayLike,
    damping: float,
    *,
    initial_state: tuple[float, float] = (0.0, 0.0),
    method: Method = AVERAGE_ACCELERATION,
) -> RelativeMotion:
    """Take one step for each sample of the ground's acceleration, for all periods at once.

    `damping` is a fraction of critical, and `initial_state` the displacement and the velocity.
    Average acceleration lengthens a period by the share (ω dt)² / 12, so the step must be short.

    Half a cycle after a sudden constant load, the displacement is twice the static one:

    >>> motion = newmark(np.ones(501), 0.001, [1.0], damping=0)
    >>> (motion.displacement[-1] * (2 * np.pi) ** 2).round(4)
    array([-2.])
    """
    beta, gamma = method
    dt = dt_s
    omega = 2 * np.pi / np.asarray(periods_s, dtype=float)
    m = 1.0
    c = 2 * damping * omega * m
    k = omega**2 * m
    p = -m * np.asarray(ground_acceleration, dtype=float)

    # Initial calculations.
    u = np.empty((len(p), len(omega)))
    u_dot = np.empty_like(u)
    u_ddot = np.empty_like(u)
    u[0], u_dot[0] = initial_state
    u_ddot[0] = (p[0] - c * u_dot[0] - k * u[0]) / m
    k_hat = k + gamma / (beta * dt) * c + m / (beta * dt**2)
    a = m / (beta * dt) + gamma / beta * c
    b = m / (2 * beta) + dt * (gamma / (2 * beta) - 1) * c

    # Calculations for each time step.
    for i in range(len(p) - 1):
        delta_p_hat = (p[i + 1] - p[i]) + a * u_dot[i] + b * u_ddot[i]
        delta_u = delta_p_hat / k_hat
        delta_u_dot = (
            gamma / (beta * dt) * delta_u
            - gamma / beta * u_dot[i]
            + dt * (1 - gamma / (2 * beta)) * u_ddot[i]
        )
        u[i + 1] = u[i] + delta_u
        u_dot[i + 1] = u_dot[i] + delta_u_dot
        # Taken from the equation of motion, the acceleration gathers no rounding errors.
        u_ddot[i + 1] = (p[i + 1] - c * u_dot[i + 1] - k * u[i + 1]) / m
    return RelativeMotion(u, u_dot, u_ddot)
