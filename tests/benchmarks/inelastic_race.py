"""Inelastic spectra in one process with one thread: accuracy, and time beside gmspy's."""

import csv
import sys
import time
from pathlib import Path

import gmspy
import numpy as np

import pipeline
from tests.benchmarks.common import print_table

PERIODS_S = np.geomspace(0.1, 5, 50)
DUCTILITIES = (2, 3, 4, 6)


def samples_of(data, name):
    (channel,) = pipeline.read_records(data / name)[0].channels
    return channel.acceleration_m_s2, channel.dt_s


def check_values(data, kind):
    with open(data / "expected" / f"inelastic-{kind}.csv") as file:
        return list(csv.DictReader(file))


def worst_error(data, kind, given, found, column):
    errors = []
    for row in check_values(data, kind):
        spectrum = pipeline.inelastic_spectrum(
            *samples_of(data, row["file"]),
            [float(row["period_s"])],
            hardening=float(row["hardening"]),
            damping=float(row["damping"]),
            interpolation="linear",
            **{given: float(row[given])},
        )
        errors.append(abs(getattr(spectrum, found)[0] / float(row[column]) - 1))
    return len(errors), f"{max(errors):.2%}"


def cpu_seconds(work, *arguments):
    times = []
    for _ in range(3):  # The first of gmspy's also compiles.
        start = time.process_time()
        work(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def ours(samples, dt_s):
    pipeline.inelastic_spectrum(
        samples, dt_s, PERIODS_S, ductility=DUCTILITIES, interpolation="linear"
    )


def with_gmspy(samples, dt_s):
    for ductility in DUCTILITIES:
        gmspy.const_duct_spec(dt_s, samples, PERIODS_S, harden_ratio=0.0, mu=ductility)


def main(data):
    strength = worst_error(data, "strength", "strength_ratio", "peak_displacement", "peak_m")
    ductility = worst_error(data, "ductility", "ductility", "strength_ratio", "strength_ratio")
    print_table(
        ["Against OpenSees", "Cases", "Worst error"],
        [["displacement at a strength", *strength], ["strength for a ductility", *ductility]],
    )
    rows = []
    for name in dict.fromkeys(row["file"] for row in check_values(data, "strength")):
        record = samples_of(data, name)
        seconds = [cpu_seconds(work, *record) for work in (ours, with_gmspy)]
        figures = [f"{figure:.2f}" for figure in (*seconds, seconds[0] / seconds[1])]
        rows.append([Path(name).stem, len(record[0]), *figures])
    print_table(["Record", "Samples", "shakespec (s)", "gmspy (s)", "Ours over gmspy's"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
