"""Applying a column map to a file's cells. Here `mark` is the table's decimal mark."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pipeline.errors import InputError, warn
from pipeline.tables.column_map import CheckedMap, MappedColumn, RowFilter
from pipeline.tables.columns import listed, period_column
from pipeline.tables.headings import squeezed
from pipeline.tables.names import our_name
from pipeline.tables.packed import packed
from pipeline.tables.values import TEXT, as_numbers, find_number, is_unknown
from pipeline.units import Mask

Cells = dict[str, Sequence[str]]  # columns as the file spells them, by `our_name` of the heading

_PLACEHOLDER = re.compile(r"\{(period|frequency)\}")
_NUMBER_IN_HEADING = r"_?(\d+(?:[._,p]\d+)?)_?"  # 0.2, 0_2, 0,2 or 0p2
# 1.33 Hz is 0.75 s, rounded. A period is moved to a round one by this share at most.
_ROUND_PERIOD_SHARE = 0.003
_MOST_LISTED_VALUES = 8


class _Lookup:
    """Finds a cell among a map's values: as it is spelt, in another case, or as the same number."""

    def __init__(self, values: Iterable[str], mark: str) -> None:
        self._mark = mark
        self._by_spelling = {value.strip(): value for value in values}
        self._by_lower_case = {text.lower(): value for text, value in self._by_spelling.items()}
        self._by_number = {find_number(value, "."): value for value in self._by_spelling.values()}
        self._by_number.pop(None, None)

    def find(self, cell: str) -> str | None:
        text = cell.strip()
        if text in self._by_spelling:
            return self._by_spelling[text]
        if text.lower() in self._by_lower_case:
            return self._by_lower_case[text.lower()]
        return self._by_number.get(find_number(text, self._mark))

    def matches_in(self, cells: Sequence[str]) -> dict[str, str]:
        """For each of the cells that is one of the values, that value."""
        values = {cell: self.find(cell) for cell in set(cells)}
        return {cell: value for cell, value in values.items() if value is not None}


def _some_of(cells: Iterable[str]) -> str:
    spellings = sorted({cell.strip()[:30] for cell in cells})
    text = ", ".join(map(repr, spellings[:_MOST_LISTED_VALUES]))
    if len(spellings) > _MOST_LISTED_VALUES:
        text += " ..."
    return text


def without_unknown(cells: Sequence[str], unknown: Sequence[str], mark: str) -> Sequence[str]:
    """A column whose cells are empty where they held one of the `unknown` values."""
    if not unknown:
        return cells
    matches = _Lookup(unknown, mark).matches_in(cells)
    if not matches:
        return cells
    return packed("" if cell in matches else cell for cell in cells)


def _heading_pattern(heading: str) -> re.Pattern[str]:
    """Matches `our_name` of the headings that are meant; its group is any period or frequency."""
    placeholder = _PLACEHOLDER.search(heading)
    if not placeholder:
        return re.compile(re.escape(our_name(heading)))
    before = our_name(heading[: placeholder.start()])
    after = our_name(heading[placeholder.end() :])
    return re.compile(re.escape(before) + _NUMBER_IN_HEADING + re.escape(after))


def is_mapped(column_map: CheckedMap, cell: str) -> bool:
    """Whether a cell is a heading that the map names."""
    headings = [mapped.heading for mapped in column_map.columns]
    headings += [row_filter.heading for row_filter in column_map.filters]
    for heading in filter(None, headings):
        if _PLACEHOLDER.search(heading):
            is_named = bool(_heading_pattern(heading).fullmatch(our_name(cell)))
        else:
            is_named = squeezed(heading) == squeezed(cell)
        if is_named:
            return True
    return False


