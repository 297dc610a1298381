"""GP/OLS against gplearn: the same PGA rows, columns, operators, population and generations."""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from nets.equations.evolution import evolve

POPULATION, GENERATIONS = 1000, 100
PEER = Path(__file__).with_name("gplearn_peer.py")


def _arrays(rows):
    ln_r = np.log(np.maximum(rows["rjb_km"], 0.03))
    inputs = np.column_stack([rows["magnitude"], ln_r, np.log(rows["vs30_m_s"])])
    return inputs, np.log(rows["observed"] * 980.665)  # in gal, as in Gandomi's paper


def _gplearn(python, fit, seed):
    (train_x, train_y), (test_x, test_y) = (_arrays(fit.tables[each]) for each in ("train", "test"))
    with tempfile.TemporaryDirectory() as folder:
        rows = Path(folder, "rows.npz")
        np.savez(rows, train_x=train_x, train_y=train_y, test_x=test_x, test_y=test_y)
        done = subprocess.run(
            [python, PEER, rows, *map(str, (seed, POPULATION, GENERATIONS))],
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            stdout=subprocess.PIPE,
            check=True,
        )
    return json.loads(done.stdout)


def run(data: Path, seeds=(0, 1, 2)) -> None:
    python = os.environ.get("SHAKESPEC_PEERS_PYTHON", PEER.parents[2] / ".venv-peers/bin/python")
    print("| Seed | Program | CPU s | Wall s | Nodes | Test rmse of ln PGA | Speed-up (CPU) |")
    print("|---|---|---|---|---|---|---|")
    for seed in seeds:
        wall, cpu = time.perf_counter(), time.process_time()
        with threadpool_limits(1):
            fit = evolve(
                data / "flatfiles/nga-west1.csv",
                "gp-ols",
                "pga",
                split="random",
                seed=seed,
                population=POPULATION,
                generations=GENERATIONS,
            )
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        scores, peer = fit.model.card.scores, _gplearn(python, fit, seed)
        print(
            f"| {seed} | gp-ols | {cpu:.1f} | {wall:.1f} | {scores['nodes']} "
            f"| {scores['test']['rmse']:.3f} | {peer['cpu_s'] / cpu:.1f} |\n"
            f"| {seed} | gplearn {peer['version']} | {peer['cpu_s']:.1f} | {peer['wall_s']:.1f} "
            f"| {peer['nodes']} | {peer['rmse']:.3f} | |",
            flush=True,
        )
