"""What a user says of where the samples stand in a file of plain columns."""

import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass

from pipeline import limits
from pipeline.arguments import refuse, whole_number
from pipeline.errors import InputError

LEFT_OUT = "-"  # the name of a column that is not read

_BY_NUMBER = re.compile(r"([0-9]{1,9}) *= *(.*)")
_NUMBER_ALONE = re.compile(r"[1-9][0-9]{0,8}")  # 0 and 090 are azimuths
_EXAMPLES = "as in time,EW,-,UD or 2,3 or 1=time,3=NS"


@dataclass(frozen=True)
class Layout:
    """These are fields of `Settings`, which describes them. The defaults say nothing."""

    skip_lines: int | None = None
    take_lines: int | None = None
    columns: tuple[str, ...] = ()
    along_rows: bool = False
    decimal_comma: bool = False

    @property
    def numbers_the_columns(self) -> bool:
        """Whether `columns` picks some by number, rather than naming each in its turn."""
        if any(map(_BY_NUMBER.fullmatch, self.columns)):
            return True
        return bool(self.columns) and all(map(_NUMBER_ALONE.fullmatch, self.columns))

    def names_by_index(self) -> dict[int, str]:
        """The name given to each column, counted from 0. A number alone gives an empty name.

        >>> Layout(columns=("1=time", "3")).names_by_index()
        {0: 'time', 2: ''}
        """
        if not self.numbers_the_columns:
            return dict(enumerate(self.columns))
        names = {}
        for entry in self.columns:
            number, _, name = entry.partition("=")
            names[int(number) - 1] = name.strip()
        return names

    def flags(self) -> list[str]:
        """As they are typed on the command line.

        >>> Layout(skip_lines=2, columns=("time", "EW")).flags()
        ['--skip-lines 2', '--columns time,EW']
        """
        flags = []
        if self.skip_lines is not None:
            flags.append(f"--skip-lines {self.skip_lines}")
        if self.take_lines is not None:
            flags.append(f"--take-lines {self.take_lines}")
        if self.decimal_comma:
            flags.append("--decimal-comma")
        if self.along_rows:
            flags.append("--along-rows")
        if self.columns:
            flags.append(f"--columns {shlex.quote(','.join(self.columns))}")
        return flags


def checked_line_count(name: str, count: object, least: int) -> int | None:
    if count is None:
        return None
    lines = whole_number(name, count)
    if not least <= lines <= limits.FILE_LINES:
        refuse(name, f"from {least} to {limits.FILE_LINES}", lines)
    return lines


def _entry(column: object) -> str:
    if isinstance(column, str):
        return column.strip()
    number = whole_number("columns", column)
    if number < 1:
        raise InputError(f"columns are counted from 1, so there is no column {number}")
    return str(number)


def _check_numbered(layout: Layout) -> None:
    for entry in layout.columns:
        number = entry.partition("=")[0].strip()
        if not _NUMBER_ALONE.fullmatch(number):
            raise InputError(f"in columns, {entry!r} needs a number from 1 up, {_EXAMPLES}")
    if len(layout.names_by_index()) < len(layout.columns):
        raise InputError("columns gives one number twice")


def _check_named(layout: Layout) -> None:
    for entry in layout.columns:
        could_be_a_number = len(entry) == 1 and _NUMBER_ALONE.fullmatch(entry)
        if could_be_a_number or "=" in entry:
            raise InputError(f"give columns either all by name or all by number, {_EXAMPLES}")


def checked_columns(columns: object) -> tuple[str, ...]:
    """An entry for each column, from a list or from one text with commas.

    >>> checked_columns("time, EW,-"), checked_columns([2, 3])
    (('time', 'EW', '-'), ('2', '3'))
    """
    if columns is None or (isinstance(columns, str) and not columns):
        return ()
    if isinstance(columns, str):
        columns = columns.split(",")
    if isinstance(columns, dict | set | bytes) or getattr(columns, "ndim", 1) > 1:
        refuse("columns", "a list of names or numbers", columns)
    if not isinstance(columns, Iterable):
        columns = [columns]
    layout = Layout(columns=tuple(map(_entry, columns)))
    if not all(layout.columns):
        raise InputError(f"columns has an empty name; write {LEFT_OUT} to leave a column out")
    if layout.numbers_the_columns:
        _check_numbered(layout)
    else:
        _check_named(layout)
    return layout.columns
