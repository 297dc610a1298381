"""The count of samples and the time step that often stand, unlabelled, above the samples."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.errors import InputError
from pipeline.formats.columns import first_rows
from pipeline.formats.columns.clock import rises
from pipeline.formats.columns.dialect import TIME_OF_DAY, value_of
from pipeline.formats.columns.first_rows import is_count, is_likely_step, is_step
from pipeline.formats.columns.shapes import is_rubbish, shape_of
from pipeline.formats.columns.table import Table

_SHOWN_NUMBERS = 6
_LEAST_TELLING_COUNT = 100  # among further numbers, a smaller one is likelier a day or a code
_SAMPLE_OR_LOST_VALUE = re.compile(r"(?i)[-+]?(\d*\.\d+\w{0,2}|0|nan|inf|#n/a|#value!)$")


class HeaderOfNumbersError(InputError):
    """Numbers stand above the table that are not understood, and are none of its samples."""

    def __init__(self, message: str, lines: list[str], first_row_line: int) -> None:
        super().__init__(message)
        self.lines = lines
        self.first_row_line = first_row_line


@dataclass(frozen=True)
class Lead:
    """`counts` and `steps_s` hold one number or none."""

    counts: list[int]
    steps_s: list[float]
    notes: list[str] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)  # those that were taken off the table


def _are_samples(cells: list[str]) -> bool:
    """Whether several cells are samples. Whole numbers may be azimuths that name the columns."""
    numbers = [value_of(cell) for cell in cells]
    if len(numbers) < 2 or not np.isfinite(numbers).all() or any(map(is_count, numbers)):
        return False
    return any(re.search("[-.e]", cell) for cell in cells)


def _cells(line: str, table: Table) -> list[str]:
    """A line's words, be they divided as the table's cells are or not."""
    return re.findall(r"[^\s;]+", " ".join(table.dialect.cells(line)))


def _time_before(table: Table) -> float | None:
    """The time that a row just above the table would have; None if it has no times."""
    times = table.values[:, 0]
    if table.width == 1 or not rises(times) or not np.isfinite(times[:2]).all():
        return None
    return float(2 * times[0] - times[1])


def _is_damaged_row(line: str, table: Table) -> bool:
    """Whether the line above the table is its first row, damaged, and not a row of names."""
    words = _cells(line, table)
    last_numbers = [value_of(word) for word in words[-table.width :]]
    time = _time_before(table)
    ends_in_row = len(words) > table.width and np.isfinite(last_numbers).all()
    if ends_in_row and time is not None and time >= 0 and np.isclose(last_numbers[0], time):
        return True
    for cells in (words, table.dialect.cells(line)):
        if len(cells) != table.width:
            continue
        if _SAMPLE_OR_LOST_VALUE.match(cells[0]) or _are_samples(cells[1:]):
            return True
    return False


def _are_column_names(numbers: list[float], table: Table) -> bool:
    """Whether the numbers just above the table name its columns, by number or by azimuth."""
    fits_columns = table.width in (len(numbers), len(numbers) + 1)  # the times may have no name
    are_azimuths = all(number % 1 == 0 and 0 <= number <= 360 for number in numbers)
    has_count = len(table.values) in numbers
    return len(numbers) > 1 and fits_columns and are_azimuths and not has_count


def _numbers_on(line: str, table: Table) -> list[float]:
    """A line's numbers, if it holds nothing else."""
    numbers = [value_of(cell) for cell in _cells(line, table)]
    if not np.isfinite(numbers).all():
        return []
    return numbers


def _begins_at_time_zero(table: Table) -> bool:
    """Whether the times show that no row is lost above the table."""
    return _time_before(table) is not None and bool(table.values[0, 0] == 0)


def _check_no_timed_row_above(table: Table) -> None:
    """Rows that begin with a time of day would pass for a title, if damage cut them off."""
    first_row = table.rows[0]
    time = TIME_OF_DAY.search(first_row)
    if not time:
        return
    for line in table.above:
        has_same_date = line[: time.start()] == first_row[: time.start()]
        is_timed = has_same_date and TIME_OF_DAY.match(line, time.start())
        if is_timed and shape_of(line, table.dialect) == shape_of(first_row, table.dialect):
            raise InputError(f"its rows are damaged just above line {table.line_numbers[0]}")


def _sort_lines_above(table: Table) -> tuple[list[str], list[str]]:
    """The lines above the table that hold numbers alone, and the others."""
    bare_lines = []
    other_lines = []
    for line_number, line in enumerate(table.above, 1):
        touches_table = line_number == len(table.above)
        numbers = _numbers_on(line, table)
        if touches_table and not numbers and _is_damaged_row(line, table):
            cause = (
                f"{line.strip()[:40]!r}, above line {table.line_numbers[0]}, "
                "is not a row of finite numbers"
            )
            if _begins_at_time_zero(table):
                raise HeaderOfNumbersError(cause, [line], int(table.line_numbers[0]))
            raise InputError(cause)
        if not numbers or (touches_table and _are_column_names(numbers, table)):
            other_lines.append(line)
        else:
            bare_lines.append(line)
    return bare_lines, other_lines


def _shown(numbers: list[float]) -> str:
    return " ".join(f"{number:g}" for number in numbers[:_SHOWN_NUMBERS])


