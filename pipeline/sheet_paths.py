"""A path that names one sheet of a workbook: FILE:sheet=NAME."""

import os
import re
from typing import NamedTuple

from pipeline.files import PathLike

# Excel allows no colon in a sheet's name, so the last such ending is the one.
_SHEET_ENDING = re.compile(r": ?sheet ?=(?P<sheet>[^:]*)\Z", re.IGNORECASE)


class SheetPath(NamedTuple):
    file: str
    sheet: str | None  # None if the path names no sheet


def split_sheet(path: PathLike) -> SheetPath:
    """The file and the sheet that a path names. A file that bears the whole name is that file.

    >>> split_sheet("site.xlsx:sheet=MCE, 5%")
    SheetPath(file='site.xlsx', sheet='MCE, 5%')
    >>> split_sheet("C:/site.xlsx")
    SheetPath(file='C:/site.xlsx', sheet=None)
    """
    text = os.fspath(path)
    ending = _SHEET_ENDING.search(text)
    if not ending or os.path.exists(text):
        return SheetPath(text, None)
    return SheetPath(text[: ending.start()], ending["sheet"].strip())
