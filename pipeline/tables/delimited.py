"""The rows of a text table, whichever character separates its cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

from pipeline import limits
from pipeline.errors import InputError
from pipeline.tables.rows import SELECTED_RECORDS, looks_numeric

DELIMITERS = ",;\t|"

_STATED_DELIMITER = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)  # a first line that Excel obeys
_LINE = re.compile(".*\n|.+")
_SEARCHED_CHARACTERS = 50_000  # for the section of PEER's search results that is a table
_SAMPLE_CHARACTERS = 200_000
_SAMPLE_LINES = 60


def _sample_lines(text: str) -> list[str]:
    """The first lines of the table, from which its delimiter is judged."""
    start = max(0, text.find(SELECTED_RECORDS, 0, _SEARCHED_CHARACTERS))
    lines = text[start : start + _SAMPLE_CHARACTERS].split("\n")
    return [line for line in lines[:_SAMPLE_LINES] if line.strip()]


def _lines_cut_alike(sample: list[str], delimiter: str) -> int:
    """The most lines that a delimiter cuts into the same number of cells, two or more."""
    widths = Counter(len(row) for row in csv.reader(sample, delimiter=delimiter))
    return max((count for width, count in widths.items() if width > 1), default=0)


def _likeliest_delimiter(sample: list[str]) -> str:
    def merit(delimiter: str) -> tuple[int, bool]:
        # A comma loses a tie, since it may be a decimal mark.
        return _lines_cut_alike(sample, delimiter), delimiter != ","

    return max(DELIMITERS, key=merit)


def _is_spaced_numbers(sample: list[str]) -> bool:
    """Whether spaces alone part most lines' numbers. A comma is then a title's or a note's."""
    undelimited = [line.split() for line in sample if not set(line) & set(DELIMITERS)]
    numeric = [cells for cells in undelimited if len(cells) > 1 and all(map(looks_numeric, cells))]
    return len(numeric) > len(sample) / 2


def _checked_lines(pieces: Iterable[str], delimiter: str) -> Iterator[str]:
    cell_count = 0
    for piece in pieces:
        if "\x00" in piece:
            raise InputError("it is a binary file, not a table")
        cell_count += piece.count(delimiter) + piece.count("\n")
        limits.check_count(cell_count, limits.TABLE_CELLS, "cells")
        yield from (line[0] for line in _LINE.finditer(piece))


def delimited_rows(pieces: Iterator[str]) -> Iterator[list[str]]:
    """The rows of a text that comes in one or more `pieces` of whole lines."""
    first_piece = next(pieces, "")
    stated = _STATED_DELIMITER.match(first_piece)
    if stated:
        first_piece = first_piece[stated.end() :]
    sample = _sample_lines(first_piece)
    try:
        delimiter = stated[1] if stated else _likeliest_delimiter(sample)
        lines = _checked_lines(chain([first_piece], pieces), delimiter)
        if _lines_cut_alike(sample, delimiter) and not _is_spaced_numbers(sample):
            yield from csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        else:
            yield from map(str.split, lines)  # white space separates the cells
    except csv.Error as error:
        raise InputError(f"not a valid table ({error})") from None
