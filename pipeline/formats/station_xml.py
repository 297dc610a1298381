"""What StationXML says of a channel: where it stands, and how large a count is."""

import io
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import obspy

from pipeline.errors import InputError, one_line
from pipeline.limits import SURFACE_DEPTH_M
from pipeline.records import Header
from pipeline.units import find_unit

_DERIVATIVES = {"acceleration": 0, "velocity": 1, "length": 2}  # that lead to acceleration
# An accelerometer's gain is alike at these frequencies. A seismometer's differs tenfold.
_FLAT_BAND_HZ = (0.2, 2.0)
_SAME_GAIN = 1.05  # the ratio within which two sensitivities agree, as evalresp has it
_ARRAY_STEP_M = 2.0  # the sensors of a downhole array are at least this far below its top


@dataclass(frozen=True)
class Sensor:
    """An ObsPy channel, with the station that it belongs to."""

    station: Any
    channel: Any


@lru_cache(maxsize=8)
def inventory(xml: bytes) -> Any:
    if b"<!ENTITY" in xml:
        raise InputError("its XML declares entities, which StationXML never does")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return obspy.read_inventory(io.BytesIO(xml), format="STATIONXML")
    except Exception as error:
        raise InputError(f"not valid StationXML ({one_line(error)})") from error


def find_sensor(stats: Any, inventories: Iterable[Any]) -> Sensor | None:
    """The channel, with a sensitivity, that recorded a trace; None if no inventory has it."""
    wanted = {key: stats[key] for key in ("location", "channel")} | {"time": stats.starttime}
    sensors = [
        Sensor(station, channel)
        for candidate in inventories
        for network in candidate.select(stats.network, stats.station, time=stats.starttime)
        for station in network
        for channel in station.select(**wanted)
        if channel.response and channel.response.instrument_sensitivity
    ]
    gains = [abs(each.channel.response.instrument_sensitivity.value or 0) for each in sensors]
    if gains and max(gains) > _SAME_GAIN * min(gains):
        raise InputError(
            f"StationXML gives it two sensitivities at once, {min(gains):.4g} and {max(gains):.4g}"
        )
    return next(iter(sensors), None)


def _placement(sensor: Sensor) -> str:
    """A downhole sensor may state no depth, and show it only by its elevation."""
    channel, station = sensor.channel, sensor.station
    if (channel.depth or 0) > SURFACE_DEPTH_M:
        return "borehole"
    if not channel.elevation:  # zero stands for unknown
        return "surface"
    letter = channel.location_code[:1]
    array = [other for other in station if letter.isalpha() and other.location_code[:1] == letter]
    if len({float(other.elevation) for other in array}) > 1:  # such as D0, D1, D2
        below_top_m = max(other.elevation for other in array) - channel.elevation
        if letter == "D" or channel.elevation <= station.elevation:
            return "borehole" if below_top_m > _ARRAY_STEP_M else "surface"
    height_m = channel.elevation - station.elevation
    if station.elevation and height_m < -SURFACE_DEPTH_M:
        return "borehole"
    on_ground = any(abs(other.elevation - station.elevation) < 1 for other in station)
    return (
        "structural"
        if on_ground and station.elevation and height_m > SURFACE_DEPTH_M
        else "surface"
    )


def located(header: Header, sensor: Sensor | None) -> Header:
    """The header with StationXML's position and direction."""
    if sensor is None:
        return header
    channel = sensor.channel
    vertical = header.vertical if channel.dip is None else abs(channel.dip) > 45
    site = replace(
        header.site,
        latitude=float(channel.latitude),
        longitude=float(channel.longitude),
        placement=_placement(sensor),
    )
    azimuth_deg = header.azimuth_deg if channel.azimuth is None else float(channel.azimuth)
    return replace(header, site=site, vertical=bool(vertical), azimuth_deg=azimuth_deg)


def _roots_of(stage: Any) -> tuple[Any, Any] | None:
    """The zeros and poles of an analogue stage, in Hz."""
    kind = getattr(stage, "pz_transfer_function_type", "")
    if "LAPLACE" not in kind:
        return None
    cycle = 1 if "HERTZ" in kind else 2 * np.pi
    return np.array(stage.zeros, complex) / cycle, np.array(stage.poles, complex) / cycle