def _period_of_frequency_s(frequency_text: str) -> float:
    """The period, which is a round one if the frequency is that period's, rounded.

    >>> [round(_period_of_frequency_s(text), 5) for text in ("3.33", "13.3333", "3.00")]
    [0.3, 0.075, 0.33333]
    """
    frequency_hz = float(frequency_text)
    if frequency_hz == 0:
        raise InputError("the column map names a column of 0 Hz, which has no period")
    period_s = 1 / frequency_hz
    round_period_s = float(f"{period_s:.2g}")
    decimal_count = len(frequency_text.partition(".")[2])
    gives_the_heading = round(1 / round_period_s, decimal_count) == frequency_hz
    if gives_the_heading and abs(round_period_s / period_s - 1) <= _ROUND_PERIOD_SHARE:
        return round_period_s
    return period_s


def _column_name(mapped: MappedColumn, match: re.Match[str]) -> str:
    name = our_name(mapped.ours)
    if not match.groups():
        return name
    number_text = re.sub("[_,p]", ".", match[1])
    prefix = name.partition("_{")[0]
    if "{frequency}" in mapped.heading:
        return period_column(prefix, _period_of_frequency_s(number_text))
    return period_column(prefix, float(number_text))


def _meanings_of(cells: Sequence[str], mapped: MappedColumn, mark: str) -> list[str]:
    matches = _Lookup(mapped.meanings, mark).matches_in(cells)
    unexplained = [cell for cell in set(cells) - matches.keys() if not is_unknown(cell, mark)]
    if unexplained:
        raise InputError(
            f"column {mapped.heading} holds {_some_of(unexplained)}, to which the column map "
            "gives no meaning; add that to its values, or to its unknown"
        )
    meanings = {cell: mapped.meanings[value] for cell, value in matches.items()}
    return [meanings.get(cell, "") for cell in cells]


def columns_by_map(cells: Cells, mapped: MappedColumn, mark: str) -> dict[str, Any]:
    """The columns that one line of a map makes: arrays of numbers, or cells."""
    if mapped.constant is not None:
        row_count = len(next(iter(cells.values())))
        return {our_name(mapped.ours): [mapped.constant] * row_count}
    pattern = _heading_pattern(mapped.heading)
    columns: dict[str, Any] = {}
    for key, column in cells.items():
        match = pattern.fullmatch(key)
        if not match:
            continue
        name = _column_name(mapped, match)
        column = without_unknown(column, mapped.unknown, mark)
        if mapped.meanings:
            column = _meanings_of(column, mapped, mark)
        may_be_words = name in TEXT or (mapped.meanings and mapped.scale == 1)
        columns[name] = column if may_be_words else as_numbers(key, column, mark) * mapped.scale
    if not columns:
        raise InputError(f"the column map names {mapped.heading!r}; the table has {listed(cells)}")
    return columns


def _rows_named(cells: Mapping[str, Sequence[str]], row_filter: RowFilter, mark: str) -> Mask:
    """The rows whose cell is among a filter's values, or in its range."""
    heading = row_filter.heading
    column = cells.get(our_name(heading))
    if column is None:
        raise InputError(f"the column map filters by {heading!r}; the table has {listed(cells)}")
    if not row_filter.values:
        numbers = as_numbers(heading, column, mark)
        return (numbers >= row_filter.low) & (numbers <= row_filter.high)
    matches = _Lookup(row_filter.values, mark).matches_in(column)
    absent = set(row_filter.values) - set(matches.values())
    if absent:
        warn(f"no row has {_some_of(absent)} in {heading}, which holds {_some_of(column)}")
    return np.array([cell in matches for cell in column])


class FilteredRows(NamedTuple):
    kept: Mask
    left_out: dict[str, int]  # how many rows, for each reason


def filter_rows(cells: Cells, filters: Sequence[RowFilter], mark: str) -> FilteredRows:
    """The rows that pass every filter. A row is counted under the first that it fails."""
    kept = np.ones(len(next(iter(cells.values()))), dtype=bool)
    left_out = {}
    for row_filter in filters:
        passes = _rows_named(cells, row_filter, mark) == row_filter.keeps
        failing_count = int(np.count_nonzero(kept & ~passes))
        if failing_count:
            left_out[row_filter.reason] = failing_count
        kept &= passes
        if not kept.any():
            raise InputError(f"the column map leaves no rows: in the last, {row_filter.reason}")
    return FilteredRows(kept, left_out)
