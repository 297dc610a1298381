"""A velocity sensor's counts as acceleration, through its response."""

import warnings
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING

from obspy import Trace

from pipeline.errors import InputError, is_our_own_error, one_line
from pipeline.formats.plugin import check_finite
from pipeline.formats.station_xml import natural_hz
from pipeline.records import Channel
from pipeline.units import find_unit

if TYPE_CHECKING:
    from obspy.core.inventory import Response

# As shares of the Nyquist frequency. A recorder's own filter begins near 0.8 of it, and dividing
# by that filter would only raise noise.
_FLAT_TO = 0.8
_NOTHING_FROM = 0.9
_LOWEST_HZ = 0.004
_BROADBAND_HZ = 0.1  # a broadband sensor whose poles are not known is trusted down to this
_TAPER_S = 1.0  # at both ends
_MOST_TAPERED = 0.1  # as a share of a short record
_BELOW_CORNER = 4.0  # so far below its corner, a seismometer's gain has fallen 16 times
_SI_UNITS = {"length": "M", "velocity": "M/S", "acceleration": "M/S**2"}  # as ObsPy spells them


def _flat_response(response: "Response") -> "Response":
    """A response that is flat to velocity, in place of one that states only a sensitivity."""
    from obspy.core.inventory import Response

    sensitivity = response.instrument_sensitivity
    unit = find_unit(sensitivity.input_units)
    gain = sensitivity.value
    if unit:
        gain = gain / unit.si
    return Response.from_paz([], [], gain, input_units="M/S", output_units="COUNTS")


def _in_metres(response: "Response") -> "Response":
    """The response from metres, since ObsPy knows few other lengths and may take them for that."""
    sensitivity = response.instrument_sensitivity
    sensor_unit = find_unit(response.response_stages[0].input_units or "")
    if sensor_unit is None or sensor_unit.quantity not in _SI_UNITS:
        sensor_unit = find_unit(sensitivity.input_units)
    if sensor_unit is None:
        return response
    in_metres = deepcopy(response)
    sensor = in_metres.response_stages[0]
    sensor.input_units = _SI_UNITS[sensor_unit.quantity]
    if sensor.stage_gain:
        sensor.stage_gain /= sensor_unit.si
    in_metres.instrument_sensitivity.input_units = sensor.input_units
    in_metres.instrument_sensitivity.value /= sensor_unit.si
    return in_metres


def as_acceleration(channel: Channel) -> Channel:
    """The channel as it is, unless it holds a seismometer's counts."""
    response = channel.seismometer
    if response is None:
        return channel
    header = channel.header
    counts = channel.acceleration_m_s2
    nyquist_hz = 0.5 / channel.dt_s
    corner_hz = natural_hz(response)
    low_hz = max(_LOWEST_HZ, corner_hz / _BELOW_CORNER)
    passed_hz = (low_hz / 2, low_hz, _FLAT_TO * nyquist_hz, _NOTHING_FROM * nyquist_hz)
    tapered_share = min(_MOST_TAPERED, 2 * _TAPER_S / (len(counts) * channel.dt_s))

    trace = Trace(counts.copy(), {"delta": channel.dt_s})
    try:
        with warnings.catch_warnings(action="ignore"):
            trace.stats.response = _in_metres(response) if corner_hz else _flat_response(response)
            trace.detrend("linear")
            trace.remove_response(
                output="ACC", pre_filt=passed_hz, water_level=None, taper_fraction=tapered_share
            )
    except Exception as error:
        if is_our_own_error(error):
            raise
        raise InputError(
            f"the response of {header.label} cannot be removed ({one_line(error)})"
        ) from error
    check_finite(trace.data)

    note = "converted from a velocity sensor"
    usable_hz = low_hz
    if not corner_hz:
        note += ", by its sensitivity alone"
        usable_hz = _BROADBAND_HZ
    header = replace(
        header,
        usable_hz=usable_hz,
        highest_usable_hz=_FLAT_TO * nyquist_hz,
        notes=(*header.notes, note),
    )
    return replace(
        channel, acceleration_m_s2=trace.data, header=header, seismometer=None, counts=counts
    )