def _may_be_samples(line: str, table: Table, dt_s: float | None) -> bool:
    """Whether a line of numbers above the table may be a row that damage has cut off from it."""
    if _begins_at_time_zero(table):
        return False
    numbers = _numbers_on(line, table)
    # An earlier row's time or number would be no larger than the first row's.
    series = [column for column in table.values.T if not rises(column)]
    values = np.abs(np.concatenate([table.values[0], *series]))
    is_lone_step = len(numbers) == 1 and is_likely_step(numbers[0], dt_s)
    return bool(np.abs(numbers).max() <= values[np.isfinite(values)].max() and not is_lone_step)


def _is_lost_sample(line: str, table: Table, dt_s: float | None) -> bool:
    """Whether a lone number above a single column is written as its samples are."""
    if table.width > 1 or not _may_be_samples(line, table, dt_s):
        return False
    return first_rows.decimal_format(line.strip()) == first_rows.decimal_format(table.word_at(0, 0))


def _plain_lead(numbers: list[float]) -> Lead | None:
    """The lead, if the numbers are no more than a count and a step."""
    counts = [int(number) for number in numbers if is_count(number)]
    steps_s = [first_rows.without_noise(number) for number in numbers if is_step(number)]
    has_other_numbers = len(counts) + len(steps_s) < len(numbers)
    if len(set(counts)) > 1 or len(set(steps_s)) > 1 or has_other_numbers:
        return None
    return Lead(counts[:1], steps_s[:1])


def _is_telling_count(number: float) -> bool:
    return is_count(number) and number >= _LEAST_TELLING_COUNT


def _promised_count(lines: list[list[float]], dt_s: float | None) -> float | None:
    """A number that its place shows to be a count: before or after a step, or last and alone."""
    for numbers in lines:
        first_two = sorted(numbers[:2])
        if (
            len(first_two) == 2
            and is_likely_step(first_two[0], dt_s)
            and _is_telling_count(first_two[1])
        ):
            return first_two[1]
    if len(lines[-1]) == 1 and _is_telling_count(lines[-1][0]):
        return lines[-1][0]
    return None


def _counted_lead(lines: list[list[float]], table: Table, dt_s: float | None) -> Lead | None:
    """The lead among further numbers, if one of them is the count of the samples.

    The step is then the one likely number that stands beside the count, or on a line by itself.
    """
    numbers = [number for line in lines for number in line]
    possible_counts = first_rows.possible_counts(table.values)
    counts = [
        number for number in numbers if _is_telling_count(number) and number in possible_counts
    ]
    if not counts:
        return None
    steps_s = set()
    for line in lines:
        if counts[0] in line or len(line) == 1:
            steps_s |= {number for number in line if is_likely_step(number, dt_s)}
    if len(steps_s) > 1:
        steps_s = set()
    unused = [number for number in numbers if number not in (0, counts[0], *steps_s)]
    notes = []
    if unused:
        notes.append(f"numbers above its table ({_shown(unused)}) were not used")
    return Lead([int(counts[0])], list(map(first_rows.without_noise, steps_s)), notes)


def _lead_of(lines: list[str], table: Table, dt_s: float | None) -> Lead:
    """What the lines of bare numbers say. They are refused unless that is plain."""
    numbers_by_line = [_numbers_on(line, table) for line in lines]
    numbers = [number for line in numbers_by_line for number in line]
    lead = _plain_lead(numbers) or _counted_lead(numbers_by_line, table, dt_s)
    has_lost_sample = any(_is_lost_sample(line, table, dt_s) for line in lines[-1:])
    if lead and (lead.counts or not has_lost_sample):
        return lead

    first_line = int(table.line_numbers[0])
    cause = f"numbers stand above its table ({_shown(numbers)})"
    promised = _promised_count(numbers_by_line, dt_s)
    if promised:
        raise InputError(
            f"{cause} that promise {promised:.0f} samples, and its {len(table.rows)} rows from "
            f"line {first_line} hold more or fewer; it is cut off or damaged"
        )
    cause += " that are not just a count and a step"
    like_rows = [line for line in lines if len(_numbers_on(line, table)) == table.width]
    may_be_rows = any(_may_be_samples(line, table, dt_s) for line in [*like_rows, lines[-1]])
    if may_be_rows or any(map(is_rubbish, table.above[-1:])):
        raise InputError(f"{cause}; it may be damaged just above line {first_line}")
    raise HeaderOfNumbersError(cause, lines, first_line)


def take_lead(table: Table, dt_s: float | None, *, is_first_row_known: bool) -> tuple[Lead, Table]:
    """The count and the step, and the table without them or any other line of bare numbers.

    If the user has said where the samples begin, the table keeps its first row.
    """
    _check_no_timed_row_above(table)
    bare_lines, title_lines = _sort_lines_above(table)
    numbers_above = [number for line in bare_lines for number in _numbers_on(line, table)]
    row_count = first_rows.count_lead_rows(table, numbers_above, dt_s)
    notes = []
    if row_count and is_first_row_known:
        notes.append(
            f"line {table.line_numbers[0]} looks like a header, but was read as samples; "
            "check --skip-lines"
        )
        row_count = 0
    rows = table.rows[:row_count]
    table = replace(first_rows.without_first_rows(table, row_count), above=title_lines)
    lead = _lead_of(bare_lines + rows, table, dt_s)
    return replace(lead, notes=lead.notes + notes, rows=rows), table
