"""Time and memory against the number of simulated records, on processes and on Dask."""

import tempfile
from pathlib import Path

from distributed import LocalCluster

from pipeline.files import checksum_by_name
from tests.benchmarks.common import print_table, time_and_memory
from tests.made_up import shakespec

COUNTS = (5000, 50_000)


def measured(count):
    """Seconds and MB, by the kind of workers. Dask's own processes are not in the MB."""
    with tempfile.TemporaryDirectory() as folder:
        shakespec("simulate", "-o", folder, "--events", count // 50, "--stations", 50)
        table, found, checksums = Path(folder, "t.csv"), {}, set()
        with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster:
            for name, flags in {
                "two jobs": ["--jobs", 2],
                "two Dask workers": ["--scheduler", cluster.scheduler_address],
            }.items():
                found[name] = time_and_memory(["spectra", "records", "-o", table, *flags], folder)
                checksums |= set(checksum_by_name(table).values())
    assert len(checksums) == 1, "the tables differ"
    return found


def run(data):
    few, many = map(measured, COUNTS)
    rows = [
        (
            name,
            *(f"{seconds:.0f} s, {megabytes:.0f} MB" for seconds, megabytes in (few[name], own)),
            f"{1000 * (own[1] - few[name][1]) / (COUNTS[1] - COUNTS[0]):.2f}",
        )
        for name, own in many.items()
    ]
    print_table(["Workers", *(f"{each} records" for each in COUNTS), "kB more a record"], rows)
