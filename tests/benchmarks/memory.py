"""Training and scoring on a made-up table of 200,000 rows, as wide as one that `spectra` writes."""

import tempfile
from pathlib import Path

import numpy as np

import pipeline
from tests.benchmarks.common import print_table, time_and_memory
from tests.made_up import flatfile, true_ln_psa

ROWS = 200_000
COMMANDS = (
    "train t.csv --config three-input -o a",
    "train t.csv --config site-specific -o b",
    "train t.csv --config crustal -o c",
    "evaluate crustal --data t.csv",
    "evaluate a b crustal --data t.csv --report r.html",
)


def write_large_table(path):
    rng, table = np.random.default_rng(0), flatfile(ROWS // 50, 50)
    station = rng.integers(2000, size=ROWS)
    table["station"], table["vs30_m_s"] = [f"SIM{x:04d}" for x in station], 180 + station / 3
    table["region"] = np.array(["japan", "italy", "california", "taiwan"])[station % 4]
    example = pipeline.compute_spectra(pipeline.example_record()).table.iloc[0]
    columns = dict(example) | dict(table) | {"provenance": "simulated", "notes": "simulated"}
    scenario = table["magnitude"], table["rjb_km"], table["vs30_m_s"]
    scatter = np.log(table["pga_g"]) - true_ln_psa(*scenario, 0.001)
    for period in pipeline.PERIODS_S:
        ln_psa = true_ln_psa(*scenario, period) + scatter + rng.normal(0, 0.1, ROWS)
        columns[f"psa_g_{period:g}"] = np.exp(ln_psa)
    pipeline.write_table({name: np.broadcast_to(x, ROWS) for name, x in columns.items()}, path)


def run(data):
    with tempfile.TemporaryDirectory() as folder:
        write_large_table(Path(folder, "t.csv"))
        print(f"The table is {Path(folder, 't.csv').stat().st_size / 1e6:.0f} MB.\n")
        found = [(f"`{each}`", *time_and_memory(each.split(), folder)) for each in COMMANDS]
    rows = [(name, f"{seconds:.0f}", f"{megabytes:.0f}") for name, seconds, megabytes in found]
    print_table(["Command", "Seconds", "Peak memory (MB)"], rows)
