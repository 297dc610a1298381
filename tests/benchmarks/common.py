import subprocess
import sys
import time
from functools import partial


def print_table(headings, rows):
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def best_time(work, repeats):
    """The least of several wall-clock times, in seconds, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


# A small parent, whose only children are the command and its workers, reports on them.
_USAGE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=-3); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def time_and_memory(words, cwd=None):
    """Of a whole command: its seconds, and its largest process's MB."""
    command = [sys.executable, "-c", _USAGE, sys.executable, "-m", "shakespec", *map(str, words)]
    work = partial(subprocess.run, command, capture_output=True, check=True, cwd=cwd)
    seconds, done = best_time(work, 1)
    return seconds, int(done.stdout) * 1024 / 1e6
