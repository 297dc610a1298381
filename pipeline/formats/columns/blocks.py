"""The first of several blocks of numbers, and whether it is a whole record or half of one."""

import re
from dataclasses import dataclass

from pipeline.formats.columns.shapes import is_mostly_numbers, is_rubbish
from pipeline.formats.columns.title import read_title
from pipeline.formats.numbers import NUMBER

_LEAST_ROWS = 20  # fewer lines of numbers are part of a header
_NUMERIC_LINE = re.compile(r'[\s,;|"]*[-+.]{0,2}\d[-+.\deEdDTZ:/\s,;|"]*')
_NUMBER = re.compile(NUMBER)
_WORD = re.compile(r"[^\W\d_]{2,}")


@dataclass(frozen=True)
class Block:
    """A run of lines of numbers, by their indices."""

    start: int
    end: int

    def __len__(self) -> int:
        return self.end - self.start


def numbers_in(line: str) -> list[float]:
    return [float(number) for number in _NUMBER.findall(line)]


def _is_blank(line: str) -> bool:
    return not line.strip(' \t,;"')


def _runs(lines: list[str]) -> list[Block]:
    runs: list[Block] = []
    for index, line in enumerate(lines):
        if not _NUMERIC_LINE.fullmatch(line):
            continue
        if runs and runs[-1].end == index:
            runs[-1] = Block(runs[-1].start, index + 1)
        else:
            runs.append(Block(index, index + 1))
    return runs


def _words(lines: list[str]) -> set[str]:
    return set(_WORD.findall(" ".join(lines).lower()))


def _are_words(lines: list[str]) -> bool:
    """Whether lines were written by somebody, and are not what damage leaves."""
    filled = [line for line in lines if not _is_blank(line)]
    return not any(map(is_rubbish, filled)) and not all(map(is_mostly_numbers, filled))


def _is_counted(block: Block, lines: list[str]) -> bool:
    """Whether the words above a block give the count of its rows or of its numbers."""
    number_count = sum(len(numbers_in(line)) for line in lines[block.start : block.end])
    return bool({len(block), number_count} & set(read_title(lines[: block.start]).counts))


def _begins_anew(first: Block, second: Block, lines: list[str]) -> bool:
    """Whether both blocks begin with the same numbers in their first column, as times do."""
    beginnings = []
    for block in (first, second):
        rows = lines[block.start : block.start + _LEAST_ROWS]
        beginnings.append([numbers_in(row)[0] for row in rows])
    return beginnings[0] == beginnings[1] and len(set(beginnings[0])) > _LEAST_ROWS / 2


def _is_followed_by_another(first: Block, later: list[Block], lines: list[str]) -> bool:
    """Whether what follows a block is something else, and not the rest of it after some damage."""
    width = len(numbers_in(lines[(first.start + first.end) // 2]))
    alike = [run for run in later if len(numbers_in(lines[(run.start + run.end) // 2])) == width]
    if not alike:
        return _are_words(lines[first.end : later[0].start if later else None])
    second = alike[0]
    if _begins_anew(first, second, lines):
        return True
    has_same_title = _words(lines[: first.start]) & _words(lines[first.end : second.start])
    is_one_of_three = len(alike) > 1 and len(alike[1]) == len(first)
    return len(second) == len(first) and bool(has_same_title or is_one_of_three)


def first_whole_block(lines: list[str]) -> Block | None:
    """The first long block of numbers, if other lines follow it and it plainly ends there."""
    runs = _runs(lines)
    long_runs = [run for run in runs if len(run) >= _LEAST_ROWS]
    if not long_runs or all(map(_is_blank, lines[long_runs[0].end :])):
        return None
    first = long_runs[0]
    later = [run for run in runs if run.start > first.start]
    if _is_counted(first, lines) or _is_followed_by_another(first, later, lines):
        return first
    return None
