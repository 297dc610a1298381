"""The accelerations that users hand to `response_spectrum` and `response_history`."""

import sys

import numpy as np

from pipeline.arguments import float_array
from pipeline.errors import InputError, check_choice
from pipeline.records import Channel, Record
from pipeline.units import FloatArray


def _without_obspy_wrapping(acceleration: object) -> object:
    """The samples of an ObsPy trace or stream, with their masks; anything else as it is."""
    obspy = sys.modules.get("obspy")  # If it is not imported, this is none of its objects.
    if obspy is None:
        return acceleration
    if isinstance(acceleration, obspy.Trace):
        return acceleration.data
    if isinstance(acceleration, obspy.Stream) and len(acceleration) == 1:
        return acceleration[0].data
    if isinstance(acceleration, list | tuple | obspy.Stream) and len(acceleration) == 2:
        return [_without_obspy_wrapping(series) for series in acceleration]
    return acceleration


def checked_acceleration(acceleration: object) -> FloatArray:
    """An array of finite numbers, of any shape."""
    if isinstance(acceleration, Record | Channel):
        raise InputError(
            f"acceleration is an array, not a {type(acceleration).__name__}: give a corrected "
            "channel's acceleration_m_s2, or use compute_spectra"
        )
    samples = float_array("acceleration", _without_obspy_wrapping(acceleration))
    if not np.isfinite(samples).all():
        raise InputError("acceleration holds a value that is not a finite number")
    return samples


def is_bandlimited(interpolation: object) -> bool:
    """Whether the argument `interpolation` asks for a smooth curve, or else for straight lines."""
    choice = check_choice("interpolation", interpolation, ("bandlimited", "linear"))
    return choice == "bandlimited"
