"""From a file's bytes to ObsPy traces, whatever the file is called."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePath

from obspy import Trace

from pipeline.errors import InputError, NotARecordError
from pipeline.files import decode, guessed_encoding
from pipeline.formats import asdf, other_files, seed, workbook
from pipeline.formats.agencies import afad, asa, cwa, esm, jma, knet, knet_csv, nsmc, peer
from pipeline.formats.cards import bhrc, cosmos, csmip, geonet, renadic, smc, usc
from pipeline.formats.columns import reader
from pipeline.formats.columns.table import NoTableError
from pipeline.formats.plugin import HEAD_CHARACTERS, parse_checked, refused_trace
from pipeline.formats.sidecar import Sidecar

TEXT_FORMATS = (
    *(knet, knet_csv, cosmos, csmip, esm, peer),
    *(afad, asa, bhrc, cwa, geonet, jma, nsmc, renadic, smc, usc),
)
# Formats whose names are expected in a code page, and what that is read as.
_OWN_ENCODINGS = {jma.FORMAT: "Shift-JIS", afad.FORMAT: "Windows-1252", asa.FORMAT: "Windows-1252"}
_UNKNOWN = "it is in no record format that is read"


@dataclass(frozen=True)
class Hints:
    """What a file that does not describe itself needs from outside."""

    dt_s: float | None = None
    units: str | None = None
    station_xml: tuple[bytes, ...] = ()
    sidecar: Sidecar | None = None
    wanted: tuple[int, ...] | None = None  # the only channels whose samples will be used


def _head(data: bytes) -> str:
    return decode(data[: 4 * HEAD_CHARACTERS]).lstrip()[:HEAD_CHARACTERS]


def _plain_columns(text: str, name: str, hints: Hints) -> list[Trace]:
    def parse(text: str, name: str, _: bool) -> list[Trace]:
        return reader.parse(text, name, hints.dt_s, hints.units)

    return parse_checked(parse, text, name, headonly=False)


def _workbook(data: bytes, name: str, hints: Hints) -> list[Trace]:
    """Each sheet as plain columns. Sheets that hold no record are passed over if another does."""
    if b"xl/workbook" not in data:
        raise NotARecordError("a document")
    traces: list[Trace] = []
    filled = [(title, rows) for title, rows in workbook.sheets(data) if rows]
    for title, rows in filled:
        text = "\n".join(";".join(re.sub(r'[;"\n]', " ", cell) for cell in row) for row in rows)
        sheet = name if len(filled) == 1 else f"{PurePath(name).stem} {title}.xlsx"
        try:
            traces += _plain_columns(text, sheet.replace("/", " "), hints)
        except (NotARecordError, NoTableError):
            continue
        except InputError as error:
            traces.append(refused_trace(str(error) if sheet == name else f"sheet {title}: {error}"))
    if not traces:
        raise NotARecordError("a table")
    return traces


def _undescribed(data: bytes, head: str, name: str, hints: Hints) -> list[Trace]:
    """A file in no agency's format: plain columns, something known to be no record, or unknown."""
    if not data.strip():
        raise InputError("the file is empty")
    if kind := other_files.companion(data, head):
        raise NotARecordError(kind)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, name, hints)
    text = decode(data)
    if "\x00" in text[:HEAD_CHARACTERS]:
        raise InputError(_UNKNOWN)
    if damaged := other_files.damaged_format(head) if other_files.is_mostly_numbers(text) else "":
        raise InputError(f"it looks like {damaged}, but its first line is lost or buried")
    if other_files.is_named_as_integral(name):
        raise NotARecordError("velocity or displacement")
    markup = head.startswith(("<", "{"))
    if not markup:
        with suppress(NoTableError):
            return _plain_columns(text, name, hints)
    if other_files.is_named_as_record(name) or other_files.is_mostly_numbers(text):
        raise InputError(_UNKNOWN)
    raise NotARecordError("XML, HTML or JSON" if markup else "text without columns of numbers")


def _traces(data: bytes, name: str, hints: Hints, headonly: bool) -> list[Trace]:
    if seed.binary_format(data):
        if other_files.is_named_as_integral(name):
            raise NotARecordError("velocity or displacement")
        return seed.parse(data, hints.station_xml, hints.units, headonly)
    if data.startswith(asdf.MAGIC):
        return asdf.parse(data, hints.units, () if headonly else hints.wanted)
    head = _head(data)
    for module in TEXT_FORMATS:
        if module.recognise(head):
            parse = partial(peer.parse, units=hints.units) if module is peer else module.parse
            return parse_checked(parse, decode(data).lstrip(), name, headonly)
    if other := other_files.look_alike(data, head, name):
        raise InputError(f"it is {other}, which is not read; convert it to AT2 or plain columns")
    return _undescribed(data, head, name, hints)


def _note_encoding(trace: Trace, data: bytes) -> None:
    header = trace.stats.shakespec
    names = header.site.station + header.site.name + header.event.id
    encoding = "" if names.isascii() else guessed_encoding(data)
    if encoding not in ("", _OWN_ENCODINGS.get(header.format)):
        trace.stats.shakespec = replace(header, notes=(*header.notes, f"names read as {encoding}"))


def read_traces(data: bytes, name: str, hints: Hints, headonly: bool = False) -> list[Trace]:
    """The file's channels, each with our `Header` in `stats.shakespec` or a `stats.refusal`."""
    sidecar = hints.sidecar
    if sidecar and name in sidecar.others:
        raise NotARecordError("velocity or displacement")
    vouched = sidecar is not None and sidecar.vouches_for(data)
    if sidecar and vouched:
        hints = Hints(sidecar.dt_s, sidecar.units)
    traces = _traces(data, name, hints, headonly)
    if all("refusal" in trace.stats for trace in traces):
        raise InputError(traces[0].stats.refusal if traces else _UNKNOWN)
    for trace in traces:
        if sidecar and vouched:
            trace.stats.shakespec = sidecar.header
        elif "refusal" not in trace.stats:
            _note_encoding(trace, data)
    return traces
