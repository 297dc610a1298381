"""The three methods on real tables, over five seeds, beside the papers and a plain regression."""

import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from nets.equations.evolution import evolve
from nets.equations.scores import agreement
from nets.models.published import equations as published
from pipeline.errors import ShakespecWarning

SEEDS = range(5)
GANDOMI_R = {"pga": 0.811, "pgv": 0.813, "pgd": 0.831}
TURKISH = ("aydan-1996", "inan-1996", "ulusay-2004", "kalkan-gulkan-2004")


def _heading(title, *columns):
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")


def _row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def _spread(values, digits=3):
    return f"{np.median(values):.{digits}f} ({min(values):.{digits}f}-{max(values):.{digits}f})"


def _fits(*arguments, **settings):
    """One fit a seed, and the mean CPU and wall seconds of one."""
    wall = time.perf_counter()
    cpu = time.process_time()
    fits = [evolve(*arguments, seed=seed, **settings) for seed in SEEDS]
    seconds = np.array([time.process_time() - cpu, time.perf_counter() - wall]) / len(fits)
    return fits, "{:.0f} / {:.0f}".format(*seconds)


def _scores(fits, part, measure):
    return np.array([fit.model.card.scores[part][measure] for fit in fits])


def _nodes(fits):
    return _spread([fit.model.card.scores["nodes"] for fit in fits], 0)


def _published(name, fit, part):
    """A published equation's scores on one part of a fit's rows."""
    rows = pd.DataFrame(fit.tables[part])
    predicted = published.load(name).predict(rows)[fit.model.card.outputs[0]].to_numpy()
    known = ~np.isnan(predicted)
    return agreement(rows["observed"].to_numpy()[known], predicted[known])


def gp_ols(table):
    _heading(
        "gp-ols on NGA-West1, test rows, in ln: median (range) of five seeds",
        *("Target", "Split", "R", "Paper's R", "rmse", "Regression's R", "Regression's rmse"),
        *("Nodes", "CPU / wall s"),
    )
    for target, paper in GANDOMI_R.items():
        for split in ("random", "event"):
            fits, seconds = _fits(table, "gp-ols", target, split=split)
            _row(
                *(target, split, _spread(_scores(fits, "test", "r"))),
                *(paper if split == "random" else "", _spread(_scores(fits, "test", "rmse"))),
                *(f"{np.median(_scores(fits, 'regression', key)):.3f}" for key in ("r", "rmse")),
                *(_nodes(fits), seconds),
            )


def gp(table):
    _heading(
        "gp on NGA-West1, test rows, PGV/PGA in s: median (range) of five seeds",
        *("Split", "rmse", "Kermani's rmse", "Regression's rmse", "MAE", "Kermani's MAE"),
        *("Seeds with rmse below Kermani's", "Nodes", "CPU / wall s"),
    )
    for split in ("random", "event"):
        fits, seconds = _fits(table, "gp", split=split)
        theirs = pd.DataFrame([_published("kermani-2009", fit, "test") for fit in fits])
        rmse = _scores(fits, "test", "rmse")
        _row(
            *(split, _spread(rmse, 4), _spread(theirs["rmse"], 4)),
            f"{np.median(_scores(fits, 'regression', 'rmse')):.4f}",
            *(f"{np.median(mae):.4f}" for mae in (_scores(fits, "test", "mae"), theirs["mae"])),
            *((rmse < theirs["rmse"]).sum(), _nodes(fits), seconds),
        )


def ga(table):
    fits, seconds = _fits(table, "ga")
    _heading(
        f"ga on south-west Turkey: median (range) of five seeds; {_nodes(fits)} nodes, "
        f"{seconds} s CPU / wall",
        *("Equation", "Training R", "Test R", "Training rmse, gal", "Test rmse, gal"),
    )
    parts = ("train", "test")
    _row(
        "ga",
        *(_spread(_scores(fits, part, "r"), 2) for part in parts),
        *(_spread(_scores(fits, part, "rmse") * 980.665, 0) for part in parts),
    )
    _row("Yilmaz's, as he reports it", 0.78, 0.71, 54, 56)
    plain = fits[0].model.card.scores["regression"]
    _row("regression", "", f"{plain['r']:.2f}", "", f"{plain['rmse'] * 980.665:.0f}")
    for name in TURKISH:
        by_part = [_published(name, fits[0], part) for part in parts]
        correlations = [f"{scores['r']:.2f}" for scores in by_part]
        errors_gal = [f"{scores['rmse'] * 980.665:.0f}" for scores in by_part]
        _row(name, *correlations, *errors_gal)


def run(data: Path) -> None:
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", ShakespecWarning)
        gp_ols(data / "flatfiles/nga-west1.csv")
        gp(data / "flatfiles/nga-west1.csv")
        ga(data / "flatfiles/turkey-southwest.csv")
