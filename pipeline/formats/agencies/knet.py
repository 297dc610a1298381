"""K-NET and KiK-net ASCII: ObsPy's trace, with the counts parsed by NumPy."""

import io
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
from obspy import Stream, Trace
from obspy.core import Stats
from obspy.core.util.misc import buffered_load_entry_point

from pipeline import limits
from pipeline.errors import InputError, is_our_own_error, one_line
from pipeline.formats.aligned import FIELD_STRIDE, FIELD_WIDTH, FIELDS_PER_LINE, aligned_integers
from pipeline.formats.header_peak import (
    EDITED,
    SAME_SAMPLES,
    check_peak,
    stated_peak,
    with_peak_checked,
)
from pipeline.formats.numbers import NUMBER, check_count, free_numbers, number
from pipeline.formats.plugin import GAL_M_S2, HEAD_CHARACTERS, epoch_s, make_trace, time_id
from pipeline.formats.wording import HOUR_S, JAPAN_HOURS_AHEAD
from pipeline.labels import direction
from pipeline.records import Event, Header, Site
from pipeline.units import COUNTS, FloatArray, unit_m_s2

# The header's lines, in their order.
LABELS = (
    "Origin Time",
    "Lat.",
    "Long.",
    "Depth. (km)",
    "Mag.",
    "Station Code",
    "Station Lat.",
    "Station Long.",
    "Station Height(m)",
    "Record Time",
    "Sampling Freq(Hz)",
    "Duration Time(s)",
    "Dir.",
    "Scale Factor",
    "Max. Acc. (gal)",
    "Last Correction",
    "Memo.",
)
SIMULATED_MEMO = "SIMULATED"
_NETWORK = "BO"  # NIED's code with the FDSN
_SEABED_HEIGHT_M = -50.0
_PRE_TRIGGER_S = 15  # a record starts so long before its `Record Time`
# KiK-net's `Dir.` line has a number in place of a direction.
_BOREHOLE_CODES = ("1", "2", "3")
_KIKNET_LABELS = {"1": "NS", "2": "EW", "3": "UD", "4": "NS", "5": "EW", "6": "UD"}
_CODES_OF_OBSPY_CHANNELS = {"NS1": "1", "EW1": "2", "UD1": "3", "NS2": "4", "EW2": "5", "UD2": "6"}
# Trimming or filtering may leave this little of a peak; a count is under 0.01 gal.
_LEAST_PEAK_SHARE = 0.02
_MOST_PEAK_SHARE = 2
_SCALE_FACTOR = re.compile(rf"({NUMBER})\s*\(gal\)/({NUMBER})", re.IGNORECASE)


def _label_pattern(label: str) -> re.Pattern[str]:
    """Match a label with or without its stops and spaces, since copies differ in them."""
    words = re.findall(r"[^.\s]+", label)
    pattern = r"[.\s]*".join(map(re.escape, words))
    return re.compile(rf"\s*{pattern}\.?", re.IGNORECASE)


_LABEL_PATTERNS = {label: _label_pattern(label) for label in LABELS}


def recognise(head: str) -> bool:
    return bool(_LABEL_PATTERNS["Origin Time"].match(head)) and "station code" in head.lower()[:600]


@cache
def _obspy_reader() -> Callable[[io.BytesIO], Stream]:
    return buffered_load_entry_point("obspy", "obspy.plugin.waveform.KNET", "readFormat")


def _fields(text: str) -> tuple[dict[str, str], int]:
    """The header's values by their labels, and where the counts begin."""
    fields = {}
    position = 0
    for label, pattern in _LABEL_PATTERNS.items():
        match = pattern.match(text, position, HEAD_CHARACTERS)
        line_end = text.find("\n", match.end()) if match else -1
        if match and line_end >= 0:
            fields[label] = text[match.end() : line_end].strip()
            position = line_end + 1
        elif label == "Memo.":
            fields[label] = ""
        else:
            raise InputError(f"its K-NET header has no whole '{label}' line; download it again")
    return fields, position


@lru_cache(maxsize=256)
def utc_s(text: str) -> float | None:
    """A date and time in Japan, as seconds since 1970. The seconds may be left out."""
    parts = [float(part) for part in re.findall(r"\d{1,4}(?:\.\d+)?", text)]
    if len(parts) < 5:
        return None
    local_s = epoch_s(*parts[:6])
    if local_s is None:
        return None
    return local_s - HOUR_S * JAPAN_HOURS_AHEAD


