"""The figures of docs/screening.md."""

import tempfile
import time
import warnings
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from unittest import mock

import numpy as np

import pipeline
from pipeline.batch.stored_table import StoredTable
from pipeline.processing import correction, preparation
from tests import faults
from tests.benchmarks.common import print_table

# The low corners that analysts chose, in Hz: of CSMIP's V2 headers, ESM's manual processing, and
# NGA-West2's usable frequencies over 1.25.
ANALYSTS = {"89146": 0.30, "WLT": 0.10, "AQU": 0.15, "23583": 0.19, "13160": 0.19}


def cost(data):
    def unscreened(record, settings, review, vertical):
        channels = list(record.horizontals)
        return preparation.Prepared(channels, [None] * len(channels), 0.1, 30.0)

    def seconds():
        start = time.process_time()
        pipeline.compute_spectra(data / "knet")
        return time.process_time() - start

    times = []
    for _ in range(5):
        with mock.patch.object(correction, "prepare", unscreened):
            without = seconds()
        times.append((without, seconds()))
    without, screened = np.min(times, axis=0)
    print_table(
        ["K-NET to a table", "Without (s)", "With (s)", "Added"],
        [["", f"{without:.2f}", f"{screened:.2f}", f"{screened / without - 1:.0%}"]],
    )


def large_report(table):
    """The real rows, repeated to 10,000."""
    import shakespec

    real = [
        dict(zip(table._columns, row, strict=True))
        for row in zip(*table._columns.values(), strict=True)
    ]
    rows = (
        row | {"record_id": f"{row['record_id']}_{index // len(real)}"}
        for index, row in zip(range(10_000), cycle(real))
    )
    large = replace(table, _stored=StoredTable(rows, table.settings))
    path = Path(tempfile.mkdtemp(), "review.html")
    start = time.perf_counter()
    shakespec.write_report(large, path)
    row = [
        large.table["flags"].count(),
        f"{time.perf_counter() - start:.0f}",
        f"{path.stat().st_size / 1e6:.1f}",
        path,
    ]
    print_table(["Flagged of 10,000", "Seconds", "MB", "File"], [row])


def run(data):
    warnings.simplefilter("ignore", pipeline.ShakespecWarning)
    sound = faults.sound_channels(data)
    rows = [
        [name, f"{np.mean([faults.is_found(*each, name) for each in sound]):.0%}"]
        for name in faults.FAULTS
    ]
    print_table([f"Put into {len(sound)} channels", "Found"], rows)
    folders = [data / each for each in faults.RAW_FOLDERS]
    result = pipeline.compute_spectra(folders)
    table = result.table.query("correction == 'shakespec'")
    print_table(
        [f"Of {len(table)} raw records", "Quality", "Flags"],
        table.dropna(subset="flags")[["record_id", "quality", "flags"]].to_numpy().tolist(),
    )
    automatic = pipeline.Settings(low_hz="auto", window="auto", correct="always", periods_s=[1])
    table = pipeline.compute_spectra([data / "csmip", data / "troubled"], automatic).table
    rows = [
        [name, hz, table[table["record_id"].str.contains(name)]["low_corner_hz"].iloc[0]]
        for name, hz in ANALYSTS.items()
    ]
    print_table(["Station", "The analyst's corner (Hz)", "Ours"], rows)
    print_table(
        ["Windowed", "D5-95 (s)"],
        table.dropna(subset="window_end_s")[["record_id", "d5_95_s"]].round(1).to_numpy().tolist(),
    )
    cost(data)
    large_report(result)
