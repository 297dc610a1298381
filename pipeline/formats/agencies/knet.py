"""K-NET and KiK-net ASCII: ObsPy's trace, with the counts parsed by NumPy."""

import io
import re
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from obspy import Trace
from obspy.core.util.misc import buffered_load_entry_point

from pipeline import limits
from pipeline.errors import InputError, one_line
from pipeline.formats.numbers import NUMBER, aligned_integers, check_count, free_numbers, number
from pipeline.formats.plugin import HEAD_CHARACTERS, epoch_s, make_trace, time_id
from pipeline.labels import direction
from pipeline.records import Event, Header, Site
from pipeline.units import COUNTS, FloatArray, unit_m_s2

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
_JST_S = 9 * 3600
_PRE_TRIGGER_S = 15
_KIKNET_LABELS = dict(zip("123456", ("NS", "EW", "UD") * 2, strict=True))
_KIKNET_CODES = dict(zip(("NS1", "EW1", "UD1", "NS2", "EW2", "UD2"), "123456", strict=True))
# Trimming or filtering may leave this little of a peak; a count is under 0.01 gal.
_LEAST_PEAK_SHARE = 0.02
# Each label with its stops and spaces optional: copies differ in them.
_PATTERNS = [
    re.compile(
        r"\s*" + r"[.\s]*".join(map(re.escape, re.findall(r"[^.\s]+", label))) + r"\.?", re.I
    )
    for label in LABELS
]


def recognise(head: str) -> bool:
    return bool(_PATTERNS[0].match(head)) and "station code" in head.lower()[:600]


@cache
def _obspy_reader() -> Any:
    return buffered_load_entry_point("obspy", "obspy.plugin.waveform.KNET", "readFormat")


def _split(text: str) -> tuple[list[str], int]:
    """The header's values, and where the counts begin."""
    values, position = [], 0
    for label, pattern in zip(LABELS, _PATTERNS, strict=True):
        match = pattern.match(text, position, HEAD_CHARACTERS)
        end = text.find("\n", match.end()) if match else -1
        if match and end >= 0:
            values.append(text[match.end() : end].strip())
            position = end + 1
        elif label == "Memo.":
            values.append("")
        else:
            raise InputError(f"its K-NET header has no whole '{label}' line; download it again")
    return values, position


def _placement(height_m: float | None) -> str:
    return "seabed" if height_m is not None and height_m < _SEABED_HEIGHT_M else "surface"


@lru_cache(maxsize=256)
def utc_s(text: str) -> float | None:
    """A date and time in Japan, as seconds since 1970."""
    parts = [float(part) for part in re.findall(r"\d{1,4}(?:\.\d+)?", text)]
    local = epoch_s(*parts[:6]) if len(parts) >= 5 else None
    return None if local is None else local - _JST_S


def header_of(
    event: Event, site: Site, height_m: float | None, code: str, start_s: float | None, memo: str
) -> Header:
    """`code` is the `Dir.` line's: a direction, or KiK-net's 1 to 3 (borehole) or 4 to 6."""
    if code in ("1", "2", "3"):
        site = replace(site, network=_NETWORK, location="borehole", placement="borehole")
    else:
        site = replace(site, network=_NETWORK, placement=_placement(height_m))
    label, simulated = _KIKNET_LABELS.get(code, code), SIMULATED_MEMO in memo.upper()
    return Header(
        "K-NET", site, label, "raw", event, *direction(label), start_s=start_s, simulated=simulated
    )


def _describe(values: list[str]) -> Header:
    latitude, longitude, depth_km, magnitude = map(number, values[1:5])
    trigger_s = utc_s(values[9])
    return header_of(
        Event(time_id(utc_s(values[0])), latitude, longitude, depth_km, magnitude, "MJMA"),
        Site(values[5], latitude=number(values[6]), longitude=number(values[7])),
        number(values[8]),
        values[12].replace("-", "").upper(),
        None if trigger_s is None else trigger_s - _PRE_TRIGGER_S,
        values[-1],
    )


