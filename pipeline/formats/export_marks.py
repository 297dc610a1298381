"""The first line of a file that shakespec exports, which says what has been done to its record."""

import re
from dataclasses import replace

from pipeline.formats.numbers import NUMBER
from pipeline.records import Header

BANNER = "SHAKESPEC EXPORT"
_BANDLIMITED = "BAND-LIMITED"
_RAW = "UNCORRECTED"
_SIMULATED = "SIMULATED"
_ARTIFICIAL = "ARTIFICIAL"
_MATCHINGS = ("matched", "match-failed")
_LONGEST_LINE = 1000


def first_line(header: Header, record_id: str) -> str:
    """The banner, a mark for everything that `header` says was done, and the record's id."""
    words = [BANNER]
    if header.bandlimited:
        words.append(_BANDLIMITED)
    if header.simulated:
        words.append(_SIMULATED)
    if header.artificial:
        words.append(_ARTIFICIAL)
    if header.correction == "raw":
        words.append(_RAW)
    if header.matching:
        words.append(header.matching.upper())
    if header.scale_factor:
        words.append(f"FACTOR={header.scale_factor:.6g}")
    words.append(f"ID={record_id}")
    return " ".join(words)


def _matching(marks: list[str]) -> str:
    for matching in _MATCHINGS:
        if matching.upper() in marks:
            return matching
    return ""


def with_marks(header: Header, text: str) -> Header:
    """The header with what the first line of `text` says, if shakespec wrote that line."""
    line = text[:_LONGEST_LINE].lstrip("$ ").partition("\n")[0]
    if not line.startswith(BANNER):
        return header
    marks = line.split()
    header = replace(
        header,
        correction="raw" if _RAW in marks else "shakespec",
        bandlimited=_BANDLIMITED in marks,
        simulated=_SIMULATED in marks,
        artificial=_ARTIFICIAL in marks,
        scale_factor=None,
        matching=_matching(marks),
    )
    record_id = re.search(r" ID=(\S+)", line)
    if record_id:
        header = replace(header, record_id=record_id[1])
    factor = re.search(rf" FACTOR=({NUMBER})", line)
    if factor:
        header = replace(header, scale_factor=float(factor[1]))
    return header
