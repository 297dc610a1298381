"""What the user reads: results on standard output, and messages on standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from pipeline.display import cell, printable

# A table by column name: arrays of numbers, and lists of text.
Columns = dict[str, Any]

_PIPE_WIDTH = 200  # in characters: enough that no row of a table is folded


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(Text(heading), overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell(value)) for value in row))
    console = Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH)
    with console.capture() as captured:
        console.print(table)
    lines = [line.rstrip() for line in captured.get().splitlines()]
    if title:
        lines.insert(0, printable(title))
    print("\n".join(lines), flush=True)


def show_column_table(columns: Columns, names: Sequence[str], most_rows: int | None = None) -> None:
    """Show the named columns as a table, as far as its first `most_rows` rows."""
    shown = [columns[name][:most_rows] for name in names]
    show_table(names, zip(*shown, strict=True))


def show_json(content: object) -> None:
    """Print strict JSON, in which arrays are lists, and NaN and infinity are null."""
    lenient_text = json.dumps(content, default=lambda array: array.tolist())
    with_nulls = json.loads(lenient_text, parse_constant=lambda _: None)
    print(json.dumps(with_nulls, indent=1))


def show_columns(columns: Columns, show_summary: Callable[[], None]) -> None:
    """A terminal gets the summary, and a pipe gets the whole table as CSV."""
    from pipeline.tables.writing import write_csv

    if sys.stdout.isatty():
        show_summary()
    else:
        write_csv([columns], sys.stdout)


def row_count(columns: Columns) -> int:
    first_column = next(iter(columns.values()))
    return len(first_column)
