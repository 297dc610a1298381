"""A pair of horizontals, turned to other directions: those of a fault, or of a ray."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.errors import InputError
from pipeline.measures.alignment import LEAST_MENDABLE_SKEW_DEG
from pipeline.measures.components import on_one_clock
from pipeline.records import Channel, Header, Record, angle_between_deg
from pipeline.units import FloatArray


class Axis(NamedTuple):
    label: str
    azimuth_deg: float  # clockwise from north


Axes = tuple[Axis, Axis]


def fault_axes(strike_deg: float) -> Axes:
    """Fault-normal points to the right of the strike, where a dipping fault's hanging wall is."""
    return Axis("FN", (strike_deg + 90) % 360), Axis("FP", strike_deg % 360)


def ray_axes(back_azimuth_deg: float) -> Axes:
    """Radial points away from the epicentre, and transverse 90 degrees clockwise, as in ObsPy."""
    return Axis("R", (back_azimuth_deg + 180) % 360), Axis("T", (back_azimuth_deg + 270) % 360)


def axes_from(azimuth_deg: float) -> Axes:
    """One along an azimuth, and one 90 degrees clockwise. Their labels are their azimuths."""
    first_deg = round(azimuth_deg % 360, 2)
    second_deg = round((azimuth_deg + 90) % 360, 2)
    return Axis(f"{first_deg:g}", first_deg), Axis(f"{second_deg:g}", second_deg)


def _north_and_east(azimuth_deg: float) -> list[float]:
    return [math.cos(math.radians(azimuth_deg)), math.sin(math.radians(azimuth_deg))]


def _directions_of(horizontals: tuple[Channel, ...]) -> FloatArray:
    """Each channel's direction, as a row of its north and east parts."""
    if len(horizontals) != 2:
        raise InputError("it does not have two horizontals")
    first, second = (channel.header for channel in horizontals)
    if first.azimuth_deg is None or second.azimuth_deg is None:
        raise InputError(
            f"the azimuths of {first.label} and {second.label} are not known; "
            "give them as direction in --metadata"
        )
    angle_deg = angle_between_deg(first, second) or 0
    if angle_deg < LEAST_MENDABLE_SKEW_DEG:
        raise InputError(f"its horizontals are {angle_deg:.0f} degrees apart, not 90")
    if first.scale_factor != second.scale_factor:
        raise InputError("its horizontals have been scaled by different factors")
    return np.array([_north_and_east(first.azimuth_deg), _north_and_east(second.azimuth_deg)])


def _shared_header(first: Header, second: Header) -> Header:
    """A turned channel has the faults of both, and the narrower of their bands."""

    def known(name: str) -> list[float]:
        return [getattr(header, name) for header in (first, second) if getattr(header, name)]

    return replace(
        first,
        faults=tuple(dict.fromkeys(first.faults + second.faults)),
        notes=tuple(dict.fromkeys(first.notes + second.notes)),
        low_hz=max(known("low_hz"), default=None),
        usable_hz=max(known("usable_hz"), default=None),
        high_hz=min(known("high_hz"), default=None),
        highest_usable_hz=min(known("highest_usable_hz"), default=None),
    )


def _mixed(pair: list[Channel], weights: FloatArray, axis: Axis) -> Channel:
    first, second = pair

    def mix(of_first: FloatArray | None, of_second: FloatArray | None) -> FloatArray | None:
        if of_first is None or of_second is None:
            return None
        return weights[0] * of_first + weights[1] * of_second

    headers = [first.header, second.header]
    header = replace(
        _shared_header(*headers),
        label=axis.label,
        azimuth_deg=axis.azimuth_deg,
        initial_velocity_m_s=float(weights @ [old.initial_velocity_m_s for old in headers]),
        initial_displacement_m=float(weights @ [old.initial_displacement_m for old in headers]),
    )
    return Channel(
        acceleration_m_s2=weights @ [first.acceleration_m_s2, second.acceleration_m_s2],
        dt_s=first.dt_s,
        header=header,
        source="; ".join(dict.fromkeys([first.source, second.source])),
        velocity_m_s=mix(first.velocity_m_s, second.velocity_m_s),
        displacement_m=mix(first.displacement_m, second.displacement_m),
    )


def turned(record: Record, axes: Axes) -> Record:
    """The record with its horizontals along these axes. They need not have been at right angles."""
    to_north_and_east = np.linalg.inv(_directions_of(record.horizontals))
    pair = on_one_clock(record.horizontals)
    channels = [
        _mixed(pair, _north_and_east(axis.azimuth_deg) @ to_north_and_east, axis) for axis in axes
    ]
    return replace(record, channels=(*channels, *record.channels[2:]))