def _counts(body: str, promised: int) -> FloatArray:
    whole = body.rfind("\n", 0, -1) + 1  # the last line may be short
    counts = aligned_integers(body[:whole]) if whole < 10 * limits.CHANNEL_SAMPLES else None
    if counts is None:
        counts = free_numbers(body, int, limits.CHANNEL_SAMPLES)
    else:
        counts = np.append(counts, free_numbers(body[whole:], int, limits.CHANNEL_SAMPLES))
    check_count(len(counts), promised)
    first, last = body[:200].partition("\n")[0].rstrip(), body[body.rfind("\n") + 1 :]
    if last and not last[-1].isspace() and len(first) == 71 and len(last) % 9 != 8:
        raise InputError("the file ends in the middle of a number; download it again")
    return counts


def _obspy_trace(values: list[str]) -> Trace:
    # ObsPy takes only short ASCII for the station and the memo.
    plain = [*values[:5], "X", *values[6:-1], ""]
    lines = "".join(f"{label} {value}\n" for label, value in zip(LABELS, plain, strict=True))
    try:
        trace = _obspy_reader()(io.BytesIO(lines.encode()))[0]
    except Exception as error:
        raise InputError(f"its K-NET header is damaged ({one_line(error)})") from error
    trace.stats.station = values[5]
    return trace


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    values, position = _split(text)
    header = _describe(values)
    rate_hz, duration_s = number(values[10].lower().removesuffix("hz")), number(values[11])
    if not rate_hz or not duration_s or header.start_s is None:
        raise InputError("its K-NET header has no sound record time, sampling rate or duration")
    limits.check_samples(rate_hz * duration_s)
    limits.check_step(1 / rate_hz)
    if headonly:
        return [make_trace(header, 1 / rate_hz, round(rate_hz * duration_s), None)]
    scale = re.fullmatch(rf"({NUMBER})\s*\(gal\)/({NUMBER})", values[13], re.IGNORECASE)
    if not scale or not 0 < float(scale[1]) / (float(scale[2]) or np.inf) < np.inf:
        raise InputError(f"its scale factor, {values[13][:40]!r}, is not of the form 'N(gal)/M'")
    trace = _obspy_trace(values)
    stats = trace.stats
    # ObsPy drops the decimals of both.
    stats.calib, stats.sampling_rate = 0.01 * float(scale[1]) / float(scale[2]), rate_hz
    trace.data = _counts(text[position:], round(rate_hz * duration_s))
    notes = _peak_notes(stats.calib * _peak_gal(trace.data), stats)
    stats.shakespec = replace(header, notes=notes) if notes else header
    return [trace]


def _peak_gal(data_m_s2: FloatArray) -> float:
    mean = data_m_s2.mean()
    return 100 * max(data_m_s2.max() - mean, mean - data_m_s2.min())


def _peak_notes(peak_gal: float, stats: Any) -> tuple[str, ...]:
    if abs(peak_gal - stats.knet.accmax) <= 0.01 + 0.01 * peak_gal:
        return ()
    return (f"peak of {peak_gal:.3f} gal differs from the header's {stats.knet.accmax:g}",)


def from_obspy(stats: Any, samples: FloatArray, units: str | None) -> tuple[Header, float]:
    """The header of a trace that `obspy.read` gave, and the size of its unit in m/s²."""
    facts, edited = stats.knet, bool(stats.get("processing"))
    origin = (facts.evla, facts.evlo, facts.evdp, facts.mag)
    header = header_of(
        Event(time_id(facts.evot.timestamp), *origin, "MJMA"),
        # Under `convert_stnm`, the code's last two letters are in the location.
        Site(stats.station + stats.location, latitude=facts.stla, longitude=facts.stlo),
        facts.stel,
        _KIKNET_CODES.get(stats.channel, stats.channel),
        stats.starttime.timestamp,
        facts.get("comment", ""),
    )
    if not edited:
        check_count(len(samples), round(facts.duration * stats.sampling_rate))
    scale = stats.calib
    # People multiply by `calib` and leave it set, so that it would be applied twice.
    if (samples != np.rint(samples)).any():
        if units and units != COUNTS:
            scale = unit_m_s2(units)
        elif (
            not units
            and not _LEAST_PEAK_SHARE < _peak_gal(samples * scale) / max(facts.accmax, 1e-9) < 2
        ):
            raise InputError("its samples are no longer the file's counts; give units")
    return replace(header, notes=_peak_notes(scale * _peak_gal(samples), stats)), scale
