"""Rx and Ry0, by the coordinates GC2 of Spudich and Chiou (2015), USGS OFR 2015-1028.

A trace is a strand's top edge, (vertex, 2), in km east and north. The fault dips to its right.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipeline.units import FloatArray

_ON_THE_LINE_KM = 1e-6


def _concordant(traces: Sequence[FloatArray]) -> tuple[list[FloatArray], FloatArray]:
    """The traces, all running the way that most of their length does; and the farthest two ends."""
    ends = np.vstack([trace[[0, -1]] for trace in traces])
    apart_km = np.linalg.norm(ends[:, None] - ends, axis=2)
    farthest = ends[list(np.unravel_index(apart_km.argmax(), apart_km.shape))]
    runs = np.array([(trace[-1] - trace[0]) @ (farthest[1] - farthest[0]) for trace in traces])
    if runs.sum() < 0:
        runs = -runs
        farthest = farthest[::-1]
    by_trace = zip(traces, runs, strict=True)
    return [trace if run >= 0 else trace[::-1] for trace, run in by_trace], farthest


class _Coordinates(NamedTuple):
    across_km: FloatArray  # T
    along_km: FloatArray  # U
    strike_deg: FloatArray


def _coordinates(
    traces: Sequence[FloatArray], first_end: FloatArray, sites_km: FloatArray
) -> _Coordinates:
    """The segments' own coordinates and directions, weighted by their nearness to each site."""
    strike = np.sum([trace[-1] - trace[0] for trace in traces], axis=0)
    strike /= np.linalg.norm(strike)
    weights, across_km, along_km, eastward, northward = np.zeros((5, len(sites_km)))
    for trace in traces:
        offset_km = (trace[0] - first_end) @ strike
        for start, step in zip(trace[:-1], np.diff(trace, axis=0), strict=True):
            length_km = np.linalg.norm(step)
            if not length_km:
                continue
            east, north = step / length_km
            u_km = (sites_km - start) @ [east, north]
            t_km = (sites_km - start) @ [north, -east]
            # The angle that the segment subtends, over t. On the segment it outweighs all others.
            t_km = np.where(np.abs(t_km) < _ON_THE_LINE_KM, _ON_THE_LINE_KM, t_km)
            weight = np.arctan2(length_km * t_km, t_km**2 + u_km * (u_km - length_km)) / t_km
            weights += weight
            across_km += weight * t_km
            along_km += weight * (u_km + offset_km)
            eastward += weight * east
            northward += weight * north
            offset_km += length_km
    strike_deg = np.degrees(np.arctan2(eastward, northward)) % 360
    return _Coordinates(across_km / weights, along_km / weights, strike_deg)


def local_strikes_deg(traces: Sequence[FloatArray], sites_km: FloatArray) -> FloatArray:
    """Beside the fault, the strike of its nearest part; far from it, that of the whole."""
    traces, ends = _concordant(traces)
    return _coordinates(traces, ends[0], sites_km).strike_deg


def rx_and_ry0_km(
    traces: Sequence[FloatArray], sites_km: FloatArray
) -> tuple[FloatArray, FloatArray]:
    traces, ends = _concordant(traces)
    rx_km, along_km, _ = _coordinates(traces, ends[0], sites_km)
    ends_along_km = _coordinates(traces, ends[0], ends).along_km
    beyond_km = np.maximum(ends_along_km.min() - along_km, along_km - ends_along_km.max())
    return rx_km, beyond_km.clip(0)
