"""The waveform formats that are left to ObsPy's readers, and how a file of each begins.

ObsPy's own search for a format is never used, since it tries to unpickle the file. Also left out
are the formats that point to other files (CSS, NNSA KB Core, Q), Seismic Unix, which has no mark,
and those that never hold an earthquake's acceleration (WAV, ALSEP, CyberShake).
"""

import re
from codecs import BOM_UTF8
from collections.abc import Callable
from typing import NamedTuple

from pipeline.formats import kinemetrics, layout_checks
from pipeline.formats.inventory_formats import is_full_seed

# A miniSEED record begins with a sequence number, a quality letter, the SEED codes and a year.
_MSEED_START = re.compile(rb"[\d \x00]{6}[DRQM][ \x00][\w \x00-]{12}[\x00-\x08\x6c-\xff]{2}")
_MSEED_BINARY_FIELDS = slice(20, 64)  # these hold a zero byte, which text would not
_SAC_HEADER_BYTES = 632
_SAC_VERSION_FIELD = slice(304, 308)  # `nvhdr`
_SAC_VERSIONS = (6, 7)
_MARKED_BYTES = 4000  # every mark lies within so much of a file's start
_GCF_BLOCK_BYTES = 1024

_GSE_ENVELOPE = rb"(?:(?:BEGIN (?:GSE|IMS)|DATA_TYPE WAVEFORM|XW01).*?\n)?"
_TIMESERIES = rb"TIMESERIES \S*_\S*, +\d+ samples, [^\n]{0,100} "
# Fourteen lines of five reals, and then integers, of which the seventh is the header's version.
_SAC_TEXT = rb"(?:[-+\d.eE \t]{9,80}\r?\n){14}[-\d \t]{9,60}\r?\n *-?\d+ +[67] .*-12345"
# SEISAN's first line has 80 (P) characters, and Fortran writes that number before and after it.
_SEISAN = rb"KP.{80}P|(P\0{3}|\0{3}P).{80}\1|(P\0{7}|\0{7}P).{80}\2"
# A title of 3200 bytes, blank or in cards that begin with C (ASCII or EBCDIC); a sample's format.
_SEG_Y = rb"(?=[C\xc3]|[\0 @]{80}).{3224}(?:\0[\x01-\x08]|[\x01-\x08]\0)"
# The block's compression code, its number of words, and a first difference of zero.
_GCF = rb".{14}[%s][\x01-\xfa].{4}\0" % re.escape(
    bytes(code for code in range(256) if code % 8 in (1, 2, 4))
)


def _unchanged(data: bytes) -> bytes:
    return data


class ObspyFormat(NamedTuple):
    name: str  # as a table's `format` gives it
    obspy_name: str
    recognise: Callable[[bytes], bool]
    # Refuses what would hang or crash ObsPy's reader, and mends what it would misread.
    prepare: Callable[[bytes], bytes] = _unchanged
    has_weak_mark: bool = False  # so ObsPy's test for this one format must agree
    reads_headers_alone: bool = False


def _begins(pattern: bytes) -> Callable[[bytes], bool]:
    mark = re.compile(pattern, re.DOTALL)
    return lambda data: bool(mark.match(data[:_MARKED_BYTES].removeprefix(BOM_UTF8)))


def _is_mseed(data: bytes) -> bool:
    if _MSEED_START.match(data):
        return b"\x00" in data[_MSEED_BINARY_FIELDS]
    return is_full_seed(data)


def _is_sac(data: bytes) -> bool:
    if len(data) < _SAC_HEADER_BYTES:
        return False
    version = data[_SAC_VERSION_FIELD]
    if int.from_bytes(version, "little") in _SAC_VERSIONS:
        return True
    return int.from_bytes(version, "big") in _SAC_VERSIONS


_begins_as_gcf = _begins(_GCF)


def _is_gcf(data: bytes) -> bool:
    return len(data) % _GCF_BLOCK_BYTES == 0 and _begins_as_gcf(data)


def _with_last_empty_line(data: bytes) -> bytes:
    """ObsPy drops a Seismic Handler file's last channel unless an empty line follows it."""
    return data + b"\n\n"


MSEED = ObspyFormat("miniSEED", "MSEED", _is_mseed, reads_headers_alone=True)
SAC = ObspyFormat("SAC", "SAC", _is_sac, reads_headers_alone=True)
# Those with long marks stand before SAC, whose mark is one number that any samples may hold.
FORMATS = (
    MSEED,
    ObspyFormat(
        kinemetrics.FORMAT,
        "KINEMETRICS_EVT",
        _begins(rb"K[\0\x01].{14}KMI"),
        kinemetrics.prepared,
    ),
    ObspyFormat(
        "GSE2",
        "GSE2",
        _begins(_GSE_ENVELOPE + rb"WID2 \d{4}/"),
        layout_checks.gse,
        reads_headers_alone=True,
    ),
    ObspyFormat(
        "GSE1",
        "GSE1",
        _begins(_GSE_ENVELOPE + rb"WID1 [ \d]{8} "),
        layout_checks.gse,
        reads_headers_alone=True,
    ),
    ObspyFormat("SEISAN", "SEISAN", _begins(_SEISAN), reads_headers_alone=True),
    ObspyFormat("SAC", "SACXY", _begins(_SAC_TEXT), layout_checks.tidy_lines),
    ObspyFormat("SLIST", "SLIST", _begins(_TIMESERIES + b"SLIST,"), reads_headers_alone=True),
    ObspyFormat("TSPAIR", "TSPAIR", _begins(_TIMESERIES + b"TSPAIR,"), reads_headers_alone=True),
    ObspyFormat(
        "Seismic Handler",
        "SH_ASC",
        _begins(rb"DELTA: *[-+\d.eE]+\s+LENGTH: *\d+\s"),
        _with_last_empty_line,
        reads_headers_alone=True,
    ),
    ObspyFormat("Nanometrics Y", "Y", _begins(rb"[IM]\x1f\0\0.{12}[IM]\x1f"), layout_checks.y),
    ObspyFormat("PDAS", "PDAS", _begins(rb"DATASET [^\n]*\nFILE_TYPE ")),
    ObspyFormat("AH", "AH", _begins(rb"\0\0\0\x06.{8}\0\0\0\x06.{8}\0\0\0\x08|\0\0\x04L.{4}\0{3}")),
    SAC,
    ObspyFormat("SEG-2", "SEG2", _begins(rb"U:\x01\0|:U\0\x01")),
    ObspyFormat("DMX", "DMX", _begins(rb"S6.\0..\0\0"), layout_checks.dmx, has_weak_mark=True),
    ObspyFormat(
        "REF TEK 130",
        "REFTEK130",
        _begins(rb"(?:AD|CD|DS|DT|EH|ET|OM|SC|SH|FD)(?=.{0,14}\0).{1022}[A-T]{2}"),
        reads_headers_alone=True,
    ),
    ObspyFormat("RG16", "RG16", _begins(rb"..\x80\x58.{12}\x20.{25}\x01\x06")),
    ObspyFormat(
        "SEG-Y",
        "SEGY",
        _begins(_SEG_Y),
        has_weak_mark=True,
    ),
    ObspyFormat("GCF", "GCF", _is_gcf, has_weak_mark=True, reads_headers_alone=True),
    ObspyFormat("WIN", "WIN", layout_checks.begins_as_win, layout_checks.win),
)
NAMES = {obspy_format.obspy_name: obspy_format.name for obspy_format in FORMATS}
