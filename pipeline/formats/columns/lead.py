"""The count of samples and the time step that often stand, unlabelled, above the samples."""

import re
from dataclasses import dataclass, field

import numpy as np

from pipeline.errors import InputError
from pipeline.formats.columns.table import Table, value_of

_USUAL_STEPS_S = (0.001, 0.002, 0.0025, 0.004, 0.005, 0.008, 0.01, 0.02, 0.025, 0.04, 0.05)
_LEAST_COUNT = 10
_FOLLOWING = 10  # rows that a first one is compared with


@dataclass
class Lead:
    counts: list[int] = field(default_factory=list)
    steps_s: list[float] = field(default_factory=list)


def _is_count(value: float) -> bool:
    return value >= _LEAST_COUNT and value == round(value)


def _stands_out(table: Table, column: int) -> bool:
    """Whether the first row's number is unlike those below it, in size or in its decimals."""
    first, following = table.values[0, column], table.values[1 : 1 + _FOLLOWING, column]
    if abs(first) > 5 * np.abs(following).max():
        return True
    words = [table.word_at(row, column) for row in range(1 + len(following))]
    decimals = [re.sub(r"\d", "0", word.partition(".")[2]).replace("+", "-") for word in words]
    return len(set(decimals[1:])) == 1 and decimals[0] != decimals[1]


def _first_row_leads(table: Table, dt_s: float | None) -> bool:
    """Whether a row of the table's own shape is a count, a step, or both."""
    row, rows_below = table.values[0], len(table.values) - 1
    if (
        rows_below < _LEAST_COUNT
        or len(row) > 2
        or not np.isfinite(table.values[: 1 + _FOLLOWING]).all()
    ):
        return False
    if len(row) == 2:
        count, step = row.max(), row.min()
        fits = count in (rows_below, 2 * rows_below)
        return _is_count(count) and 0 < step < 1 and (fits or _stands_out(table, int(row.argmax())))
    if _is_count(row[0]):
        whole = "." not in table.word_at(0, 0) and bool(
            (np.nan_to_num(table.values[1:, 0]) % 1).any()
        )
        return _stands_out(table, 0) and (row[0] in (rows_below, rows_below - 1) or whole)
    step = row[0] == dt_s or row[0] in _USUAL_STEPS_S
    count_follows = table.values[1, 0] == rows_below - 1
    return bool(step and (count_follows or _stands_out(table, 0)))


def _is_damaged_row(cells: list[str], table: Table) -> bool:
    """Whether the line above the table is its first row, spoilt, and no row of names."""
    starts_as_number = re.match(r"(?i)[-+]?(\d*\.\d+\w{0,2}|0|nan|inf|#n/a|#value!)$", cells[0])
    others = [value_of(cell) for cell in cells[1:]]
    samples_follow = (
        len(others) > 1
        and np.isfinite(others).all()
        and not any(map(_is_count, others))  # nor azimuths, which may be names
        and any(re.search("[-.e]", cell) for cell in cells[1:])
    )
    return bool(starts_as_number or samples_follow) and len(cells) == table.values.shape[1]


def take_lead(table: Table, dt_s: float | None) -> Lead:
    """Take the count and the step out of the table and its title. Any other number is refused."""
    numbers: list[float] = []
    words = []
    for line in table.above:
        cells = [cell for cell in re.split(r"[\s;]+", " ".join(table.dialect.cells(line))) if cell]
        values = [value_of(cell) for cell in cells]
        if not cells or not np.isfinite(values).all():
            words.append(line)
            if cells and line is table.above[-1] and _is_damaged_row(cells, table):
                raise InputError(f"{line.strip()[:40]!r} is not a row of finite numbers")
        elif (
            line is table.above[-1]
            and len(cells) > 1
            and table.values.shape[1] in (len(cells), len(cells) + 1)
            and all(value % 1 == 0 and 0 <= value <= 360 for value in values)
            and len(table.values) not in values
        ):
            words.append(line)  # columns named by their numbers or azimuths
        else:
            numbers += values
    while len(numbers) < 2 and _first_row_leads(table, dt_s):
        numbers += table.values[0].tolist()
        table.values, table.rows = table.values[1:], table.rows[1:]
    lead = Lead(
        [int(value) for value in numbers if _is_count(value)],
        [value for value in numbers if 0 < value < 1],
    )
    if max(len(lead.counts), len(lead.steps_s)) > 1 or len(lead.counts + lead.steps_s) < len(
        numbers
    ):
        shown = " ".join(f"{value:g}" for value in numbers[:6])
        raise InputError(
            f"numbers stand above its table ({shown}) that are not just a count and a step; "
            "it is damaged near its start, or is in a format that is not read"
        )
    table.above = words
    return lead
