"""From a file's bytes to ObsPy traces, whatever the file is called."""

from dataclasses import replace
from functools import partial

from obspy import Trace

from pipeline.errors import InputError, NotARecordError
from pipeline.files import decode, guessed_encoding
from pipeline.formats import asdf, other_files, seed
from pipeline.formats.agencies import afad, asa, jma, peer
from pipeline.formats.hints import Hints
from pipeline.formats.plugin import HEAD_CHARACTERS, is_refused, parse_checked
from pipeline.formats.text_formats import TEXT_FORMATS
from pipeline.formats.undescribed import UNKNOWN, read_undescribed

# Formats whose names are expected in a code page, and what that is read as.
_USUAL_ENCODINGS = {
    jma.FORMAT: "Shift-JIS",
    afad.FORMAT: "Windows-1252",
    asa.FORMAT: "Windows-1252",
}
_MOST_BYTES_PER_CHARACTER = 4


def _head(data: bytes) -> str:
    text = decode(data[: _MOST_BYTES_PER_CHARACTER * HEAD_CHARACTERS])
    return text.lstrip()[:HEAD_CHARACTERS]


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
    return read_undescribed(data, head, name, hints)


def _usable_traces(data: bytes, name: str, hints: Hints, headonly: bool) -> list[Trace]:
    """The file's traces, of which at least one is not refused."""
    traces = _traces(data, name, hints, headonly)
    if not traces:
        raise InputError(UNKNOWN)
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
    try:
        traces = _usable_traces(data, name, hints, headonly)
    except InputError as error:
        if sidecar and type(error) is InputError:
            raise InputError(f"it has changed since its JSON file was written; {error}") from None
        raise
    for trace in traces:
        if not is_refused(trace):
            _note_encoding(trace, data)
    return traces
