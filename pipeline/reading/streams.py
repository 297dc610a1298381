"""ObsPy traces that a user holds in memory, as channels in m/s².

Such a trace may have been worked on since it was read. ObsPy lists each of its own steps in
`stats.processing`, and that list decides what the samples now are.
"""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from obspy import Inventory, Trace
from obspy.core import Stats

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats import kinemetrics, seed
from pipeline.formats.agencies import knet
from pipeline.formats.calibration import (
    Calibration,
    are_counts,
    calibrated,
    is_converted,
    may_be_m_s2,
    noted,
    stated_unit,
)
from pipeline.formats.plugin import check_finite
from pipeline.formats.sensors import find_sensor
from pipeline.formats.station_xml import located, with_sensor
from pipeline.labels import direction
from pipeline.records import Channel, Header, checked_samples, fingerprint, with_notes
from pipeline.units import COUNTS, FloatArray, find_unit, unit_m_s2

if TYPE_CHECKING:
    from obspy.core.inventory import Response

_STEP = re.compile(r"ObsPy \S+ (\w+)\((.*)", re.DOTALL)
# How many times each output of `remove_response` has been integrated from acceleration.
_INTEGRATIONS = {"ACC": 0, "VEL": 1, "DISP": 2}
_UNIT_DESTROYING = ("normalize", "simulate", "remove_response")
_ONLY_CUTTING = {"split", "trim", "slice"}
_SAME_TIME_S = 1e-5
_CONVERTING = ("remove_response", "remove_sensitivity")
_OBSPYS_LENGTHS_M = (1.0, 1e-2, 1e-3, 1e-9)
_LARGEST_GAL = 5000.0  # larger samples are counts, even if single precision has blurred them


class _Step(NamedTuple):
    """One of ObsPy's methods that was applied to a trace, with the text of its arguments."""

    method: str
    arguments: str


def _steps(stats: Stats) -> list[_Step]:
    matches = [_STEP.match(str(line)) for line in stats.get("processing", [])]
    return [_Step(match[1], match[2]) for match in matches if match]


def _has_our_header(stats: Stats) -> bool:
    """Whether one of our readers, or ObsPy's K-NET reader, has stated the trace's unit."""
    return "shakespec" in stats or "knet" in stats


def _output_of(step: _Step) -> str:
    """What `remove_response` was asked for; empty for any other step."""
    output = re.search(r"output='(\w+)'", step.arguments)
    if step.method != "remove_response" or not output:
        return ""
    return output[1].upper()


def _check_quantity(steps: list[_Step], user_states_unit: bool) -> None:
    """Refuse a trace that its history shows to be no acceleration, or one in no known unit."""
    if sum(step.method in _CONVERTING for step in steps) > 1 and not user_states_unit:
        raise InputError("by its stats.processing it has been divided by its sensitivity twice")
    integrations = 0
    for step in steps:
        if _output_of(step) in _INTEGRATIONS:
            integrations = _INTEGRATIONS[_output_of(step)]
        elif step.method in _UNIT_DESTROYING and not user_states_unit:
            raise InputError(
                f"after {step.method}(), its unit is not known; give the trace as it was read"
            )
        elif step.method == "integrate":
            integrations += 1
        elif step.method == "differentiate":
            integrations -= 1
    # A user who states a unit may have differentiated a velocity to acceleration.
    if integrations > 0 or (integrations < 0 and not user_states_unit):
        raise InputError("by its stats.processing it is no longer an acceleration")


def _carried_header(stats: Stats) -> Header:
    """The header that one of our readers put in the stats, with the user's changes to them."""
    header: Header = stats.shakespec
    if abs(stats.starttime.timestamp - (header.start_s or 0)) > _SAME_TIME_S:
        header = replace(header, start_s=stats.starttime.timestamp)
        header = replace(header, initial_velocity_m_s=0.0, initial_displacement_m=0.0)
    if stats.channel != header.label:
        vertical, azimuth_deg = direction(stats.channel)
        header = replace(header, label=stats.channel, vertical=vertical, azimuth_deg=azimuth_deg)
    return replace(header, site=replace(header.site, station=stats.station, network=stats.network))


def _states_unit(stats: Stats) -> bool:
    return kinemetrics.is_evt(stats) or bool(stated_unit(stats))


def _removes_line(step: _Step) -> bool:
    return step.method == "detrend" and not re.search("polynomial|spline", step.arguments)


