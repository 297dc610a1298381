"""Bringing a series to rest at its end, as an analysis program will integrate it."""

import numpy as np

from pipeline.units import FloatArray


def _end_state(acceleration: FloatArray, dt_s: float) -> FloatArray:
    """The last velocity and displacement, (..., 2), from rest and with straight lines between."""
    weights = np.full(count := acceleration.shape[-1], dt_s)
    weights[[0, -1]] /= 2
    return acceleration @ np.column_stack([weights, weights * dt_s * np.arange(count)[::-1]])


def brought_to_rest(acceleration: FloatArray, dt_s: float) -> FloatArray:
    """By the two slowest smooth changes that can do it: a cycle in the whole length."""
    phase = np.linspace(0, np.pi, acceleration.shape[-1])
    shapes = np.array([np.sin(phase) ** 2, np.sin(phase) ** 2 * np.cos(phase)])
    undoing = np.linalg.solve(_end_state(shapes, dt_s), shapes)
    return acceleration - _end_state(acceleration, dt_s) @ undoing
