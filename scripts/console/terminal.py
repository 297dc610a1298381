"""What the user reads: results on standard output, messages and progress on standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pipeline.display import cell, printable


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(Text(heading), overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell(value)) for value in row))
    console = Console(width=None if sys.stdout.isatty() else 200)
    with console.capture() as captured:
        console.print(table)
    lines = [line.rstrip() for line in captured.get().splitlines()]
    print("\n".join([printable(title), *lines] if title else lines), flush=True)


def show_json(content: Any) -> None:
    text = json.dumps(content, default=lambda value: value.tolist())
    print(json.dumps(json.loads(text, parse_constant=lambda _: None), indent=1))


def show_columns(columns: Any, summary: Callable[[], None]) -> None:
    """A terminal gets the summary, and a pipe gets the whole table as CSV."""
    from pipeline.tables.writing import write_csv

    if sys.stdout.isatty():
        summary()
    else:
        write_csv([columns], sys.stdout)


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """A report of (stage, done, total): a bar on a terminal, else a line every ten seconds."""
    state: dict[str, Any] = {"stage": None, "shown": time.monotonic(), "bar": None}
    live = sys.stderr.isatty()

    def report(stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if stage != state["stage"]:
            state.update(stage=stage, began=now, first=done)
        if now - state["shown"] < (0.2 if live else 10) or done <= state["first"]:
            return
        left_s = (now - state["began"]) * (total - done) / (done - state["first"])
        filled = round(24 * done / total)
        bar = f"[{'#' * filled}{'.' * (24 - filled)}] " if live else ""
        line = f"{stage} {bar}{done}/{total}, {left_s // 60:.0f}:{int(left_s % 60):02d} left"
        sys.stderr.write(f"\r\x1b[K{line}\r" if live else f"{line}\n")
        sys.stderr.flush()
        state.update(shown=now, bar=live)

    try:
        yield report
    finally:
        if state["bar"]:
            sys.stderr.write("\r\x1b[K")
