"""The figures of docs/screening.md."""

import tempfile
import time
import warnings
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np

import pipeline
from pipeline.batch.stored_table import StoredTable
from pipeline.processing import correction, preparation
from pipeline.processing.faults.screening import QUALITIES
from pipeline.processing.filtering import BandPass
from tests import faults, screened
from tests.benchmarks.common import print_table

# The low corners that analysts chose, in Hz: of CSMIP's V2 headers, ESM's manual processing, and
# NGA-West2's usable frequencies over 1.25.
ANALYSTS = {"89146": 0.30, "WLT": 0.10, "AQU": 0.15, "23583": 0.19, "13160": 0.19}


def _unscreened(record, settings, review, vertical):
    channels = list(record.horizontals or record.channels)
    return preparation.Prepared(channels, [None] * len(channels), BandPass(0.1, 30.0, 6))


def cost(folder):
    """The CPU time from files to a table, without screening and with it."""

    def seconds():
        start = time.process_time()
        pipeline.compute_spectra(folder)
        return time.process_time() - start

    times = []
    for _ in range(5):
        with mock.patch.object(correction, "prepare", _unscreened):
            without_s = seconds()
        times.append((without_s, seconds()))
    without_s, with_s = np.min(times, axis=0)
    return [folder.name, f"{without_s:.2f}", f"{with_s:.2f}", f"{with_s / without_s - 1:.0%}"]


def verdicts(data):
    """Every flagged real record, and the counts for the sound ones and for the demo's."""
    table = screened.real_table(data)
    print_table(
        [f"Of {len(table)} real records", "Quality", "Flags"],
        table.dropna(subset="flags")[["record_id", "quality", "flags"]].to_numpy().tolist(),
    )
    sound = table[~screened.is_unusable(table)]
    is_raw = sound["correction"] == "shakespec"
    with tempfile.TemporaryDirectory() as folder:
        pipeline.simulate_records(folder)
        demo = pipeline.compute_spectra(Path(folder, "records"), screened.ONE_PERIOD).table
    groups = {"raw": sound[is_raw], "corrected": sound[~is_raw], "simulated": demo}
    print_table(
        ["Sound records", *QUALITIES],
        [
            [name, *(int((rows["quality"] == quality).sum()) for quality in QUALITIES)]
            for name, rows in groups.items()
        ],
    )


def cuts(data):
    """Sound records of AFAD, cut at 5% to 90% of their energy and then processed."""
    records = screened.sound_turkish_records(data)
    rows = []
    for tapered_share, keeps_pads in ((0, False), (0.05, False), (0.05, True), (0.1, True)):
        qualities = [
            screened.faults_in(
                screened.cut_and_processed(record, energy_share, tapered_share, keeps_pads)
            ).get("cut-off")
            for record in records
            for energy_share in np.linspace(0.05, 0.9, 18)
        ]
        counts = [len(qualities), qualities.count("bad"), qualities.count("doubtful")]
        rows.append([f"{tapered_share:.0%}", keeps_pads, *counts])
    print_table(["Taper", "Pads kept", "Cut records", "Bad", "Doubtful"], rows)


def large_report(table):
    """The real rows, repeated to 10,000, with their records."""
    import shakespec

    real = [
        dict(zip(table._columns, row, strict=True))
        for row in zip(*table._columns.values(), strict=True)
    ]
    rows = (
        row | {"record_id": f"{row['record_id']}_{index // len(real)}"}
        for index, row in zip(range(10_000), cycle(real))
    )
    whereabouts = list(table._measurements.rows_with_whereabouts())
    repeated = SimpleNamespace(rows_with_whereabouts=lambda: islice(cycle(whereabouts), 10_000))
    large = replace(table, _stored=StoredTable(rows, table.settings), _measurements=repeated)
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


def injected(data):
    """The share of faults that are found, once they are put into sound channels."""
    raw = faults.sound_channels(data)
    corrected = faults.corrected_channels(data)
    rows = []
    for name in faults.FAULTS:
        shares = [
            np.mean([faults.is_found(record, channel, name, filtered) for record, channel in pairs])
            for pairs, filtered in ((raw, False), (raw, True), (corrected, False))
        ]
        rows.append([name, *(f"{share:.0%}" for share in shares)])
    print_table(["Fault", f"{len(raw)} raw", "Then filtered", f"{len(corrected)} corrected"], rows)


def run(data):
    warnings.simplefilter("ignore", pipeline.ShakespecWarning)
    injected(data)
    verdicts(data)
    cuts(data)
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
    costs = [cost(data / folder) for folder in ("knet", "peer", "earthquakes/turkey-2023")]
    print_table(["To a table", "Without (s)", "With (s)", "Added"], costs)
    large_report(pipeline.compute_spectra([data / folder for folder in faults.RAW_FOLDERS]))
