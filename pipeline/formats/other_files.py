"""Files that are not accelerograms: companions to pass over, and look-alikes to refuse."""

import re
from pathlib import PurePath

from pipeline.formats.agencies import cosmos, esm, peer

_LOOK_ALIKES = (
    (r"uncorrected accelerogram[\s\S]{0,1500}RENADIC", "a Chilean RENADIC file"),
    (r"\* VOL\dDS", "an Iranian BHRC file"),
    (r"\d (UNKNOWN|(UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT)\b", "a USGS SMC file"),
    (r"(un)?corrected accelerogram.*GNS Science", "a New Zealand GeoNet file"),
    (r"STRONG GROUND MOTION RECORDS OF TURKIYE", "in AFAD's former three-column layout"),
    (r"#Earthquake Information", "a Taiwanese CWA file"),
    (r"SITE CODE *=", "a JMA CSV file"),
)
_REMAINS = (
    (r"\(gal\)/\d|N-S\(gal\).{1,3}E-W\(gal\)[\s\S]{1,200}RelativeTime", "K-NET"),
    (r"SAMPLING_INTERVAL_S:", "ESM"),
    (r"integer-header values", "COSMOS"),
    (r"instr period *=", "CSMIP"),
)
# Pictures, PDF, Office and Parquet files, SQLite, and the litter of macOS.
_MAGIC = (
    b"\x89PNG",
    b"\xff\xd8\xff",
    b"GIF8",
    b"II*\x00",
    b"MM\x00*",
    b"%PDF",
    b"%!PS",
    b"\xd0\xcf\x11\xe0",
    b"PAR1",
    b"SQLite format",
    b"\x00\x05\x16\x07",
    b"\x00\x00\x00\x01Bud1",
)
_RECORD_SUFFIX = re.compile(r"\.((ew|ns|ud)[12]?|v[012]c?|raw|at2|asc|m(ini)?seed|sac|smc)", re.I)
_DOCUMENT = re.compile(r"read_?-?me|licen[cs]e|.*\.(md|pdf|html?|docx?|xlsx?|kml|png|jpe?g)$", re.I)


def look_alike(head: str) -> str:
    """The name of a record format that is not read, or empty."""
    return next((name for mark, name in _LOOK_ALIKES if re.match(mark, head, re.IGNORECASE)), "")


def is_companion(data: bytes, head: str) -> bool:
    """Whether this is a kind of file that comes with records: a spectrum, a picture, a log."""
    return (
        data.startswith(_MAGIC)
        or head.startswith(("<", "{"))
        or bool(re.match(r"response and fourier|n-value\s", head, re.IGNORECASE))
        or (bool(cosmos.title(head)) and not cosmos.recognise(head))
        or peer.quantity(head) in ("velocity", "displacement")
        or esm.quantity(head) == "other"
    )


def may_be_damaged_record(name: str, data: bytes) -> bool:
    """Whether a file that nothing recognises should be refused, not passed over.

    Only this looks at the name: content that is gone cannot say what it was.
    """
    if _RECORD_SUFFIX.fullmatch(PurePath(name).suffix):
        return True
    if _DOCUMENT.match(name) or name.startswith("."):
        return False
    return not data.strip()


def is_table(head: str) -> bool:
    """Whether text begins as a table of records, earthquakes, stations or periods does."""
    words = r"record_id|event_id|station|magnitude|period|psa_|vs30|eqid|earthquake|dist_rjb|cause"
    first, second = [*head.split("\n", 2), ""][:2]
    # A title above columns of samples may hold such words too, but not one for each column.
    fits = any(first.count(mark) and second.count(mark) >= first.count(mark) for mark in ",;\t")
    return bool(re.search(words, first, re.IGNORECASE)) and (fits or len(first) > 400)


def damaged_format(head: str) -> str:
    """The format of a file whose first line is lost or buried, lest it pass for plain columns."""
    return next((name for mark, name in _REMAINS if re.search(mark, head, re.IGNORECASE)), "")


def is_named_as_integral(name: str) -> bool:
    """Whether a file with no header is velocity or displacement, which only its name can say."""
    return bool(re.search(r"\.(vt2|dt2|vel|disp?)(\.\w+)?$", name, re.IGNORECASE))