def _placed(site: Site, height_m: float | None, code: str) -> Site:
    if code in _BOREHOLE_CODES:
        return replace(site, network=_NETWORK, location="borehole", placement="borehole")
    if height_m is not None and height_m < _SEABED_HEIGHT_M:
        return replace(site, network=_NETWORK, placement="seabed")
    return replace(site, network=_NETWORK, placement="surface")


def header_of(
    event: Event, site: Site, height_m: float | None, code: str, start_s: float | None
) -> Header:
    """The header of a channel whose station is `height_m` above the sea.

    `code` is the `Dir.` line's: a direction, or KiK-net's 1 to 3 (borehole) or 4 to 6 (surface).
    `start_s` is the time of the first sample, since 1970 in UTC.
    """
    label = _KIKNET_LABELS.get(code, code)
    vertical, azimuth_deg = direction(label)
    return Header(
        format="K-NET",
        site=_placed(site, height_m, code),
        label=label,
        correction="raw",
        event=event,
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        start_s=start_s,
    )


def _with_memo(header: Header, memo: str) -> Header:
    if SIMULATED_MEMO in memo.upper():
        return replace(header, simulated=True)
    return header


def _describe(fields: dict[str, str]) -> Header:
    event = Event(
        id=time_id(utc_s(fields["Origin Time"])),
        latitude=number(fields["Lat."]),
        longitude=number(fields["Long."]),
        depth_km=number(fields["Depth. (km)"]),
        magnitude=number(fields["Mag."]),
        magnitude_type="MJMA",
    )
    site = Site(
        station=fields["Station Code"],
        latitude=number(fields["Station Lat."]),
        longitude=number(fields["Station Long."]),
    )
    height_m = number(fields["Station Height(m)"])
    code = fields["Dir."].replace("-", "").upper()
    trigger_s = utc_s(fields["Record Time"])
    start_s = None
    if trigger_s is not None:
        start_s = trigger_s - _PRE_TRIGGER_S
    return _with_memo(header_of(event, site, height_m, code, start_s), fields["Memo."])


def _parse_counts(body: str) -> FloatArray:
    """Decode the counts quickly if they are aligned as NIED writes them, and otherwise slowly."""
    last_line_start = body.rfind("\n", 0, -1) + 1  # the last line may be short
    is_within_limit = last_line_start < (FIELD_STRIDE + 1) * limits.CHANNEL_SAMPLES
    if is_within_limit:
        counts = aligned_integers(body[:last_line_start])
        if counts is not None:
            last_counts = free_numbers(body[last_line_start:], int, limits.CHANNEL_SAMPLES)
            return np.append(counts, last_counts)
    return free_numbers(body, int, limits.CHANNEL_SAMPLES)


def _ends_inside_count(body: str) -> bool:
    """Whether a file of aligned counts ends before its last field does."""
    first_line = body[:200].partition("\n")[0].rstrip()
    is_aligned = len(first_line) == FIELDS_PER_LINE * FIELD_STRIDE - 1
    last_line = body[body.rfind("\n") + 1 :]
    if not is_aligned or not last_line or last_line[-1].isspace():
        return False
    return len(last_line) % FIELD_STRIDE != FIELD_WIDTH


def _counts(body: str, promised: int) -> FloatArray:
    counts = _parse_counts(body)
    check_count(len(counts), promised)
    if _ends_inside_count(body):
        raise InputError("the file ends in the middle of a number; download it again")
    return counts


def _count_m_s2(scale_factor: str) -> float:
    """The size of a count, from a scale factor such as `2000(gal)/8388608`."""
    match = _SCALE_FACTOR.fullmatch(scale_factor)
    if match:
        full_scale_gal, full_scale_counts = map(float, match.groups())
        if full_scale_counts and 0 < full_scale_gal / full_scale_counts < np.inf:
            return GAL_M_S2 * full_scale_gal / full_scale_counts
    raise InputError(f"its scale factor, {scale_factor[:40]!r}, is not of the form 'N(gal)/M'")


