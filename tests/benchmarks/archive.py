"""Time and memory against the number of simulated records and of cores."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.common import best_time, print_table
from tests.made_up import shakespec

# A small parent, whose only children are the command and its workers, reports the largest.
PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def run(data):
    rows = []
    for count in (1000, 10_000):
        with tempfile.TemporaryDirectory() as folder:
            shakespec("simulate", "-o", folder, "--events", count // 50, "--stations", 50)
            for jobs in (1, 2):
                command = [sys.executable, "-c", PEAK, sys.executable, "-m", "shakespec", "spectra"]
                command += [
                    Path(folder, "records"),
                    "-o",
                    Path(folder, "t.csv"),
                    "--jobs",
                    str(jobs),
                ]
                work = partial(subprocess.run, command, capture_output=True, check=True)
                seconds, done = best_time(work, 2 if count == 1000 else 1)
                megabytes = int(done.stdout) * 1024 / 1e6
                rows.append(
                    (
                        count,
                        jobs,
                        f"{seconds:.1f}",
                        f"{1000 * seconds / count:.1f}",
                        f"{megabytes:.0f}",
                    )
                )
    print_table(
        ["Simulated records", "Jobs", "Seconds", "ms a record", "Largest process (MB)"], rows
    )
