"""Peaks of a two-component motion along every horizontal direction: RotD50 and RotD100."""

import numpy as np

from pipeline.units import FloatArray

_ANGLES_RAD = np.radians(np.arange(180))
DIRECTIONS = np.stack([np.cos(_ANGLES_RAD), np.sin(_ANGLES_RAD)], axis=1)  # (direction, 2)
_OUTLINE_DIRECTIONS = DIRECTIONS[::45].astype(np.float32)
_CHUNK_POINTS = 4096  # So many points are rotated at a time, to bound the memory.
_ROUNDING = 1e-6


def rotated_peaks(points: FloatArray) -> FloatArray:
    """The peak of points, (2, n), along each whole degree."""
    peaks = np.zeros(len(DIRECTIONS))
    for start in range(0, points.shape[1], _CHUNK_POINTS):
        rotated = DIRECTIONS @ points[:, start : start + _CHUNK_POINTS]
        np.maximum(peaks, np.abs(rotated).max(axis=1), out=peaks)
    return peaks


def outline_peaks(points: FloatArray) -> FloatArray:
    """Lower bounds on the peaks, (direction, series), of points shaped (2, point, series).

    They are the peaks of only four points: the outermost along 0, 45, 90 and 135 degrees.
    """
    by_series = points.transpose(2, 0, 1)
    outermost = np.abs(_OUTLINE_DIRECTIONS @ np.ascontiguousarray(by_series)).argmax(axis=2)
    corners = np.take_along_axis(by_series, outermost[:, None, :], axis=2)
    rotated_corners = corners.transpose(0, 2, 1) @ DIRECTIONS.T
    return np.abs(rotated_corners).max(axis=1).T


def median_floor(points: FloatArray) -> FloatArray:
    """A radius inside which no point of (2, point, series) can affect RotD50 or RotD100."""
    lower_median = len(DIRECTIONS) // 2 - 1
    return np.partition(outline_peaks(points), lower_median, axis=0)[lower_median]


def median_and_largest(peaks: FloatArray) -> FloatArray:
    """RotD50 and RotD100, from peaks whose first axis is the direction."""
    return np.stack([np.median(peaks, axis=0), peaks.max(axis=0)])


def rotd_of_samples(pair: FloatArray) -> FloatArray:
    """RotD50 and RotD100 of two series, (2, n), taken at their samples."""
    floor = median_floor(pair[:, :, None])[0] * (1 - _ROUNDING)
    can_matter = (pair**2).sum(axis=0) >= floor**2
    return median_and_largest(rotated_peaks(pair[:, can_matter]))