def _check_still_counts(trace: Trace) -> None:
    """ObsPy's filters and tapers leave counts as counts, though no longer whole ones.

    A trace that was converted by arithmetic has no step to show for it, so its samples must tell.
    """
    steps = [step for step in _steps(trace.stats) if step.method not in _ONLY_CUTTING]
    would_be_whole = all(map(_removes_line, steps))
    may_be_gal = np.abs(trace.data).max() < _LARGEST_GAL
    if may_be_m_s2(trace.data) or (would_be_whole and may_be_gal and not are_counts(trace.data)):
        raise InputError(
            "its samples do not look like counts, so the inventory may have been applied already; "
            'give their units=, or units="counts" if they are'
        )


def _check_unit_was_known(response: "Response") -> None:
    """`remove_response` takes a length that it does not know, such as the inch, for the metre."""
    if not response.response_stages:
        return
    spelling = response.response_stages[0].input_units or ""
    unit = find_unit(spelling)
    if unit and unit.si not in _OBSPYS_LENGTHS_M:
        raise InputError(
            f"ObsPy's remove_response() does not convert from {spelling}; give the trace as it "
            "was read"
        )


def _seed_calibration(
    trace: Trace, inventory: Inventory | None, units: str | None, applied: set[str]
) -> Calibration:
    """For a trace that only its SEED codes describe. `applied` names ObsPy's methods."""
    stats = trace.stats
    header = seed.describe(stats)
    sensor = find_sensor(stats, [] if inventory is None else [inventory])
    response = sensor.channel.response if sensor else stats.get("response")
    response_removed = "remove_response" in applied
    differentiated = "differentiate" in applied
    if not (response_removed or differentiated):
        seed.check_sac_quantity(stats)
    if response is None and not (units or response_removed or _states_unit(stats)):
        raise InputError(
            "its unit is not known; give inventory= that covers it if it holds counts, "
            "or else units="
        )

    if not response_removed and "remove_sensitivity" not in applied:
        has_response_to_apply = response is not None and not units and not is_converted(stats)
        if has_response_to_apply and applied and not stated_unit(stats):
            _check_still_counts(trace)
            header = noted(header, "taken as counts; if it was converted already, give units=")
            units = COUNTS
        return calibrated(header, trace, sensor, units)

    if response is not None and response_removed and not units:
        _check_unit_was_known(response)
    header = replace(located(header, sensor), correction="raw")
    scale_m_s2 = 1.0  # `remove_response` gives SI units
    if response is not None and not (response_removed or differentiated):
        # `remove_sensitivity` leaves the samples in the sensor's unit, whichever that is.
        header, count_m_s2 = with_sensor(header, response)
        scale_m_s2 = count_m_s2 * response.instrument_sensitivity.value
    if units and units != COUNTS:
        scale_m_s2 = unit_m_s2(units)
    return Calibration(header, scale_m_s2)


def _with_integrals(channel: Channel, stats: Stats, samples: FloatArray) -> Channel:
    """Add an agency's velocity and displacement, if the samples are still those they go with."""
    if stats.get("fingerprint") != fingerprint(samples) or stats.calib != 1:
        return channel
    return replace(
        channel, velocity_m_s=stats.get("velocity_m_s"), displacement_m=stats.get("displacement_m")
    )


def pieces_of(trace: Trace) -> list[Trace]:
    """A merged SEED trace, split at its gaps, to be joined again as its files would be."""
    if not np.ma.is_masked(trace.data):
        return [trace]
    if _has_our_header(trace.stats):
        raise InputError("it has gaps; mend or trim it")
    return list(trace.copy().split())


def channel_of(trace: Trace, name: str, inventory: Inventory | None, units: str | None) -> Channel:
    """One trace as a channel whose source is `name`. The trace is left as it is."""
    stats = trace.stats
    limits.check_step(stats.delta)
    samples = checked_samples(trace.data)
    steps = _steps(stats)
    _check_quantity(steps, user_states_unit=bool(units) and not _has_our_header(stats))
    applied = {step.method for step in steps} - _ONLY_CUTTING

    if "shakespec" in stats:
        calibration = Calibration(_carried_header(stats), stats.calib)
    elif "knet" in stats:
        calibration = Calibration(*knet.from_obspy(stats, samples, units))
    else:
        calibration = _seed_calibration(trace, inventory, units, applied)
        calibration = calibration._replace(header=seed.with_direction_note(calibration.header))
    acceleration_m_s2 = samples * calibration.unit_m_s2
    check_finite(acceleration_m_s2)

    channel = Channel(
        acceleration_m_s2,
        float(stats.delta),
        calibration.header,
        name,
        seismometer=calibration.seismometer,
    )
    if "filter" in applied:
        channel = with_notes(channel, "filtered in ObsPy beforehand")
    return _with_integrals(channel, stats, samples)
