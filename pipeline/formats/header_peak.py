"""Hold a channel's samples to the peak that its header states.

A reader takes the peak as it is written, with `stated_peak` or `peak_after`, and then passes its
trace through `check_peak`. The samples are never changed or refused, so a record that was scaled
on purpose can still be read.
"""

import re
from dataclasses import dataclass, replace
from decimal import Decimal

from obspy import Trace

from pipeline.formats.numbers import NUMBER, number
from pipeline.records import Fault, Header
from pipeline.units import FloatArray, find_unit_m_s2

FLAG = "header-peak"
_FINEST_PLACE = -20  # so that a peak's rounding is never zero


@dataclass(frozen=True)
class Tolerance:
    """The ratios of the larger peak to the smaller above which each verdict is given."""

    noted: float
    doubtful: float
    bad: float


# A header describes its own samples, but agencies differ in the baseline that they measure from.
SAME_SAMPLES = Tolerance(noted=1.02, doubtful=1.1, bad=1.25)
# The samples were filtered after the peak was measured. In AFAD's records of February 2023, that
# gives ratios of up to 1.2.
REFILTERED = Tolerance(noted=1.05, doubtful=1.5, bad=1.8)
# The samples are known to have been changed, so that a difference is no fault.
EDITED = Tolerance(noted=SAME_SAMPLES.noted, doubtful=float("inf"), bad=float("inf"))


@dataclass(frozen=True)
class StatedPeak:
    """A header's peak acceleration, without its sign, in the header's own unit."""

    size: float
    rounding: float  # one in its last written place, since some agencies truncate
    unit: str
    unit_m_s2: float


def stated_peak(written: str, unit: str, unit_m_s2: float | None = None) -> StatedPeak | None:
    """The peak that is `written` so; None if it is blank, zero, unknown, or in no known unit.

    `unit_m_s2` is the size of a `unit` whose name does not give it, such as counts.

    >>> stated_peak("-13.62", "gal")
    StatedPeak(size=13.62, rounding=0.01, unit='gal', unit_m_s2=0.01)
    """
    size = number(written)
    unit_m_s2 = unit_m_s2 or find_unit_m_s2(unit)
    if not size or not unit_m_s2:
        return None
    last_place = max(int(Decimal(written).as_tuple().exponent), _FINEST_PLACE)
    return StatedPeak(abs(size), 10.0**last_place, unit, abs(unit_m_s2))


def peak_after(label: str, line: str, usual_unit: str = "") -> StatedPeak | None:
    """The peak that follows the pattern `label`, in the unit after it, or else the `usual_unit`.

    >>> peak_after("max *=", "Max  =  -.105 g, at 31.575 sec.")
    StatedPeak(size=0.105, rounding=0.001, unit='g', unit_m_s2=9.80665)
    """
    match = re.search(rf"{label} *(?P<size>{NUMBER}) *(?P<unit>[^\s,;]*)", line, re.IGNORECASE)
    if not match:
        return None
    written = match["size"]
    return stated_peak(written, match["unit"].lower()) or stated_peak(written, usual_unit)


def _ratio(first: float, second: float, rounding: float) -> float:
    """The larger peak over the smaller, less what rounding explains."""
    smaller, larger = sorted((first, second))
    return larger / (smaller + rounding)


def with_peak_checked(
    header: Header,
    samples: FloatArray,
    stated: StatedPeak | None,
    tolerance: Tolerance = SAME_SAMPLES,
    sample_m_s2: float = 1.0,
) -> Header:
    """The header, with a note or a fault if the peak of `samples` is not the `stated` one.

    `sample_m_s2` is the size of the samples' unit. A header may measure its peak from zero or
    from the mean, and either will do.
    """
    if stated is None or not len(samples):
        return header
    to_stated_unit = abs(sample_m_s2) / stated.unit_m_s2
    highest = float(samples.max())
    lowest = float(samples.min())
    mean = float(samples.mean())
    from_zero = to_stated_unit * max(highest, -lowest)
    from_mean = to_stated_unit * max(highest - mean, mean - lowest)
    # A raw file's offset is taken from both peaks, or a large one would hide any difference.
    offset = to_stated_unit * abs(mean)
    ratio_from_zero = _ratio(from_zero - offset, max(stated.size - offset, 0), stated.rounding)
    ratio_from_mean = _ratio(from_mean, stated.size, stated.rounding)
    ratio, peak = min((ratio_from_zero, from_zero), (ratio_from_mean, from_mean))
    if not ratio > tolerance.noted:
        return header
    if header.correction != "raw":  # it has no offset, and its peak will be reported from zero
        peak = from_zero
    note = (
        f"peak of {peak:.6g} {stated.unit} differs from the header's {stated.size:g} "
        f"in channel {header.label}"
    )
    if ratio > tolerance.bad:
        fault = Fault(FLAG, "bad", f"{note}: it was rescaled, cut or damaged")
    elif ratio > tolerance.doubtful:
        fault = Fault(FLAG, "doubtful", note)
    else:
        return replace(header, notes=(*header.notes, note))
    return replace(header, faults=(*header.faults, fault))


def check_peak(
    trace: Trace, stated: StatedPeak | None, tolerance: Tolerance = SAME_SAMPLES
) -> Trace:
    """Put the verdict of `with_peak_checked` in a trace's header, and return the trace."""
    stats = trace.stats
    stats.shakespec = with_peak_checked(stats.shakespec, trace.data, stated, tolerance, stats.calib)
    return trace
