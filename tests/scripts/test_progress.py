"""The progress that commands show."""

import io
import threading
from types import SimpleNamespace

import pytest

from scripts.console import progress


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now_s=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now_s))
    return clock


def test_a_log_gets_a_line_every_ten_seconds_with_the_time_left(clock, capsys):
    with progress.progress() as report:
        # The run carries on from 40, and then does one a second.
        for finished in range(40, 65):
            clock.now_s = finished - 40
            report("Measuring", finished, 200)
    lines = capsys.readouterr().err.splitlines()
    assert lines == ["Measuring 50/200, 2:30 left", "Measuring 60/200, 2:20 left"]


def test_a_terminal_gets_a_bar_and_no_thread_that_would_stop_forking(clock, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    threads_before = set(threading.enumerate())
    with progress.progress() as report:
        report("Measuring", 0, 4)
        clock.now_s = 1
        report("Measuring", 1, 4)
        assert set(threading.enumerate()) <= threads_before
        assert "1/4, 0:03 left" in terminal.getvalue()
    assert terminal.getvalue().endswith("\x1b[2K")  # which erases the line
