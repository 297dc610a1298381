"""What an inventory says of a channel: where it stands, and how large a count is."""

from __future__ import annotations

import io
import warnings
from codecs import BOM_UTF8
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import obspy
from numpy.typing import NDArray

from pipeline.errors import InputError, is_our_own_error, one_line
from pipeline.formats import inventory_formats, seiscomp
from pipeline.limits import SURFACE_DEPTH_M
from pipeline.records import Header
from pipeline.units import find_unit

if TYPE_CHECKING:
    from obspy.core.inventory import Channel, Inventory, Response, ResponseStage, Station

_DERIVATIVES_TO_ACCELERATION = {"acceleration": 0, "velocity": 1, "length": 2}
# An accelerometer's gain is alike at these frequencies. A seismometer's differs tenfold.
_FLAT_BAND_HZ = (0.2, 2.0)
_FLAT_GAIN_RATIO = 2.0
_BROADBAND_CODES = ("BH", "HH", "CH")
SAME_GAIN = 1.05  # the ratio within which two sensitivities agree, as evalresp has it
_ARRAY_STEP_M = 2.0  # the sensors of a downhole array are at least this far below its top
_ON_GROUND_M = 1.0  # a sensor this near to its station's elevation stands on the ground
_VERTICAL_DIP_DEG = 45
_UNKNOWN_DEPTH_M = 123456.0  # what ObsPy gives a channel of a RESP file, which has no position


@dataclass(frozen=True)
class Sensor:
    """An ObsPy channel, with the station that it belongs to."""

    station: Station
    channel: Channel
    notes: tuple[str, ...] = ()  # on how it was chosen


class _Roots(NamedTuple):
    """The zeros and poles of an analogue transfer function."""

    zeros_hz: NDArray[np.complex128]
    poles_hz: NDArray[np.complex128]


def _parsed(data: bytes, inventory_format: inventory_formats.InventoryFormat) -> Inventory:
    if inventory_format is inventory_formats.SEED:
        data = inventory_formats.with_identifier_first(data)
    if inventory_format is inventory_formats.ARCLINK:
        data = seiscomp.with_clock_drift(data)
    if inventory_format in (inventory_formats.RESP, inventory_formats.STATION_TEXT):
        data = data.decode(errors="replace").replace("\r\n", "\n").encode()
    catalogue = obspy.read_inventory(
        io.BytesIO(data), format=inventory_format.obspy_name, check_compression=False
    )
    if inventory_format in (inventory_formats.ARCLINK, inventory_formats.SEISCOMP):
        seiscomp.set_gain_units(catalogue, data)
    return catalogue


@lru_cache(maxsize=8)
def inventory(data: bytes) -> Inventory:
    """ObsPy's inventory of a file's bytes, in any of `inventory_formats.FORMATS`."""
    inventory_format = inventory_formats.format_of(data)
    if b"<!ENTITY" in data:
        raise InputError(f"not valid {inventory_format.name} (its XML declares entities)")
    try:
        with warnings.catch_warnings(action="ignore"):
            return _parsed(data.removeprefix(BOM_UTF8), inventory_format)
    except Exception as error:
        if is_our_own_error(error):
            raise
        raise InputError(
            f"not valid {inventory_format.name}, as ObsPy reads it ({one_line(error)})"
        ) from error


def _depth_in_array_m(sensor: Sensor) -> float | None:
    """How far a sensor is below the top of its downhole array; None if it is in no such array.

    An array's location codes share a letter, as D0, D1 and D2 do, and its elevations differ.
    """
    letter = sensor.channel.location_code[:1]
    if not letter.isalpha():
        return None
    elevations_m = {
        float(channel.elevation)
        for channel in sensor.station
        if channel.location_code.startswith(letter)
    }
    is_downhole = letter == "D" or sensor.channel.elevation <= sensor.station.elevation
    if len(elevations_m) < 2 or not is_downhole:
        return None
    return max(elevations_m) - sensor.channel.elevation


def _placement(sensor: Sensor) -> str:
    """Where a sensor stands. A downhole sensor may state no depth, only a lower elevation."""
    if (sensor.channel.depth or 0) > SURFACE_DEPTH_M:
        return "borehole"
    if not sensor.channel.elevation:  # zero stands for unknown
        return "surface"
    depth_m = _depth_in_array_m(sensor)
    if depth_m is not None:
        return "borehole" if depth_m > _ARRAY_STEP_M else "surface"
    ground_m = sensor.station.elevation
    if not ground_m:
        return "surface"
    height_m = sensor.channel.elevation - ground_m
    if height_m < -SURFACE_DEPTH_M:
        return "borehole"
    has_sensor_on_ground = any(
        abs(channel.elevation - ground_m) < _ON_GROUND_M for channel in sensor.station
    )
    if has_sensor_on_ground and height_m > SURFACE_DEPTH_M:
        return "structural"
    return "surface"


def located(header: Header, sensor: Sensor | None) -> Header:
    """The header with the position and direction of an inventory's `sensor`, if there is one."""
    if sensor is None:
        return header
    channel = sensor.channel
    header = replace(header, notes=(*header.notes, *sensor.notes))
    if channel.depth != _UNKNOWN_DEPTH_M:
        site = replace(
            header.site,
            latitude=float(channel.latitude),
            longitude=float(channel.longitude),
            placement=_placement(sensor),
        )
        header = replace(header, site=site)
    if channel.dip is not None:
        header = replace(header, vertical=bool(abs(channel.dip) > _VERTICAL_DIP_DEG))
    if channel.azimuth is not None:
        header = replace(header, azimuth_deg=float(channel.azimuth))
    return header


