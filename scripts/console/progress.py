"""How far long work has come: a bar on a terminal, and an occasional line in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from pipeline.progress import Progress

_BAR_INTERVAL_S = 0.2
_LOG_INTERVAL_S = 10.0
_BAR_WIDTH = 24


@dataclass(frozen=True)
class _Stage:
    """A stage of the work, as it stood at its first report."""

    name: str
    start_s: float
    finished_at_start: int  # not 0 in a run that carries on from an interrupted one

    def status(self, finished: int, total: int, now_s: float) -> str:
        """The count so far, and the time that the rest will take at the same pace."""
        pace_s = (now_s - self.start_s) / (finished - self.finished_at_start)
        minutes, seconds = divmod(int(pace_s * (total - finished)), 60)
        return f"{finished}/{total}, {minutes}:{seconds:02d} left"


class _Bar:
    """Rich's progress bar, which leaves nothing behind on the terminal."""

    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        self._display = progress.Progress(
            progress.TextColumn("{task.description}"),
            progress.BarColumn(_BAR_WIDTH),
            progress.TextColumn("{task.fields[status]}"),
            console=Console(stderr=True, soft_wrap=True),
            transient=True,
            redirect_stdout=False,
            # Refreshing by itself takes a thread, and a process with threads cannot fork workers.
            auto_refresh=False,
        )
        self._task = self._display.add_task("", status="")
        self._display.start()
        self._display.console.show_cursor()  # or a run that is killed would leave it hidden

    def show(self, stage: str, finished: int, total: int, status: str) -> None:
        self._display.update(
            self._task, description=stage, completed=finished, total=total, status=status
        )
        self._display.refresh()

    def close(self) -> None:
        self._display.stop()


class _Reporter:
    """Shows a report now and then. Work that ends before the first one never loads Rich."""

    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self._interval_s = _BAR_INTERVAL_S if self._on_terminal else _LOG_INTERVAL_S
        self._last_shown_s = time.monotonic()
        self._stage: _Stage | None = None
        self._bar: _Bar | None = None

    def report(self, stage: str, finished: int, total: int) -> None:
        now_s = time.monotonic()
        if self._stage is None or self._stage.name != stage:
            self._stage = _Stage(stage, now_s, finished)
        is_due = now_s - self._last_shown_s >= self._interval_s
        pace_is_known = finished > self._stage.finished_at_start
        if not (is_due and pace_is_known):
            return
        self._last_shown_s = now_s
        status = self._stage.status(finished, total, now_s)
        if self._on_terminal:
            self._bar = self._bar or _Bar()
            self._bar.show(stage, finished, total, status)
        else:
            print(f"{stage} {status}", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar:
            self._bar.close()


@contextmanager
def progress() -> Iterator[Progress]:
    """What to give a long call as its `progress`, to have that shown on standard error."""
    with closing(_Reporter()) as reporter:
        yield reporter.report
