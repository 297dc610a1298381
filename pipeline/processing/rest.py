"""Bringing a series to rest at its end, as an analysis program will integrate it."""

import numpy as np

from pipeline.units import FloatArray


def _end_state(acceleration: FloatArray, dt_s: float) -> FloatArray:
    """The last velocity and displacement, (..., 2), from rest and with straight lines between."""
    count = acceleration.shape[-1]
    velocity_weights = np.full(count, dt_s)
    velocity_weights[[0, -1]] /= 2
    steps_to_the_end = np.arange(count)[::-1]
    displacement_weights = velocity_weights * dt_s * steps_to_the_end
    return acceleration @ np.column_stack([velocity_weights, displacement_weights])


def brought_to_rest(acceleration: FloatArray, dt_s: float) -> FloatArray:
    """The acceleration, changed so that its velocity and displacement end at zero.

    The change is a sum of the two slowest smooth shapes that can do it, each about one cycle in
    the whole length.
    """
    phase = np.linspace(0, np.pi, acceleration.shape[-1])
    bump = np.sin(phase) ** 2
    shapes = np.array([bump, bump * np.cos(phase)])
    # The first of these ends with a unit velocity alone, and the second with a unit displacement.
    unit_shapes = np.linalg.solve(_end_state(shapes, dt_s), shapes)
    return acceleration - _end_state(acceleration, dt_s) @ unit_shapes
