"""The first line of a file that shakespec exports, which says what has been done to its record."""

import re
from dataclasses import replace

from pipeline.formats.numbers import NUMBER
from pipeline.records import Header

BANNER = "SHAKESPEC EXPORT"
_BANDLIMITED, _RAW, _SIMULATED = "BAND-LIMITED", "UNCORRECTED", "SIMULATED"
_MATCHINGS = ("matched", "match-failed")


def first_line(header: Header, record_id: str) -> str:
    marks = [
        _BANDLIMITED if header.bandlimited else "",
        _SIMULATED if header.simulated else "",
        _RAW if header.correction == "raw" else "",
        header.matching.upper(),
        f"FACTOR={header.scale_factor:.6g}" if header.scale_factor else "",
    ]
    return " ".join([BANNER, *filter(None, marks), f"ID={record_id}"])


def with_marks(header: Header, text: str) -> Header:
    """The header with what a file's first line says, if that is one of ours."""
    line = text[:1000].lstrip("$ ").partition("\n")[0]
    if not line.startswith(BANNER):
        return header
    marks = line.split()
    own_id, factor = re.search(r" ID=(\S+)", line), re.search(rf" FACTOR=({NUMBER})", line)
    return replace(
        header,
        correction="raw" if _RAW in marks else "shakespec",
        record_id=own_id[1] if own_id else header.record_id,
        bandlimited=_BANDLIMITED in marks,
        simulated=_SIMULATED in marks,
        scale_factor=float(factor[1]) if factor else None,
        matching=next((each for each in _MATCHINGS if each.upper() in marks), ""),
    )
