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
from pipeline.formats.plugin import HEAD_CHARACTERS, is_refused, parse_checked, refused_trace
from pipeline.formats.sidecar import Sidecar

# The first module that recognises a file reads it.
TEXT_FORMATS = (
    *(knet, knet_csv, cosmos, csmip, esm, peer),
    *(afad, asa, bhrc, cwa, geonet, jma, nsmc, renadic, smc, usc),
)
# Formats whose names are expected in a code page, and what that is read as.
_USUAL_ENCODINGS = {
    jma.FORMAT: "Shift-JIS",
    afad.FORMAT: "Windows-1252",
    asa.FORMAT: "Windows-1252",
}
_UNKNOWN = "it is in no record format that is read"
_ZIP_MAGIC = b"PK\x03\x04"
_MOST_BYTES_PER_CHARACTER = 4


@dataclass(frozen=True)
class Hints:
    """What a file that does not describe itself needs from outside."""

    dt_s: float | None = None
    units: str | None = None
    sidecar: Sidecar | None = None


def _head(data: bytes) -> str:
    text = decode(data[: _MOST_BYTES_PER_CHARACTER * HEAD_CHARACTERS])
    return text.lstrip()[:HEAD_CHARACTERS]


def _plain_columns(text: str, name: str, hints: Hints) -> list[Trace]:
    def parse(text: str, name: str, _: bool) -> list[Trace]:
        return reader.parse(text, name, hints.dt_s, hints.units)

    return parse_checked(parse, text, name, headonly=False)


def _sheet_line(row: list[str]) -> str:
    """A sheet's row as a line of a CSV file with semicolons."""
    return ";".join(re.sub(r'[;"\n]', " ", cell) for cell in row)


def _workbook(data: bytes, name: str, hints: Hints) -> list[Trace]:
    """Read every sheet as plain columns. One that holds no record is passed over."""
    if b"xl/workbook" not in data:
        raise NotARecordError("a document")
    traces: list[Trace] = []
    filled_sheets = [(title, rows) for title, rows in workbook.sheets(data) if rows]
    for title, rows in filled_sheets:
        text = "\n".join(map(_sheet_line, rows))
        sheet_name = name
        cause_prefix = ""
        if len(filled_sheets) > 1:
            sheet_name = f"{PurePath(name).stem} {title}.xlsx"
            cause_prefix = f"sheet {title}: "
        try:
            traces += _plain_columns(text, sheet_name.replace("/", " "), hints)
        except (NotARecordError, NoTableError):
            continue
        except InputError as error:
            traces.append(refused_trace(f"{cause_prefix}{error}"))
    if not traces:
        raise NotARecordError("a table")
    return traces


def _undescribed_text(text: str, head: str, name: str, hints: Hints) -> list[Trace]:
    if "\x00" in text[:HEAD_CHARACTERS]:
        raise InputError(_UNKNOWN)
    is_mostly_numbers = other_files.is_mostly_numbers(text)
    if is_mostly_numbers:
        format_name = other_files.damaged_format(head)
        if format_name:
            raise InputError(f"it looks like {format_name}, but its first line is lost or buried")
    if other_files.is_named_as_integral(name):
        raise NotARecordError(other_files.INTEGRAL)
    is_markup = head.startswith(("<", "{"))
    if not is_markup:
        with suppress(NoTableError):
            return _plain_columns(text, name, hints)
    if other_files.is_named_as_record(name) or is_mostly_numbers:
        raise InputError(_UNKNOWN)
    if is_markup:
        raise NotARecordError("XML, HTML or JSON")
    raise NotARecordError("text without columns of numbers")


def _undescribed(data: bytes, head: str, name: str, hints: Hints) -> list[Trace]:
    """A file in no agency's format: plain columns, something known to be no record, or unknown."""
    if not data.strip():
        raise InputError("the file is empty")
    kind = other_files.companion(data, head)
    if kind:
        raise NotARecordError(kind)
    if data.startswith(_ZIP_MAGIC):
        return _workbook(data, name, hints)
    return _undescribed_text(decode(data), head, name, hints)


def _traces(data: bytes, name: str, hints: Hints, headonly: bool) -> list[Trace]:
    if seed.binary_format(data):
        if other_files.is_named_as_integral(name):
            raise NotARecordError(other_files.INTEGRAL)
        in_counts = seed.read(data, headonly)
        return [seed.converted_or_refused(trace, (), hints.units, headonly) for trace in in_counts]
    if data.startswith(asdf.MAGIC):
        return asdf.parse(data, hints.units, headonly)
    head = _head(data)
    for module in TEXT_FORMATS:
        if module.recognise(head):
            parse = module.parse
            if module is peer:  # an edited AT2 file may have lost its unit
                parse = partial(peer.parse, units=hints.units)
            return parse_checked(parse, decode(data).lstrip(), name, headonly)
    kind = other_files.look_alike(data, head, name)
    if kind:
        raise InputError(f"it is {kind}, which is not read; convert it to AT2 or plain columns")
    return _undescribed(data, head, name, hints)


def _usable_traces(data: bytes, name: str, hints: Hints, headonly: bool) -> list[Trace]:
    """The file's traces, of which at least one is not refused."""
    traces = _traces(data, name, hints, headonly)
    if not traces:
        raise InputError(_UNKNOWN)
    if all(is_refused(trace) for trace in traces):
        raise InputError(traces[0].stats.refusal)
    return traces


def _note_encoding(trace: Trace, data: bytes) -> None:
    """Add a note to the trace's header if its names were decoded by a guess."""
    header = trace.stats.shakespec
    names = header.site.station + header.site.name + header.event.id
    if names.isascii():
        return
    encoding = guessed_encoding(data)
    if encoding and encoding != _USUAL_ENCODINGS.get(header.format):
        trace.stats.shakespec = replace(header, notes=(*header.notes, f"names read as {encoding}"))


def read_traces(data: bytes, name: str, hints: Hints, headonly: bool = False) -> list[Trace]:
    """The file's channels, each with our `Header` in `stats.shakespec` or a `stats.refusal`.

    `data` is the file's bytes and `name` its name, and `hints` gives what it may leave unsaid.
    With `headonly`, a format that can do so leaves the samples out.
    """
    sidecar = hints.sidecar
    if sidecar and name in sidecar.others:
        raise NotARecordError(other_files.INTEGRAL)
    if sidecar and sidecar.vouches_for(data):
        traces = _usable_traces(data, name, Hints(sidecar.dt_s, sidecar.units), headonly)
        for trace in traces:
            trace.stats.shakespec = sidecar.header
        return traces
    traces = _usable_traces(data, name, hints, headonly)
    for trace in traces:
        if not is_refused(trace):
            _note_encoding(trace, data)
    return traces
