"""A matched record's figures, from its written files alone and with none of the matcher's code."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import integrate, signal

import pipeline

TARGET = pipeline.asce7_target(1.0, 0.6, 8)
RANGE_S = (0.05, 4.0)
_AT2_HEADER_LINES = 4


def _samples_g(path):
    """The samples in a file of any format that a suite is written in."""
    lines = path.read_text().splitlines()
    if path.name.endswith("AT2"):
        lines = lines[_AT2_HEADER_LINES:]
    number_lines = [line for line in lines if not line.startswith("$")]
    numbers = np.array(" ".join(number_lines).split(), float)
    if path.name.endswith(".csi.txt"):
        return numbers[1::2]  # each follows its time
    return numbers


def written(folder):
    """Each record's step, and its horizontals in g, by its id."""
    files = pd.read_csv(Path(folder, "files.csv"))
    records = {}
    for record_id, rows in files[files["direction"] != "Z"].groupby("record_id"):
        series = [_samples_g(Path(folder, name)) for name in rows["file"]]
        count = max(len(samples) for samples in series)
        padded = [np.pad(samples, (0, count - len(samples))) for samples in series]
        records[record_id] = (rows["dt_s"].iloc[0], np.array(padded))
    return records


def _responses(series, dt, period, damping):
    """Each series' pseudo-acceleration, with straight lines between its samples.

    SciPy's first-order hold is exact for such lines. With 100 points to a cycle, a peak between
    two of them is missed by about 0.05%.
    """
    split = int(np.ceil(100 * dt / period))
    free_cycle = np.zeros((len(series), int(1.1 * period / dt) + 1))
    loads = np.hstack([series, free_cycle])
    steps = np.arange(loads.shape[1])
    fine_steps = np.arange(steps[-1] * split + 1) / split
    fine_loads = [np.interp(fine_steps, steps, load) for load in loads]
    omega = 2 * np.pi / period
    oscillator = ([omega**2], [1, 2 * damping * omega, omega**2])
    numerator, denominator, _ = signal.cont2discrete(oscillator, dt / split, method="foh")
    return signal.lfilter(numerator[0], denominator, fine_loads)


def spectra(series, dt, periods, component, damping=0.05):
    """One row for a pair's RotD100, SRSS or geometric mean; else one for each channel."""
    ordinates = []
    for period in periods:
        histories = _responses(series, dt, period, damping)
        peaks = np.abs(histories).max(axis=1)
        if component == "rotd100":
            ordinates.append([np.linalg.norm(histories, axis=0).max()])
        elif component == "srss":
            ordinates.append([np.linalg.norm(peaks)])
        elif component == "geomean":
            ordinates.append([np.exp(np.log(peaks).mean())])
        else:
            ordinates.append(peaks)
    return np.array(ordinates).T


def d5_95(series):
    """The significant duration, in samples."""
    energy = np.cumsum(series**2)
    return np.ptp(np.searchsorted(energy, np.array([0.05, 0.95]) * energy[-1]))


def end_state_cm(series_g, dt):
    """The largest final velocity, in cm/s, and final displacement, in cm."""
    velocity = integrate.cumulative_trapezoid(980.665 * series_g, dx=dt, initial=0)
    final_displacement = integrate.trapezoid(velocity, dx=dt)
    return np.abs(velocity[..., -1]).max(), np.abs(final_displacement).max()


def _integrals(series, dt):
    velocity = integrate.cumulative_trapezoid(series, dx=dt, initial=0)
    return velocity, integrate.cumulative_trapezoid(velocity, dx=dt, initial=0)


def likeness(matched, scaled_seed, dt):
    """One channel's correlations in velocity and displacement, and the growth in its quiet ends."""
    velocity, displacement = _integrals(matched, dt)
    seed_velocity, seed_displacement = _integrals(scaled_seed, dt)
    shares = np.cumsum(scaled_seed**2) / np.sum(scaled_seed**2)
    growths = [
        np.abs(displacement[end]).max(initial=0) - np.abs(seed_displacement[end]).max(initial=0)
        for end in (shares < 0.001, shares > 0.995)
    ]
    return (
        np.corrcoef(velocity, seed_velocity)[0, 1],
        np.corrcoef(displacement, seed_displacement)[0, 1],
        max(growths) / np.abs(displacement).max(),
    )


def keeps_the_earthquake(matched, scaled_seed, dt):
    velocity, displacement, growth = likeness(matched, scaled_seed, dt)
    return velocity >= 0.75 and displacement >= 0.5 and growth <= 0.25


def figures_of(series_g, seeds, dt, component, periods, aims_g):
    if component == "geomean":
        component = "as-recorded"  # each horizontal is matched by itself
    misfits = spectra(series_g, dt, periods, component) / aims_g - 1
    pairs = list(zip(series_g, seeds, strict=True))
    duration_ratios = [d5_95(matched) / d5_95(seed) for matched, seed in pairs]
    return {
        "rms": np.sqrt((misfits**2).mean(axis=1)).max(),
        "worst": np.abs(misfits).max(),
        "correlation": min(np.corrcoef(matched, seed)[0, 1] for matched, seed in pairs),
        "duration": np.exp(np.abs(np.log(duration_ratios)).max()),
        "end": end_state_cm(series_g, dt),
    }


def at_times(channel, times_s):
    samples = channel.acceleration_m_s2
    return np.interp(times_s, channel.dt_s * np.arange(len(samples)), samples, right=0)


def figures_of_written(suite, folder, count=61):
    files = written(folder)
    low_s, high_s = suite.rule.range_s
    periods = np.geomspace(1.003 * low_s, 0.997 * high_s, count)  # none is the matcher's
    aims_g = suite.target.at(periods)
    figures = []
    for record_id, record in zip(suite.table["record_id"], suite.records, strict=True):
        dt, series = files[record_id]
        times_s = dt * np.arange(series.shape[1])
        seeds = [at_times(channel, times_s) for channel in record.horizontals]
        figures.append(figures_of(series, seeds, dt, suite.settings.component, periods, aims_g))
    return figures


def is_within_bounds(figures):
    final_velocity_cm_s, final_displacement_cm = figures["end"]
    return (
        figures["rms"] <= 0.02
        and figures["worst"] <= 0.08
        and figures["correlation"] >= 0.8
        and figures["duration"] <= 1.4
        and final_velocity_cm_s <= 0.1
        and final_displacement_cm <= 0.5
    )
