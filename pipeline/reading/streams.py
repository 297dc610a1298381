"""ObsPy traces that a user holds in memory, as channels in m/s².

Such a trace may have been worked on since it was read. ObsPy lists each of its own steps in
`stats.processing`, and that list decides what the samples now are.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats import seed
from pipeline.formats.agencies import knet
from pipeline.formats.plugin import check_finite
from pipeline.formats.station_xml import find_sensor, located, with_sensor
from pipeline.labels import direction
from pipeline.records import Channel, Header, checked_samples, fingerprint
from pipeline.units import COUNTS, FloatArray, unit_m_s2

_STEP = re.compile(r"ObsPy \S+ (\w+)\((.*)", re.DOTALL)
# How many times each output of `remove_response` has been integrated from acceleration.
_INTEGRATIONS = {"ACC": 0, "VEL": 1, "DISP": 2}
_UNIT_DESTROYING = ("normalize", "simulate")


def _steps(stats: Any) -> list[tuple[str, str]]:
    """ObsPy's methods that were applied, each with the text of its arguments."""
    matches = (_STEP.match(str(line)) for line in stats.get("processing", []))
    return [(match[1], match[2]) for match in matches if match]


def _check_quantity(steps: list[tuple[str, str]], units: str | None, described: bool) -> None:
    """Refuse a trace that its history shows to be no acceleration, or one in no known unit."""
    integrations = 0
    for name, arguments in steps:
        output = re.search(r"output='(\w+)'", arguments)
        if name == "remove_response" and output and output[1].upper() in _INTEGRATIONS:
            integrations = _INTEGRATIONS[output[1].upper()]
        elif name in (*_UNIT_DESTROYING, "remove_response") and (described or not units):
            raise InputError(
                f"after {name}(), its unit is not known; give the trace as it was read"
            )
        integrations += {"integrate": 1, "differentiate": -1}.get(name, 0)
    # With units given, a velocity may have been differentiated to acceleration.
    if integrations > 0 or (integrations < 0 and (described or not units)):
        raise InputError("by its stats.processing it is no longer an acceleration")


def _carried_header(stats: Any) -> Header:
    """The header that one of our readers put in the stats, with the user's changes to them."""
    header: Header = stats.shakespec
    if abs(stats.starttime.timestamp - (header.start_s or 0)) > 1e-5:
        header = replace(header, start_s=stats.starttime.timestamp)
        header = replace(header, initial_velocity_m_s=0.0, initial_displacement_m=0.0)
    if stats.channel != header.label:
        vertical, azimuth_deg = direction(stats.channel)
        header = replace(header, label=stats.channel, vertical=vertical, azimuth_deg=azimuth_deg)
    return replace(header, site=replace(header.site, station=stats.station, network=stats.network))


def _seed_header(
    trace: Trace, inventory: Any, units: str | None, done: set[str]
) -> tuple[Header, float, Any]:
    header = seed.describe(trace.stats)
    sensor = find_sensor(trace.stats, [] if inventory is None else [inventory])
    response = sensor.channel.response if sensor else trace.stats.get("response")
    if not done & {"remove_response", "differentiate"}:
        seed.check_sac_quantity(trace.stats)
    if response is None and not units and "remove_response" not in done:
        raise InputError(
            "its unit is not known; give inventory= that covers it if it holds counts, "
            "or else units="
        )
    if not done & {"remove_response", "remove_sensitivity"}:
        if response is not None and done and not units and not seed.is_converted(trace.stats):
            # ObsPy's filters and tapers leave counts as counts, though no longer whole ones.
            header, units = replace(header, notes=("taken as counts",)), COUNTS
        return seed.calibrated(header, trace, sensor, units)
    header = replace(located(header, sensor), correction="raw")
    scale = 1.0  # `remove_response` gives SI units
    if "remove_response" not in done and response is not None and "differentiate" not in done:
        header, count_m_s2 = with_sensor(header, response)
        scale = count_m_s2 * response.instrument_sensitivity.value
    return header, unit_m_s2(units) if units and units != COUNTS else scale, None


def _integrals(stats: Any, samples: FloatArray) -> tuple[Any, Any]:
    """An agency's velocity and displacement, while the samples are still the ones they go with."""
    if stats.get("fingerprint") != fingerprint(samples) or stats.calib != 1:
        return None, None
    return stats.get("velocity_m_s"), stats.get("displacement_m")


def pieces_of(trace: Trace) -> list[Trace]:
    """A merged SEED trace apart at its gaps, to be joined again as its files would be."""
    if not np.ma.is_masked(trace.data):
        return [trace]
    if "shakespec" in trace.stats or "knet" in trace.stats:
        raise InputError("it has gaps; mend or trim it")
    return list(trace.copy().split())


def channel_of(trace: Trace, name: str, inventory: Any, units: str | None) -> Channel:
    """One trace as a channel whose source is `name`. The trace is left as it is."""
    stats = trace.stats
    limits.check_step(stats.delta)
    samples, steps = checked_samples(trace.data), _steps(stats)
    done = {step for step, _ in steps} - {"split", "trim", "slice"}
    _check_quantity(steps, units, described="shakespec" in stats or "knet" in stats)
    response = None
    if "shakespec" in stats:
        header, scale = _carried_header(stats), stats.calib
    elif "knet" in stats:
        header, scale = knet.from_obspy(stats, samples, units)
    else:
        header, scale, response = _seed_header(trace, inventory, units, done)
    if "filter" in done:
        header = replace(header, notes=(*header.notes, "filtered in ObsPy beforehand"))
    check_finite(samples * scale)
    integrals = _integrals(stats, samples)
    return Channel(samples * scale, float(stats.delta), header, name, *integrals, response)