def _roots_hz(response: Any) -> tuple[Any, Any] | None:
    """Those of the sensor's own stage."""
    return _roots_of(response.response_stages[0]) if response.response_stages else None


def _acceleration_gain(roots_hz: tuple[Any, Any], derivatives: int, frequency_hz: float) -> float:
    """In proportion to counts for a unit of acceleration."""
    zeros, poles = (np.abs(1j * frequency_hz - roots).prod() for roots in roots_hz)
    return float(zeros / poles / frequency_hz**derivatives)


def _analogue_roots_hz(response: Any) -> tuple[Any, Any] | None:
    """Those of every stage before the digitiser, for a seismometer's may follow a plain gain."""
    found = [roots for stage in response.response_stages if (roots := _roots_of(stage))]
    zeros, poles = (np.concatenate([[], *(roots[part] for roots in found)]) for part in (0, 1))
    return (zeros, poles) if len(poles) else None


def is_seismometer(response: Any, label: str) -> bool:
    """Whether a response is of ground motion, and too far from flat to be an accelerometer's."""
    unit = find_unit(response.instrument_sensitivity.input_units or "")
    derivatives = _DERIVATIVES.get(unit.quantity) if unit else None
    if not derivatives:
        return False
    if not (roots_hz := _analogue_roots_hz(response)):
        # By SEED's codes, a broadband sensor is flat to 10 s, so its sensitivity alone will do.
        return derivatives == 1 and label[:2] in ("BH", "HH", "CH")
    low, high = (_acceleration_gain(roots_hz, derivatives, hz) for hz in _FLAT_BAND_HZ)
    return not 0.5 < low / high < 2


def natural_hz(response: Any) -> float:
    """A seismometer's corner, below which it goes deaf: that of its slowest pair of poles.

    Zero if StationXML gives none.
    """
    poles = np.sort(np.abs((_analogue_roots_hz(response) or ((), ()))[1]))
    return float(np.sqrt(poles[0] * poles[1])) if len(poles) > 1 else 0.0


def _count_m_s2(response: Any, label: str) -> float:
    """An accelerometer's response may be stated from velocity or displacement."""
    sensitivity, roots_hz = response.instrument_sensitivity, _roots_hz(response)
    unit = find_unit(sensitivity.input_units or "")
    derivatives = _DERIVATIVES.get(unit.quantity) if unit else None
    refusal = InputError(f"it records {sensitivity.input_units}, not acceleration")
    if unit is None or derivatives is None or (derivatives and not roots_hz):
        raise refusal
    if not sensitivity.value or (derivatives and not sensitivity.frequency):
        raise InputError(f"its StationXML gives {label} a sensitivity of 0, or one at 0 Hz")
    if roots_hz:
        low, high = (_acceleration_gain(roots_hz, derivatives, hz) for hz in _FLAT_BAND_HZ)
        if not 0.5 < low / high < 2:
            raise refusal if derivatives else InputError("its response is no accelerometer's")
    omega = 2 * np.pi * (sensitivity.frequency or 1)
    return float(unit.si * omega**derivatives / sensitivity.value)


def with_sensor(header: Header, response: Any) -> tuple[Header, float]:
    """The header of a raw channel with its sensor's poles, and the size of a count in m/s²."""
    count_m_s2, roots_hz = _count_m_s2(response, header.label), _roots_hz(response)
    if roots_hz and (poles := [pole for pole in roots_hz[1] if pole.imag > 0]):
        pole = complex(min(poles, key=abs))
        header = replace(header, sensor_hz=abs(pole), sensor_damping=-pole.real / abs(pole))
    gains = [stage.stage_gain for stage in response.response_stages]
    if len(gains) > 1 and all(gains):
        ratio = abs(np.prod(gains) / response.instrument_sensitivity.value)
        if max(ratio, 1 / ratio) > _SAME_GAIN**2:
            note = f"StationXML's stages give {ratio:.3g} times its sensitivity, which was used"
            header = replace(header, notes=(*header.notes, note))
    return replace(header, correction="raw"), count_m_s2
