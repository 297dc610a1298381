"""What the samples of one of ObsPy's traces are: counts, or an acceleration in some unit."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray
from obspy import Trace

from pipeline.errors import InputError
from pipeline.formats import kinemetrics
from pipeline.formats.station_xml import SAME_GAIN, Sensor, is_seismometer, located, with_sensor
from pipeline.records import Header
from pipeline.units import COUNTS, find_unit, unit_m_s2

if TYPE_CHECKING:
    from obspy.core import Stats
    from obspy.core.inventory import Response

_VELOCITY_CHANNEL = re.compile(r"[HBES]H.")
_SAC_ACCELERATION = 8  # of `idep`, which says what the samples are
# Counts that have lost a mean or a trend have second differences this near to whole numbers.
_WHOLE_TOLERANCE = 0.2
_TELLING_DIFFERENCES = 50  # more than so many of them must not be zero
_LARGEST_M_S2 = 50.0  # 5 g. An earthquake's counts are larger, and its m/s² are smaller.
# Data centres put a sensitivity in SAC's `scale`, where it stays after the counts are converted.
_LEAST_SENSITIVITY = 1000.0


class Calibration(NamedTuple):
    """What turns a trace's samples into acceleration."""

    header: Header
    unit_m_s2: float
    seismometer: Response | None = None  # a response that has yet to be removed


def noted(header: Header, *notes: str) -> Header:
    return replace(header, notes=(*header.notes, *notes))


def is_converted(stats: Stats) -> bool:
    """Whether a SAC header says acceleration: nm/s² by the standard, but g or gal in real files."""
    return stats.get("sac", {}).get("idep") == _SAC_ACCELERATION


def stated_unit(stats: Stats) -> str | None:
    """The unit of acceleration in a SLIST or TSPAIR header. Any other motion is refused."""
    spelling = stats.get("ascii", {}).get("unit", "")
    unit = find_unit(spelling)
    if unit is None or unit.quantity == "other":
        return None
    if unit.quantity != "acceleration":
        raise InputError(f"its header says {spelling}, not acceleration")
    return spelling


def _are_whole(samples: NDArray[np.number]) -> bool:
    return bool((samples == np.rint(samples)).all())


def are_counts(samples: NDArray[np.number]) -> bool:
    """Whether samples are whole numbers, or were before a mean or a straight line was removed."""
    if _are_whole(samples):
        return True
    # Removing a straight line leaves the second differences as they were.
    differences = np.diff(samples.astype(float), 2)
    whole_differences = np.rint(differences)
    if np.count_nonzero(whole_differences) <= _TELLING_DIFFERENCES:
        return False
    return bool(np.abs(differences - whole_differences).max() < _WHOLE_TOLERANCE)


def may_be_m_s2(samples: NDArray[np.number]) -> bool:
    """Whether samples are too small, and too finely divided, to pass for counts."""
    return bool(np.abs(samples).max() < _LARGEST_M_S2) and not are_counts(samples)


def _repeats_sensitivity(calib: float, response: Response) -> bool:
    """Whether `calib` is only the sensitivity again, or its inverse."""
    sensitivity = abs(response.instrument_sensitivity.value)
    shares = (abs(calib) / sensitivity, abs(calib) * sensitivity)
    return any(1 / SAME_GAIN < share < SAME_GAIN for share in shares)


def _by_response(header: Header, response: Response, calib: float) -> Calibration:
    if response.instrument_sensitivity is None:
        raise InputError("its response has no sensitivity")
    has_gain = bool(response.instrument_sensitivity.value)
    if calib != 1 and has_gain and not _repeats_sensitivity(calib, response):
        header = noted(header, f"converted by its inventory, and not by its calib of {calib:.6g}")
    if is_seismometer(response, header.label):
        return Calibration(replace(header, correction="raw"), 1.0, seismometer=response)
    header, count_m_s2 = with_sensor(header, response)
    return Calibration(header, count_m_s2)


def _is_calib_applied(trace: Trace) -> bool:
    """Whether the samples are counts times `calib`. ObsPy's `apply_calib` leaves it set."""
    calib = trace.stats.calib
    if are_counts(trace.data):
        return False
    if "sac" in trace.stats and abs(calib) >= _LEAST_SENSITIVITY:
        return True
    # Any samples that were rounded to a few decimals are multiples of a power of ten.
    exponent = math.log10(abs(calib))
    is_power_of_ten = math.isclose(exponent, round(exponent), abs_tol=1e-6)
    return not is_power_of_ten and are_counts(trace.data / calib)


def _by_units(header: Header, trace: Trace, units: str) -> Calibration:
    """The samples times `calib` are in `units`, as ObsPy has it."""
    stats = trace.stats
    converted = is_converted(stats)
    calib = float(stats.calib)
    if _VELOCITY_CHANNEL.fullmatch(header.label) and not converted:
        note = f"taken as {units}, though {header.label[:2]} is the code of a velocity sensor"
        header = noted(header, note)
    if calib in (0, 1) or not math.isfinite(calib):  # a file's zero stands for unset
        if not converted and _are_whole(trace.data):
            header = noted(
                header, f"whole numbers taken as {units}; counts would need an inventory"
            )
        return Calibration(header, unit_m_s2(units))
    if _is_calib_applied(trace):
        header = noted(header, f"its calib, {calib:.6g}, was taken to be applied already")
        return Calibration(header, unit_m_s2(units))
    header = noted(header, f"multiplied by its calib, {calib:.6g}, and taken as {units}")
    return Calibration(header, calib * unit_m_s2(units))


def _by_evt_header(header: Header, trace: Trace, units: str | None) -> Calibration:
    """People multiply by `calib` and leave it set, so that it would be applied twice."""
    header = noted(header, *kinemetrics.calibration_notes(trace.stats))
    calib = float(trace.stats.calib)
    if units and units != COUNTS and not are_counts(trace.data):
        return Calibration(header, unit_m_s2(units))
    if calib and _is_calib_applied(trace):
        return Calibration(header, 1.0)
    if calib != 1 and units != COUNTS and may_be_m_s2(trace.data):
        raise InputError("its samples are no longer the file's counts; give units")
    return Calibration(header, calib)


def calibrated(
    header: Header, trace: Trace, sensor: Sensor | None, units: str | None
) -> Calibration:
    """The header, and the size of the trace's unit in m/s², by an inventory's `sensor` or `units`.

    A seismometer's counts stay as they are, and come with the response that will convert them.
    """
    stats = trace.stats
    response = stats.get("response")
    if sensor:
        response = sensor.channel.response
    header = located(header, sensor)
    converted = is_converted(stats)
    unit_in_header = None if units else stated_unit(stats)
    if unit_in_header:
        return Calibration(header, stats.calib * unit_m_s2(unit_in_header))
    if response and units == COUNTS:
        return _by_response(header, response, stats.calib)
    if response and not converted and are_counts(trace.data):
        return _by_response(header, response, stats.calib)
    if kinemetrics.is_evt(stats):
        return _by_evt_header(header, trace, units)
    if units and units != COUNTS:
        return _by_units(header, trace, units)
    if converted and not units:
        raise InputError("its SAC header says acceleration, but not in which unit; give --units")
    if response:
        raise InputError(
            "its samples are not whole counts, so StationXML may not apply; "
            "give --units, or --units counts if it does"
        )
    uncovered = "no StationXML or other inventory beside it or among the inputs covers it"
    if units == COUNTS:
        raise InputError(f"it holds counts, and {uncovered}")
    raise InputError(f"{uncovered}; add one, or give --units if its samples are not counts")
