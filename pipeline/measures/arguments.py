"""The accelerations that users hand to `response_spectrum` and `response_history`."""

import math
import sys
from typing import TYPE_CHECKING

import numpy as np

from pipeline.arguments import float_array
from pipeline.errors import InputError, check_choice, warn
from pipeline.records import Channel, Record
from pipeline.settings import checked_step_s
from pipeline.units import FloatArray

if TYPE_CHECKING:
    from obspy import Trace


def _samples_of(trace: "Trace", dt_s: float) -> object:
    """What the trace itself says of its samples must not be passed over in silence."""
    if not math.isclose(trace.stats.delta, dt_s, rel_tol=1e-4):
        warn(f"{trace.id}: dt_s is {dt_s:g} s, and its stats.delta {trace.stats.delta:g} s")
    if trace.stats.calib != 1:
        warn(
            f"{trace.id}: its samples are taken as they are, without its calib of "
            f"{trace.stats.calib:g}; correct_record gives them corrected, in m/s²"
        )
    return trace.data


def _without_obspy_wrapping(acceleration: object, dt_s: float) -> object:
    """The samples of an ObsPy trace or stream, with their masks; anything else as it is."""
    obspy = sys.modules.get("obspy")  # If it is not imported, this is none of its objects.
    if obspy is None:
        return acceleration
    if isinstance(acceleration, obspy.Trace):
        return _samples_of(acceleration, dt_s)
    if isinstance(acceleration, obspy.Stream) and len(acceleration) == 1:
        return _samples_of(acceleration[0], dt_s)
    if isinstance(acceleration, list | tuple | obspy.Stream) and len(acceleration) == 2:
        return [_without_obspy_wrapping(series, dt_s) for series in acceleration]
    return acceleration


def checked_acceleration(acceleration: object, dt_s: object) -> FloatArray:
    """An array of finite numbers, of any shape."""
    if isinstance(acceleration, Record | Channel):
        raise InputError(
            f"acceleration is an array, not a {type(acceleration).__name__}: give a corrected "
            "channel's acceleration_m_s2, or use compute_spectra"
        )
    samples = float_array(
        "acceleration", _without_obspy_wrapping(acceleration, checked_step_s(dt_s))
    )
    if not np.isfinite(samples).all():
        raise InputError("acceleration holds a value that is not a finite number")
    return samples


def is_bandlimited(interpolation: object) -> bool:
    """Whether the argument `interpolation` asks for a smooth curve, or else for straight lines."""
    choice = check_choice("interpolation", interpolation, ("bandlimited", "linear"))
    return choice == "bandlimited"
