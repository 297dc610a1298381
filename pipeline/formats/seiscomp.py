"""What ObsPy's readers of SeisComP's two kinds of XML need before and after them."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from pipeline.units import find_unit

if TYPE_CHECKING:
    from obspy import Inventory

_DATALOGGER_WITHOUT_DRIFT = re.compile(rb"(<(?:\w{1,20}:)?datalogger)(?=\s)(?![^<>]*maxClockDrift)")
_STREAMS = ".//{*}network/{*}station/{*}sensorLocation/{*}stream"


def with_clock_drift(xml: bytes) -> bytes:
    """ArcLink XML in which every datalogger has a clock drift. ObsPy fails without one."""
    return _DATALOGGER_WITHOUT_DRIFT.sub(rb'\1 maxClockDrift="0"', xml)


def set_gain_units(catalogue: Inventory, xml: bytes) -> None:
    """Give every sensitivity the unit of its stream's gain. ObsPy gives it the sensor's."""
    streams = ElementTree.fromstring(xml).findall(_STREAMS)
    channels = [channel for network in catalogue for station in network for channel in station]
    if len(streams) != len(channels):
        return
    for stream, channel in zip(streams, channels, strict=True):
        gain_unit = stream.get("gainUnit") or stream.findtext("{*}gainUnit") or ""
        if find_unit(gain_unit) and channel.response and channel.response.instrument_sensitivity:
            channel.response.instrument_sensitivity.input_units = gain_unit
