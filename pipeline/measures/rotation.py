"""Peaks of a two-component motion along every horizontal direction: RotD50 and RotD100."""

import numpy as np

from pipeline.units import FloatArray

_ANGLES = np.radians(np.arange(180))
DIRECTIONS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1)
_OUTLINE = DIRECTIONS[::45].astype(np.float32)


def rotated_peaks(points: FloatArray) -> FloatArray:
    """The peak of points (2, n) along each whole degree."""
    peaks = np.zeros(len(DIRECTIONS))
    for start in range(0, points.shape[1], 4096):
        along = DIRECTIONS @ points[:, start : start + 4096]
        np.maximum(peaks, np.abs(along).max(axis=1), out=peaks)
    return peaks


def outline_peaks(values: FloatArray) -> FloatArray:
    """Lower bounds, (direction, series), from four outermost points of (2, point, series)."""
    series = values.transpose(2, 0, 1)
    outermost = np.abs(_OUTLINE @ np.ascontiguousarray(series)).argmax(axis=2)
    corners = np.take_along_axis(series, outermost[:, None, :], axis=2)
    return np.abs(corners.transpose(0, 2, 1) @ DIRECTIONS.T).max(axis=1).T


def middle_floor(values: FloatArray) -> FloatArray:
    """A radius inside which no point of (2, point, series) can affect RotD50 or RotD100."""
    middle = len(DIRECTIONS) // 2 - 1
    return np.partition(outline_peaks(values), middle, axis=0)[middle]


def middle_and_largest(peaks: FloatArray) -> FloatArray:
    return np.stack([np.median(peaks, axis=0), peaks.max(axis=0)])


def rotd_of_samples(pair: FloatArray) -> FloatArray:
    """RotD50 and RotD100 of two series, (2, n), taken at their samples."""
    floor = middle_floor(pair[:, :, None])[0] * (1 - 1e-6)
    return middle_and_largest(rotated_peaks(pair[:, (pair**2).sum(axis=0) >= floor**2]))
