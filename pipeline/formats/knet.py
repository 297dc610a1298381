"""K-NET and KiK-net ASCII: the header through ObsPy, the counts through NumPy."""

import io
import re
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from obspy import Trace
from obspy.core.util.misc import buffered_load_entry_point

from pipeline import limits
from pipeline.errors import InputError, one_line
from pipeline.formats.numbers import NUMBER, check_count, free_numbers
from pipeline.formats.plugin import HEAD_CHARACTERS, time_id
from pipeline.records import Event, Header, Site, direction
from pipeline.units import FloatArray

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
_SEABED_HEIGHT_M = -50.0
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


def _split(text: str) -> tuple[list[str], str]:
    """The header's values, and the text of the counts."""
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
    return values, text[position:]


def placement(height_m: float | None) -> str:
    return "seabed" if height_m is not None and height_m < _SEABED_HEIGHT_M else "surface"


def _describe(stats: Any, memo: str) -> Header:
    knet, sensor = stats.knet, stats.channel[2:]
    vertical, azimuth = direction(stats.channel[:2])
    borehole = sensor == "1"
    return Header(
        format="K-NET",
        event=Event(
            time_id(knet.evot.timestamp), knet.evla, knet.evlo, knet.evdp, knet.mag, "MJMA"
        ),
        site=Site(
            stats.station,
            latitude=knet.stla,
            longitude=knet.stlo,
            location="borehole" if borehole else "",
            placement="borehole" if borehole else placement(knet.stel),
        ),
        label=stats.channel[:2],
        correction="raw",
        vertical=vertical,
        azimuth_deg=azimuth,
        start_s=stats.starttime.timestamp,
        simulated=SIMULATED_MEMO in memo.upper(),
    )


def _counts(body: str, promised: int) -> FloatArray:
    counts = free_numbers(body, int)
    check_count(len(counts), promised)
    first, last = body.partition("\n")[0].rstrip(), body[body.rfind("\n") + 1 :]
    if last and not last[-1].isspace() and len(first) == 71 and len(last) % 9 != 8:
        raise InputError("the file ends in the middle of a number; download it again")
    return counts


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    values, body = _split(text)
    station, memo = values[5], values[-1]
    # ObsPy takes only short ASCII in these two lines, so they are put back afterwards.
    plain = [*values[:5], "X", *values[6:-1], ""]
    lines = "".join(f"{label} {value}\n" for label, value in zip(LABELS, plain, strict=True))
    try:
        trace = _obspy_reader()(io.BytesIO(lines.encode()))[0]
    except Exception as error:
        raise InputError(f"its K-NET header is damaged ({one_line(error)})") from error
    stats = trace.stats
    scale = re.fullmatch(rf"({NUMBER})\s*\(gal\)/({NUMBER})", values[13], re.IGNORECASE)
    if not scale or not 0 < float(scale[1]) / float(scale[2]) < np.inf:
        raise InputError(f"its scale factor, {values[13][:40]!r}, is not of the form 'N(gal)/M'")
    stats.station, stats.calib = station, 0.01 * float(scale[1]) / float(scale[2])
    promised = stats.knet.duration * stats.sampling_rate
    limits.check_samples(promised)
    limits.check_step(stats.delta)
    header = _describe(stats, memo)
    if headonly:
        stats.npts = round(promised)
    else:
        trace.data = _counts(body, round(promised))
        peak_gal = 100 * stats.calib * np.abs(trace.data - trace.data.mean()).max()
        if abs(peak_gal - stats.knet.accmax) > 0.01 + 0.01 * peak_gal:
            note = f"peak of {peak_gal:.3f} gal differs from the header's {stats.knet.accmax:g}"
            header = replace(header, notes=(note,))
    stats.shakespec = header
    return [trace]
