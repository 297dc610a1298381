"""gmprocess and shakespec as whole commands on one core, from raw K-NET files to tables.

gmprocess has its default settings, but for what would reach the network.
"""

import json
import os
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

from tests.benchmarks.common import best_time, print_table, time_and_memory

ROOT = Path(__file__).resolve().parents[2]
# As the records' headers have it, in UTC.
EVENT = {"id": "fukushima", "time": "2021-02-13T14:07:50Z", "latitude": 37.7, "longitude": 141.8}
EVENT |= {"depth_km": 60, "magnitude": 7.1, "magnitude_type": "Mj"}
OFF = {"enabled": False}
FETCHERS = ("search_parameters", "KNETFetcher", "CESMDFetcher", "FDSNFetcher")
OFFLINE = {"fetchers": dict.fromkeys(FETCHERS, OFF), "strec": OFF, "version": 2}
STEPS = (
    "assemble",
    "process_waveforms",
    "compute_station_metrics",
    "compute_waveform_metrics",
    "export_metric_tables",
)


def with_gmprocess(folder):
    """The seconds of each step."""
    program = os.environ.get("SHAKESPEC_GMRECORDS", ROOT / ".venv-gmprocess" / "bin" / "gmrecords")
    (folder / "conf").mkdir()
    (folder / "conf" / "offline.yml").write_text(json.dumps(OFFLINE))
    (folder / "data" / EVENT["id"] / "event.json").write_text(json.dumps(EVENT))
    command = [program, "--quiet", "--datadir", folder / "data", "--confdir", folder / "conf"]
    run_step = partial(subprocess.run, check=True, cwd=folder, stdout=subprocess.DEVNULL)
    return {step: best_time(partial(run_step, [*command, step]), 1)[0] for step in STEPS}


def run(data):
    easts = sorted(data.glob("knet/2021-fukushima/*.EW"))[::2]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (raw := folder / "data" / EVENT["id"] / "raw").mkdir(parents=True)
        for path in (east.with_suffix(end) for east in easts for end in (".EW", ".NS", ".UD")):
            shutil.copy(path, raw)
        words = ["spectra", raw, "--component", "rotd50", "--jobs", 1, "-o", folder / "ours.csv"]
        ours_s = time_and_memory(words)[0]
        steps_s = with_gmprocess(folder)
        (table,) = folder.glob("data/*metrics_rotd*[0-9)].csv")
        counts = [len(pd.read_csv(path)) for path in (folder / "ours.csv", table)]
    times_s = (ours_s, sum(steps_s.values()))
    print_table(
        [f"{len(easts)} raw records to RotD50", "Rows", "s a record", "Time over ours"],
        [
            (tool, count, f"{seconds / len(easts):.3f}", f"{seconds / ours_s:.0f}")
            for tool, count, seconds in zip(
                ("shakespec", "gmprocess"), counts, times_s, strict=True
            )
        ],
    )
    print_table(["gmprocess's step", "Seconds"], [(x, f"{s:.0f}") for x, s in steps_s.items()])
