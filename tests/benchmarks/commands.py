"""Whole processes, as a user waits for them, and the API's bulk calls."""

import tempfile
import warnings
from functools import partial

import numpy as np

import nets
import pipeline
from tests.benchmarks.common import best_time, print_table, time_and_memory
from tests.made_up import shakespec


def run(data):
    nga, knet = data / "flatfiles" / "nga.csv", data / "flatfiles" / "knet.csv"
    record = sorted(data.glob("knet/2021-fukushima/FKS001*"))
    code = ("--target", "asce7", "--sds", 1, "--sd1", 0.6, "--tl", 8, "--period", 1)
    commands = {
        "`--help`": (5, ["--help"]),
        "`spectra`, one K-NET record": (5, ["spectra", *record]),
        "`predict`, one scenario": (
            5,
            ["predict", "--magnitude", 6.5, "--distance", 20, "--vs30", 400],
        ),
        "`design --select 11` from `nga.csv`, with its report": (
            3,
            ["design", nga, *code, "--select", 11, "-o", "s"],
        ),
        "`train` three inputs on `nga.csv`, tracked": (
            1,
            ["train", nga, "--config", "three-input", "--seed", 2, "-o", "a"],
        ),
        "`train` six inputs on `knet.csv`, tracked": (
            1,
            ["train", knet, "--config", "six-input", "--max-distance", 600, "-o", "b"],
        ),
        "`demo`": (1, ["demo"]),
    }
    rows = []
    for name, (repeats, words) in commands.items():
        with tempfile.TemporaryDirectory() as folder:
            rows.append((name, best_time(partial(shakespec, *words, cwd=folder), repeats)[0]))

    many = ["design", data / "knet", data / "peer" / "nga-west2", *code, "--select", 100]
    with tempfile.TemporaryDirectory() as folder:
        seconds, _ = time_and_memory(
            [*many, "--max-per-event", 100, "--jobs", 1, "-o", "s"], folder
        )
    rows.append(("`design`, 100 K-NET and PEER records, written and reported, one job", seconds))

    warnings.simplefilter("ignore", pipeline.ShakespecWarning)
    rng, count = np.random.default_rng(0), 1_000_000
    scenarios = {"magnitude": (5, 7.5), "rjb_km": (0, 100), "vs30_m_s": (200, 1000)}
    scenarios = {name: rng.uniform(*span, count) for name, span in scenarios.items()}
    predict = partial(nets.load_model("crustal").predict, scenarios)
    rows.append(("API: a million scenarios of `crustal`", best_time(predict, 1)[0]))
    target, rule = pipeline.asce7_target(1, 0.6, 8), pipeline.ScalingRule(period_s=1, select=11)
    select = partial(pipeline.design_suite, nga, target, rule)
    rows.append(("API: selecting 11 of 3,509 rows", best_time(select, 3)[0]))
    print_table(["Task", "Seconds"], [(name, f"{seconds:.2f}") for name, seconds in rows])
