"""A velocity sensor's counts as acceleration, through its response."""

import warnings
from dataclasses import replace
from typing import Any

from obspy import Trace

from pipeline.errors import InputError, one_line
from pipeline.formats.plugin import check_finite
from pipeline.formats.station_xml import natural_hz
from pipeline.records import Channel
from pipeline.units import find_unit

# As shares of the Nyquist frequency. A recorder's own filter begins near 0.8 of it, and dividing
# by that filter would only raise noise.
_FLAT_TO, _NOTHING_FROM = 0.8, 0.9
_LOWEST_HZ = 0.004
_BROADBAND_HZ = 0.1
_BELOW_CORNER = 4.0  # so far below its corner, a seismometer's gain has fallen 16 times


def _flat_response(response: Any) -> Any:
    """In place of one that has only a sensitivity."""
    from obspy.core.inventory import Response

    sensitivity = response.instrument_sensitivity
    unit = find_unit(sensitivity.input_units)
    gain = sensitivity.value / (unit.si if unit else 1)
    return Response.from_paz([], [], gain, input_units="M/S", output_units="COUNTS")


def as_acceleration(channel: Channel) -> Channel:
    """The channel as it is, unless it holds a seismometer's counts."""
    response, header, counts = channel.seismometer, channel.header, channel.acceleration_m_s2
    if response is None:
        return channel
    nyquist_hz, corner_hz = 0.5 / channel.dt_s, natural_hz(response)
    low_hz = max(_LOWEST_HZ, corner_hz / _BELOW_CORNER)
    passed_hz = (low_hz / 2, low_hz, _FLAT_TO * nyquist_hz, _NOTHING_FROM * nyquist_hz)
    trace = Trace(counts.copy(), {"delta": channel.dt_s})
    tapered = min(0.1, 2 / (len(trace) * channel.dt_s))  # a second at each end
    try:
        with warnings.catch_warnings(action="ignore"):
            trace.stats.response = response if corner_hz else _flat_response(response)
            trace.detrend("linear")
            trace.remove_response(
                output="ACC", pre_filt=passed_hz, water_level=None, taper_fraction=tapered
            )
    except Exception as error:
        raise InputError(
            f"the response of {header.label} cannot be removed ({one_line(error)})"
        ) from error
    check_finite(trace.data)
    note = "converted from a velocity sensor" + ("" if corner_hz else ", by its sensitivity alone")
    header = replace(
        header,
        usable_hz=low_hz if corner_hz else _BROADBAND_HZ,
        highest_usable_hz=_FLAT_TO * nyquist_hz,
        notes=(*header.notes, note),
    )
    return Channel(trace.data, channel.dt_s, header, channel.source, counts=counts)