def _stage_roots(stage: ResponseStage) -> _Roots | None:
    """The zeros and poles of a stage; None unless it is an analogue one."""
    transfer_function = getattr(stage, "pz_transfer_function_type", "")
    if "LAPLACE" not in transfer_function:
        return None
    zeros = np.array(stage.zeros, complex)
    poles = np.array(stage.poles, complex)
    if "HERTZ" in transfer_function:
        return _Roots(zeros, poles)
    return _Roots(zeros / (2 * np.pi), poles / (2 * np.pi))


def _sensor_roots(response: Response) -> _Roots | None:
    """The zeros and poles of the first stage, which is the sensor."""
    if not response.response_stages:
        return None
    return _stage_roots(response.response_stages[0])


def _analogue_roots(response: Response) -> _Roots | None:
    """The roots of all analogue stages, since a seismometer's may follow a plain gain."""
    zeros_hz: list[complex] = []
    poles_hz: list[complex] = []
    for stage in response.response_stages:
        roots = _stage_roots(stage)
        if roots is not None:
            zeros_hz.extend(roots.zeros_hz)
            poles_hz.extend(roots.poles_hz)
    if not poles_hz:
        return None
    return _Roots(np.array(zeros_hz, complex), np.array(poles_hz, complex))


def _acceleration_gain(roots: _Roots, derivatives: int, frequency_hz: float) -> float:
    """The counts for a unit of acceleration at one frequency, but for a constant factor."""
    numerator = np.abs(1j * frequency_hz - roots.zeros_hz).prod()
    denominator = np.abs(1j * frequency_hz - roots.poles_hz).prod()
    return float(numerator / denominator / frequency_hz**derivatives)


def _is_flat_to_acceleration(roots: _Roots, derivatives: int) -> bool:
    low_hz, high_hz = _FLAT_BAND_HZ
    low_gain = _acceleration_gain(roots, derivatives, low_hz)
    high_gain = _acceleration_gain(roots, derivatives, high_hz)
    return 1 / _FLAT_GAIN_RATIO < low_gain / high_gain < _FLAT_GAIN_RATIO


def is_seismometer(response: Response, label: str) -> bool:
    """Whether a response is of ground motion, and too far from flat to be an accelerometer's.

    `label` is the channel's SEED code, which decides when the response has no poles.
    """
    unit = find_unit(response.instrument_sensitivity.input_units or "")
    if unit is None or unit.quantity not in ("velocity", "length"):
        return False
    roots = _analogue_roots(response)
    if roots is None:
        # By SEED's codes, a broadband sensor is flat to 10 s, so its sensitivity alone will do.
        return unit.quantity == "velocity" and label[:2] in _BROADBAND_CODES
    return not _is_flat_to_acceleration(roots, _DERIVATIVES_TO_ACCELERATION[unit.quantity])


def natural_hz(response: Response) -> float:
    """A seismometer's natural frequency, below which its gain falls away.

    It is that of the slowest pair of poles, and zero if StationXML gives no pair.
    """
    roots = _analogue_roots(response)
    if roots is None or len(roots.poles_hz) < 2:
        return 0.0
    slowest_hz, next_hz = np.sort(np.abs(roots.poles_hz))[:2]
    return float(np.sqrt(slowest_hz * next_hz))


def _count_m_s2(response: Response, label: str) -> float:
    """An accelerometer's count in m/s². Its response may be from velocity or displacement."""
    sensitivity = response.instrument_sensitivity
    roots = _sensor_roots(response)
    unit = find_unit(sensitivity.input_units or "")
    not_acceleration = InputError(f"it records {sensitivity.input_units}, not acceleration")
    if unit is None or unit.quantity not in _DERIVATIVES_TO_ACCELERATION:
        raise not_acceleration
    derivatives = _DERIVATIVES_TO_ACCELERATION[unit.quantity]
    if derivatives and roots is None:
        raise not_acceleration
    lacks_frequency = derivatives and not sensitivity.frequency
    if not sensitivity.value or lacks_frequency:
        raise InputError(f"its inventory gives {label} a sensitivity of 0, or one at 0 Hz")
    if roots is not None and not _is_flat_to_acceleration(roots, derivatives):
        if derivatives:
            raise not_acceleration
        raise InputError("its response is no accelerometer's")
    omega = 2 * np.pi * (sensitivity.frequency or 1)
    return float(unit.si * omega**derivatives / sensitivity.value)


def _with_natural_frequency(header: Header, response: Response) -> Header:
    """Add the sensor's natural frequency and damping, from its slowest oscillating pole."""
    roots = _sensor_roots(response)
    if roots is None:
        return header
    oscillating_hz = [pole for pole in roots.poles_hz if pole.imag > 0]
    if not oscillating_hz:
        return header
    pole_hz = complex(min(oscillating_hz, key=abs))
    return replace(header, sensor_hz=abs(pole_hz), sensor_damping=-pole_hz.real / abs(pole_hz))


def _gain_notes(response: Response) -> list[str]:
    """A note, if the product of the stages' gains is not the stated sensitivity."""
    gains = [stage.stage_gain for stage in response.response_stages]
    if len(gains) < 2 or not all(gains):
        return []
    ratio = abs(np.prod(gains) / response.instrument_sensitivity.value)
    if max(ratio, 1 / ratio) > SAME_GAIN**2:
        return [f"StationXML's stages give {ratio:.3g} times its sensitivity, which was used"]
    return []


def with_sensor(header: Header, response: Response) -> tuple[Header, float]:
    """The header of a raw channel with its sensor's poles, and the size of a count in m/s²."""
    count_m_s2 = _count_m_s2(response, header.label)
    header = _with_natural_frequency(header, response)
    notes = (*header.notes, *_gain_notes(response))
    return replace(header, correction="raw", notes=notes), count_m_s2
