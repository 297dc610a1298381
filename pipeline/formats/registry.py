"""From a file's bytes to an ObsPy stream, whatever the file is called."""

from dataclasses import dataclass

from obspy import Stream

from pipeline.errors import InputError
from pipeline.files import decode
from pipeline.formats import columns, other_files, seed
from pipeline.formats.agencies import cosmos, csmip, esm, knet, knet_csv, peer
from pipeline.formats.plugin import HEAD_CHARACTERS, parse_checked
from pipeline.formats.sidecar import Sidecar

TEXT_FORMATS = (knet, knet_csv, cosmos, csmip, esm, peer)
_INTEGRAL = "by its name it holds velocity or displacement, not acceleration"


@dataclass(frozen=True)
class Hints:
    """What a file that does not describe itself needs from outside."""

    dt_s: float | None = None
    units: str | None = None
    station_xml: tuple[bytes, ...] = ()
    sidecar: Sidecar | None = None


class NotARecordError(InputError):
    """A file that is passed over quietly, unless the user named it."""


def _head(data: bytes) -> str:
    return decode(data[: 4 * HEAD_CHARACTERS]).lstrip()[:HEAD_CHARACTERS]


def _traces(data: bytes, name: str, hints: Hints, headonly: bool) -> Stream:
    integral = other_files.is_named_as_integral(name)
    if seed.binary_format(data):
        if integral:
            raise NotARecordError(_INTEGRAL)
        return Stream(seed.parse(data, hints.station_xml, hints.units, headonly))
    head = _head(data)
    if other := other_files.look_alike(head):
        raise InputError(f"it is {other}, which is not read; convert it to AT2 or plain columns")
    for module in TEXT_FORMATS:
        if module.recognise(head):
            return Stream(parse_checked(module.parse, decode(data).lstrip(), name, headonly))
    suspect = other_files.may_be_damaged_record(name, data)
    markup = head.startswith(("<", "{"))
    if (other_files.is_companion(data, head) and not (suspect and markup)) or other_files.is_table(
        head
    ):
        raise NotARecordError("it is not an accelerogram")
    if columns.recognise(head):
        if damaged := other_files.damaged_format(head):
            raise InputError(f"it looks like {damaged}, but its first line is lost or buried")
        if integral:
            raise NotARecordError(_INTEGRAL)
        return Stream(
            parse_checked(
                lambda text, name, _: columns.parse(text, name, hints.dt_s, hints.units),
                decode(data),
                name,
                headonly,
            )
        )
    cause = "it is in no record format that is read" if data.strip() else "the file is empty"
    raise (InputError if suspect else NotARecordError)(cause)


def read_stream(data: bytes, name: str, hints: Hints, headonly: bool = False) -> Stream:
    """The file's channels, each with our `Header` in `stats.shakespec`."""
    sidecar = hints.sidecar
    if sidecar and name in sidecar.others:
        raise NotARecordError("it holds velocity or displacement, not acceleration")
    if not sidecar or not sidecar.vouches_for(data):
        return _traces(data, name, hints, headonly)
    stream = _traces(data, name, Hints(sidecar.dt_s, sidecar.units), headonly)
    stream[0].stats.shakespec = sidecar.header
    return stream
