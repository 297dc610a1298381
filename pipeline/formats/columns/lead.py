"""The count of samples and the time step that often stand, unlabelled, above the samples."""

import re
from dataclasses import dataclass, replace

import numpy as np

from pipeline.errors import InputError
from pipeline.formats.columns.dialect import value_of
from pipeline.formats.columns.table import Table

_USUAL_STEPS_S = (0.001, 0.002, 0.0025, 0.004, 0.005, 0.008, 0.01, 0.02, 0.025, 0.04, 0.05)
_LEAST_COUNT = 10  # a smaller whole number is not taken for a count of samples
_MOST_LEAD_NUMBERS = 2  # a count and a step
_COMPARED_ROWS = 10  # the first row is compared with so many below it
_OUTSTANDING_RATIO = 5  # a number stands out if it is so many times the largest of those
_SAMPLE_OR_LOST_VALUE = re.compile(r"(?i)[-+]?(\d*\.\d+\w{0,2}|0|nan|inf|#n/a|#value!)$")


@dataclass(frozen=True)
class Lead:
    """Each list holds one number or none."""

    counts: list[int]
    steps_s: list[float]


def _is_count(number: float) -> bool:
    return number >= _LEAST_COUNT and number == round(number)


def _is_step(number: float) -> bool:
    return 0 < number < 1


def _decimal_format(word: str) -> str:
    """What follows a number's point, without its digits' values or its exponent's sign.

    >>> _decimal_format("1.25E+03"), _decimal_format("400")
    ('00E-00', '')
    """
    decimals = word.partition(".")[2]
    return re.sub(r"\d", "0", decimals).replace("+", "-")


def _stands_out(table: Table, column: int) -> bool:
    """Whether the first row's number is unlike those below it, in size or in its decimals."""
    first = table.values[0, column]
    below = table.values[1 : 1 + _COMPARED_ROWS, column]
    if abs(first) > _OUTSTANDING_RATIO * np.abs(below).max():
        return True
    formats = [_decimal_format(table.word_at(row, column)) for row in range(1 + len(below))]
    return len(set(formats[1:])) == 1 and formats[0] != formats[1]


def _begins_with_count_and_step(table: Table) -> bool:
    """Whether the first row of two columns is a count and a step, in either order."""
    first_row = table.values[0]
    count = first_row.max()
    if not (_is_count(count) and _is_step(first_row.min())):
        return False
    rows_below = len(table.values) - 1
    count_fits = count in (rows_below, 2 * rows_below)
    return count_fits or _stands_out(table, int(first_row.argmax()))


def _begins_with_count(table: Table) -> bool:
    """Whether a single column's first number, which is whole, is the count of the others."""
    rows_below = len(table.values) - 1
    count_fits = table.values[0, 0] in (rows_below, rows_below - 1)  # a step may follow it
    is_written_whole = "." not in table.word_at(0, 0)
    samples_have_fractions = bool((np.nan_to_num(table.values[1:, 0]) % 1).any())
    return _stands_out(table, 0) and (count_fits or (is_written_whole and samples_have_fractions))


def _begins_with_step(table: Table, dt_s: float | None) -> bool:
    """Whether a single column's first number is the time step."""
    first = table.values[0, 0]
    if first != dt_s and first not in _USUAL_STEPS_S:
        return False
    count_follows = table.values[1, 0] == len(table.values) - 2
    return bool(count_follows) or _stands_out(table, 0)


def _first_row_is_lead(table: Table, dt_s: float | None) -> bool:
    """Whether the first row, though shaped like the others, is a count, a step, or both."""
    rows_below = len(table.values) - 1
    if rows_below < _LEAST_COUNT or table.width > _MOST_LEAD_NUMBERS:
        return False
    if not np.isfinite(table.values[: 1 + _COMPARED_ROWS]).all():
        return False
    if table.width == 2:
        return _begins_with_count_and_step(table)
    if _is_count(table.values[0, 0]):
        return _begins_with_count(table)
    return _begins_with_step(table, dt_s)


def _are_samples(cells: list[str]) -> bool:
    """Whether several cells are samples. Whole numbers may be azimuths that name the columns."""
    numbers = [value_of(cell) for cell in cells]
    if len(numbers) < 2 or not np.isfinite(numbers).all() or any(map(_is_count, numbers)):
        return False
    return any(re.search("[-.e]", cell) for cell in cells)


def _is_damaged_row(cells: list[str], table: Table) -> bool:
    """Whether the line above the table is its first row, damaged, and not a row of names."""
    if len(cells) != table.width:
        return False
    return bool(_SAMPLE_OR_LOST_VALUE.match(cells[0])) or _are_samples(cells[1:])


def _are_column_names(numbers: list[float], table: Table) -> bool:
    """Whether the numbers just above the table name its columns, by number or by azimuth."""
    fits_columns = table.width in (len(numbers), len(numbers) + 1)  # the times may have no name
    are_azimuths = all(number % 1 == 0 and 0 <= number <= 360 for number in numbers)
    has_count = len(table.values) in numbers
    return len(numbers) > 1 and fits_columns and are_azimuths and not has_count


def _sort_lines_above(table: Table) -> tuple[list[float], list[str]]:
    """The numbers that stand on lines by themselves above the table, and the other lines."""
    bare_numbers: list[float] = []
    other_lines = []
    for line_number, line in enumerate(table.above, 1):
        touches_table = line_number == len(table.above)
        cells = re.findall(r"[^\s;]+", " ".join(table.dialect.cells(line)))
        numbers = [value_of(cell) for cell in cells]
        if not cells or not np.isfinite(numbers).all():
            if touches_table and _is_damaged_row(cells, table):
                raise InputError(f"{line.strip()[:40]!r} is not a row of finite numbers")
            other_lines.append(line)
        elif touches_table and _are_column_names(numbers, table):
            other_lines.append(line)
        else:
            bare_numbers += numbers
    return bare_numbers, other_lines


def _lead_of(numbers: list[float]) -> Lead:
    counts = [int(number) for number in numbers if _is_count(number)]
    steps_s = [number for number in numbers if _is_step(number)]
    has_other_numbers = len(counts) + len(steps_s) < len(numbers)
    if len(counts) > 1 or len(steps_s) > 1 or has_other_numbers:
        shown = " ".join(f"{number:g}" for number in numbers[:6])
        raise InputError(
            f"numbers stand above its table ({shown}) that are not just a count and a step; "
            "it is damaged near its start, or is in a format that is not read"
        )
    return Lead(counts, steps_s)


def take_lead(table: Table, dt_s: float | None) -> tuple[Lead, Table]:
    """The count and the step, and the table without them. Any other bare number is refused."""
    numbers, title_lines = _sort_lines_above(table)
    while len(numbers) < _MOST_LEAD_NUMBERS and _first_row_is_lead(table, dt_s):
        numbers += table.values[0].tolist()
        table = replace(table, values=table.values[1:], rows=table.rows[1:])
    return _lead_of(numbers), replace(table, above=title_lines)
