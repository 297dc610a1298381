"""Files that are not accelerograms: what each is, and which look-alikes must be refused."""

import re
from pathlib import PurePath

import numpy as np

from pipeline.formats.agencies import esm, peer
from pipeline.formats.cards import cosmos, smc
from pipeline.units import FloatArray

NOT_A_MOTION = "it is not an accelerogram: it is laid out as a spectrum, or never changes sign"
SEARCH_RESULTS = "PEER's search results"
STATION_XML = "StationXML"
_INTEGRAL = "velocity or displacement"
_LOOK_ALIKES = (
    (r"\* *VOL[23]DS", "a corrected file of Iran's BHRC"),
    (r"0 +UNKNOWN\b", "a USGS SMC file of an unknown quantity"),
    (r"([-\d.eE+ ]{70,80}\n){10}[\s\S]*-12345", "SAC's alphanumeric form"),
)
_REMAINS = (
    (r"\(gal\)/\d|N-S\(gal\).{1,3}E-W\(gal\)[\s\S]{1,200}RelativeTime", "K-NET"),
    (r"SAMPLING_INTERVAL_S:", "ESM"),
    (r"integer-header values", "COSMOS"),
    (r"instr period *=", "CSMIP, or a format like it"),
    (r"acceleration: +peak.*mm/s/s", "GeoNet"),
    (r"epicentral dist *=[\s\S]*-32768", "SMC"),
    (r"#DataSequence", "CWA"),
    (r"INITIAL TIME *=[\s\S]{1,60}NS.EW.UD", "JMA's CSV"),
    (r"RAW PGA VALUES", "AFAD"),
    (r"VERSION DEL FORMATO|ORIENTACION C1-C6", "ASA"),
    (r"NO\. OF POINTS:.*EQUALLY SPACED INTERVALS", "NSMC"),
)
_MAGIC = {
    "a picture": (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\x00", b"MM\x00*"),
    "a document": (b"%PDF", b"%!PS", b"{\\rtf"),
    "a table": (b"PAR1", b"SQLite format"),
    "a hidden file": (b"\x00\x05\x16\x07", b"\x00\x00\x00\x01Bud1"),  # the litter of macOS
}
# Files that may well hold records.
_UNREAD_MAGIC = {
    b"MATLAB": "a MATLAB file",
    b"\x93NUMPY": "a NumPy file",
}
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_RECORD_SUFFIX = re.compile(
    r"\.((ew|ns|ud)[12]?|v[012][ca]?|raw|at2|asc|m(ini)?seed|sac|smc)", re.I
)
_TABLE_WORDS = re.compile(
    r"record_id|event_id|station|magnitude|psa_|vs30|eqid|earthquake|rjb|latitude|cause|scale_factor"
    r"|in_range|\bmw\b",
    re.IGNORECASE,
)


def look_alike(data: bytes, head: str, name: str) -> str:
    """The name of a record format that is not read, or empty."""
    if data.startswith(_OLD_OFFICE) and name.lower().endswith(".xls"):
        return "an old Excel workbook"
    binary = [what for magic, what in _UNREAD_MAGIC.items() if data.startswith(magic)]
    texts = (what for mark, what in _LOOK_ALIKES if re.match(mark, head, re.IGNORECASE))
    return binary[0] if binary else next(texts, "")


def is_search_results(head: str) -> bool:
    return "PEER Ground Motion Database" in head[:200] and "Search" in head[:200]


def has_table_words(headings: str) -> bool:
    return bool(_TABLE_WORDS.search(headings))


def _is_table(head: str) -> bool:
    """Whether text begins as a table of records, earthquakes or stations does."""
    first, second = [*head.split("\n", 2), ""][:2]
    # A title above columns of samples may hold such words too, but not one for each column.
    fits = any(first.count(mark) and second.count(mark) >= first.count(mark) for mark in ",;\t")
    words = {word.lower() for word in _TABLE_WORDS.findall(first)}
    numbers_below = len(re.findall(r"[,;\t] ?-?\d", second)) >= 2 or "cause" in words
    ours = first.startswith(("period_s,", "record_id,", "source,cause"))
    return ours or (len(words) > 1 and ((fits and numbers_below) or len(first) > 400))


def companion(data: bytes, head: str) -> str:
    """What a file is, if it is of a kind that comes with records; else empty."""
    for kind, magics in _MAGIC.items():
        if data.startswith(magics):
            return kind
    if data.startswith(_OLD_OFFICE):
        return "a document"
    if "FDSNStationXML" in head[:2000]:
        return STATION_XML
    if is_search_results(head):
        return SEARCH_RESULTS
    if re.match(r"response and fourier", head, re.IGNORECASE) or "spectr" in cosmos.title(head):
        return "an agency's spectrum"
    if held := smc.other_quantity(head):
        return _INTEGRAL if held in _INTEGRAL else "an agency's spectrum"
    if esm.quantity(head) == "other":
        return "an agency's spectrum" if re.search("DATA_TYPE:.*SPECTR", head, re.I) else _INTEGRAL
    if cosmos.title(head) or peer.quantity(head) in ("velocity", "displacement"):
        return _INTEGRAL
    if re.match(r"n-value\s", head, re.IGNORECASE):
        return "a soil log"
    return "a table" if _is_table(head) else ""


def is_named_as_record(name: str) -> bool:
    """Only for a file that nothing recognises: content that is gone cannot say what it was."""
    return bool(_RECORD_SUFFIX.fullmatch(PurePath(name).suffix))


def is_mostly_numbers(text: str) -> bool:
    """Whether text that could not be read holds enough numbers to be a record."""
    sample = text[len(text) // 2 :][:20_000]
    numbers = re.findall(r"(?<![\w.])-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?(?![\w.])", sample)
    return len(numbers) > 100 and sum(map(len, numbers)) > 0.5 * len("".join(sample.split()))


def damaged_format(head: str) -> str:
    """The format of a file whose first line is lost or buried, lest it pass for plain columns."""
    return next((name for mark, name in _REMAINS if re.search(mark, head, re.IGNORECASE)), "")


def is_named_as_integral(name: str) -> bool:
    """Whether a file with no header is velocity or displacement, which only its name can say."""
    return bool(re.search(r"\.(vt2|dt2|vel|disp?)(\.\w+)?$", name, re.IGNORECASE))


def is_one_sided(values: FloatArray) -> bool:
    """Whether a series is never negative, as a spectrum is, and not for an offset's sake.

    Shaking on top of an offset has much the same mean in each quarter of its length.
    """
    if len(values) < 16 or values.min() < 0:
        return False
    means = [quarter.mean() for quarter in np.array_split(values, 4)]
    return bool(np.ptp(means) > 0.25 * (values.mean() - values.min()))
