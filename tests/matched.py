"""A matched record's figures, from its written files alone and with none of the matcher's code."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import integrate

import pipeline
from tests.reference import linear_history

TARGET, RANGE_S = pipeline.asce7_target(1.0, 0.6, 8), (0.05, 4.0)


def written(folder):
    """Each record's step, and its horizontals in g, by its id."""
    files, found = pd.read_csv(Path(folder, "files.csv")), {}
    for name, own in files[files["direction"] != "Z"].groupby("record_id"):
        series = []
        for file in own["file"]:
            lines = Path(folder, file).read_text().splitlines()[4 * file.endswith("AT2") :]
            values = np.array(" ".join(x for x in lines if x[0] != "$").split(), float)
            series.append(values[1::2] if file.endswith(".csi.txt") else values)
        count = max(map(len, series))
        found[name] = (
            own["dt_s"].iloc[0],
            np.array([np.pad(x, (0, count - len(x))) for x in series]),
        )
    return found


def spectra(series, dt, periods, component):
    """One row for a pair's RotD100, SRSS or geometric mean; else one for each channel."""
    rows = []
    for period in periods:
        histories = np.array([linear_history(each, dt, period, 0.05) for each in series])
        peaks = np.abs(histories).max(axis=1)
        combined = {
            "rotd100": np.linalg.norm(histories, axis=0).max(),
            "srss": np.linalg.norm(peaks),
            "geomean": np.exp(np.log(peaks).mean()),
        }
        rows.append([combined[component]] if component in combined else peaks)
    return np.array(rows).T


def d5_95(series):
    energy = np.cumsum(series**2)
    return np.ptp(np.searchsorted(energy, np.array([0.05, 0.95]) * energy[-1]))


def end_state_cm(series_g, dt):
    velocity = integrate.cumulative_trapezoid(980.665 * series_g, dx=dt, initial=0)
    return np.abs(velocity[..., -1]).max(), np.abs(integrate.trapezoid(velocity, dx=dt)).max()


def figures_of(series_g, seeds, dt, component, periods, aims_g):
    misfits = spectra(series_g, dt, periods, component.replace("geomean", "each")) / aims_g - 1
    pairs = list(zip(series_g, seeds, strict=True))
    return {
        "rms": np.sqrt((misfits**2).mean(axis=1)).max(),
        "worst": np.abs(misfits).max(),
        "correlation": min(np.corrcoef(*pair)[0, 1] for pair in pairs),
        "duration": np.exp(max(abs(np.log(d5_95(now) / d5_95(then))) for now, then in pairs)),
        "end": end_state_cm(series_g, dt),
    }


def figures_of_written(suite, folder, count=61):
    files, (low, high) = written(folder), suite.rule.range_s
    periods = np.geomspace(1.003 * low, 0.997 * high, count)
    figures = []
    for name, record in zip(suite.table["record_id"], suite.records, strict=True):
        dt, series = files[name]
        times = dt * np.arange(series.shape[1])
        seeds = [
            np.interp(
                times, x.dt_s * np.arange(len(x.acceleration_m_s2)), x.acceleration_m_s2, right=0
            )
            for x in record.horizontals
        ]
        aims_g = suite.target.at(periods)
        figures.append(figures_of(series, seeds, dt, suite.settings.component, periods, aims_g))
    return figures


def is_within_bounds(figures):
    return (
        figures["rms"] <= 0.02
        and figures["worst"] <= 0.08
        and figures["correlation"] >= 0.8
        and figures["duration"] <= 1.4
        and figures["end"][0] <= 0.1
        and figures["end"][1] <= 0.5
    )