def _obspy_trace(fields: dict[str, str]) -> Trace:
    """The trace that ObsPy makes of the header alone."""
    # ObsPy takes only short ASCII for the station and the memo.
    plain_fields = fields | {"Station Code": "X", "Memo.": ""}
    lines = "".join(f"{label} {stated}\n" for label, stated in plain_fields.items())
    try:
        trace = _obspy_reader()(io.BytesIO(lines.encode()))[0]
    except Exception as error:
        if is_our_own_error(error):
            raise
        raise InputError(f"its K-NET header is damaged ({one_line(error)})") from error
    trace.stats.station = fields["Station Code"]
    return trace


def _peak_gal(data_m_s2: FloatArray) -> float:
    """The largest departure from the mean, which is what `Max. Acc. (gal)` states."""
    mean_m_s2 = data_m_s2.mean()
    return 100 * max(data_m_s2.max() - mean_m_s2, mean_m_s2 - data_m_s2.min())


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    fields, counts_start = _fields(text)
    header = _describe(fields)
    rate_hz = number(fields["Sampling Freq(Hz)"].lower().removesuffix("hz"))
    duration_s = number(fields["Duration Time(s)"])
    if not rate_hz or not duration_s or header.start_s is None:
        raise InputError("its K-NET header has no sound record time, sampling rate or duration")
    limits.check_samples(rate_hz * duration_s)
    limits.check_step(1 / rate_hz)
    promised = round(rate_hz * duration_s)
    if headonly:
        return [make_trace(header, 1 / rate_hz, promised, None)]
    count_m_s2 = _count_m_s2(fields["Scale Factor"])
    trace = _obspy_trace(fields)
    # ObsPy drops the decimals of the scale factor and of the rate.
    trace.stats.calib = count_m_s2
    trace.stats.sampling_rate = rate_hz
    trace.data = _counts(text[counts_start:], promised)
    trace.stats.shakespec = header
    return [check_peak(trace, stated_peak(fields["Max. Acc. (gal)"], "gal"))]


def _describe_obspy_trace(stats: Stats) -> Header:
    knet = stats.knet
    event = Event(
        id=time_id(knet.evot.timestamp),
        latitude=knet.evla,
        longitude=knet.evlo,
        depth_km=knet.evdp,
        magnitude=knet.mag,
        magnitude_type="MJMA",
    )
    # Under `convert_stnm`, the code's last two letters are in the location.
    site = Site(stats.station + stats.location, latitude=knet.stla, longitude=knet.stlo)
    code = _CODES_OF_OBSPY_CHANNELS.get(stats.channel, stats.channel)
    header = header_of(event, site, knet.stel, code, stats.starttime.timestamp)
    return _with_memo(header, knet.get("comment", ""))


def _are_whole(samples: FloatArray) -> bool:
    return bool((samples == np.rint(samples)).all())


def _obspy_unit_m_s2(stats: Stats, samples: FloatArray, units: str | None) -> float:
    """The size of a trace's unit, which is `calib` for as long as the samples are counts.

    People multiply by `calib` and leave it set, so that it would be applied twice.
    """
    if _are_whole(samples) or units == COUNTS:
        return stats.calib
    if units:
        return unit_m_s2(units)
    peak_share = _peak_gal(samples * stats.calib) / max(stats.knet.accmax, 1e-9)
    if not _LEAST_PEAK_SHARE < peak_share < _MOST_PEAK_SHARE:
        raise InputError("its samples are no longer the file's counts; give units")
    return stats.calib


def from_obspy(stats: Stats, samples: FloatArray, units: str | None) -> tuple[Header, float]:
    """The header of a trace that `obspy.read` gave, and the size of its unit in m/s².

    `units` is what the user says that the `samples` are in, if they are no longer counts.
    """
    header = _describe_obspy_trace(stats)
    if not stats.get("processing"):
        check_count(len(samples), round(stats.knet.duration * stats.sampling_rate))
    scale_m_s2 = _obspy_unit_m_s2(stats, samples, units)
    is_edited = stats.get("processing") or not _are_whole(samples)
    tolerance = EDITED if is_edited else SAME_SAMPLES
    stated = stated_peak(f"{stats.knet.accmax:.3f}", "gal")
    return with_peak_checked(header, samples, stated, tolerance, scale_m_s2), scale_m_s2
