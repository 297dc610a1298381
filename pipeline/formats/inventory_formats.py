"""The formats of station metadata that ObsPy reads: how each begins, and names its stations."""

import re
from codecs import BOM_UTF8
from typing import NamedTuple

HEAD_BYTES = 8000  # a format is recognised by this much of a file's start

_SEED_START = b"000001V "
# The blockette that identifies a volume: its length, SEED's version, and the size of a record.
_SEED_IDENTIFIER = re.compile(
    rb"0(?:10|08|05)(?P<length>[\d ]{3}\d)[\d ]\d\.\d(?P<exponent>[ 01]\d)"
)
_SEED_RECORD_TYPE = 6  # the place, in every record, of the letter that says what it holds
_SEED_DATA_RECORD = re.compile(rb"[DRQM]")


class InventoryFormat(NamedTuple):
    name: str
    obspy_name: str
    mark: re.Pattern[bytes]  # stands in the file's head
    station_code: re.Pattern[bytes]


_STATION_ELEMENT = re.compile(rb"[Ss]tation\s[^>]{0,2000}?\bcode=[\"']([^\"']*)")

STATION_XML = InventoryFormat(
    "StationXML", "STATIONXML", re.compile(rb"FDSNStationXML"), _STATION_ELEMENT
)
SEED = InventoryFormat(
    "SEED",
    "SEED",
    re.compile(rb"\A" + _SEED_START + rb"0(?:05|08|1[012])[\d ]{4}"),
    re.compile(rb"S[ *]050[\d ]{4}([\w -]{5})"),
)
XML_SEED = InventoryFormat(
    "XML-SEED", "XSEED", re.compile(rb"<xseed[\s>]"), re.compile(rb"<station_call_letters>([^<]*)")
)
SEISCOMP = InventoryFormat(
    "SeisComP XML", "SCML", re.compile(rb"/ns/seiscomp3?-schema/"), _STATION_ELEMENT
)
ARCLINK = InventoryFormat(
    "SeisComP's ArcLink XML",
    "INVENTORYXML",
    re.compile(rb"geofon\.gfz-potsdam\.de/ns/[Ii]nventory/"),
    _STATION_ELEMENT,
)
STATION_TEXT = InventoryFormat(
    "FDSN station text",
    "STATIONTXT",
    re.compile(rb"\A# ?Network ?\| ?Station ?\| ?Location ?\| ?Channel ?\|", re.IGNORECASE),
    re.compile(rb"^[\w ]{0,8}\|([^|\n]*)\|", re.MULTILINE),
)
RESP = InventoryFormat(
    "RESP",
    "RESP",
    re.compile(rb"B050F03[ \t]+Station"),
    re.compile(rb"B050F03[ \t]+Station[^:\n]{0,40}:([^\n]*)"),
)
# Where several describe a channel, the first is used. The last two say the least.
FORMATS = (STATION_XML, SEED, XML_SEED, SEISCOMP, ARCLINK, STATION_TEXT, RESP)
NAMES = "StationXML, dataless SEED, RESP or SeisComP XML"


def format_by_head(data: bytes) -> InventoryFormat | None:
    """The format that a file's first `HEAD_BYTES` show, if any."""
    head = data[:HEAD_BYTES].removeprefix(BOM_UTF8)
    for inventory_format in FORMATS:
        if inventory_format.mark.search(head):
            return inventory_format
    return None


def _seed_identifier(data: bytes) -> re.Match[bytes] | None:
    if not data.startswith(_SEED_START):
        return None
    return _SEED_IDENTIFIER.search(data, len(_SEED_START), HEAD_BYTES)


def with_identifier_first(volume: bytes) -> bytes:
    """A SEED volume in the order that ObsPy needs. Some writers begin with the list of stations."""
    identifier = _seed_identifier(volume)
    if not identifier:
        return volume
    start = identifier.start()
    end = start + int(identifier["length"])
    return _SEED_START + volume[start:end] + volume[len(_SEED_START) : start] + volume[end:]


def is_full_seed(data: bytes) -> bool:
    """Whether a file is a SEED volume with samples, and not a dataless one."""
    identifier = _seed_identifier(data)
    if not identifier:
        return False
    record_bytes = 2 ** int(identifier["exponent"])
    return bool(_SEED_DATA_RECORD.search(data[_SEED_RECORD_TYPE::record_bytes]))


def is_inventory(data: bytes) -> bool:
    """Whether a file describes stations, and holds no samples."""
    inventory_format = format_by_head(data)
    if inventory_format is SEISCOMP:  # which holds earthquakes too
        return b"Inventory>" in data
    return inventory_format is not None and not is_full_seed(data)


def format_of(data: bytes) -> InventoryFormat:
    """The format of an inventory. StationXML in UTF-16 shows no mark, so that is the default."""
    return format_by_head(data) or STATION_XML


def station_codes(data: bytes) -> frozenset[str]:
    """The codes are searched for, because parsing all of a large inventory takes seconds."""
    codes = format_of(data).station_code.findall(data)
    return frozenset(code.decode(errors="replace").strip().upper() for code in codes)
