"""shakespec and its peers in one process, one thread each, on real K-NET records."""

import csv
import io
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import eqsig.sdof
import gmspy
import numpy as np
import obspy
import pyrotd
from esi_core.gmprocess.metrics.oscillators import calculate_spectrals
from scipy import fft, signal

import pipeline
from tests import reference
from tests.benchmarks.common import best_time, print_table

PERIODS = np.array(pipeline.PERIODS_S)
ACCURATE = 0.005
pyrotd.processes = 1


def resampled(values, dt, factor):
    if factor == 1:
        return values, dt
    return signal.resample(values, factor * len(values)), dt / factor


def with_gmspy(values, dt, factor=1):
    values, dt = resampled(values, dt, factor)
    return gmspy.elas_resp_spec(dt, values, PERIODS)[:, 0]


def with_esi(values, dt, factor=1):
    values, dt = resampled(values, dt, factor)
    histories = (calculate_spectrals(values, len(values), dt, 1 / dt, t, 0.05)[2] for t in PERIODS)
    return np.array([np.abs(each).max() for each in histories]) * (2 * np.pi / PERIODS) ** 2


def with_eqsig(values, dt, factor=1):
    return eqsig.sdof.pseudo_response_spectra(*resampled(values, dt, factor), PERIODS, 0.05)[2]


def with_pyrotd(values, dt, factor=1):
    if factor > 1:  # room for the long periods to ring down before the transform wraps round
        length = 2 * fft.next_fast_len((len(values) + int(60 / dt)) // 2, real=True)
        values, dt = resampled(np.pad(values, (0, length - len(values))), dt, factor)
    return pyrotd.calc_spec_accels(dt, values, 1 / PERIODS).spec_accel


PEERS = {"gmspy": with_gmspy, "esi-core": with_esi, "pyrotd": with_pyrotd, "eqsig": with_eqsig}


def corrected(path):
    trace = obspy.read(path, format="KNET")[0]
    return reference.corrected(trace.data * trace.stats.calib, trace.stats.delta), trace.stats.delta


def one_channel(channels):
    exact = [reference.frequency_domain_spectrum(*each, PERIODS) for each in channels]

    def race(method, repeats):
        method(channels[0][0][:2000], channels[0][1])
        seconds, found = best_time(lambda: [method(*each) for each in channels], repeats)
        return 1000 * seconds / len(channels), np.abs(np.divide(found, exact) - 1).max()

    ours = race(pipeline.response_spectrum, 10)
    rows = [("shakespec", "defaults", *ours)]
    for name, method in PEERS.items():
        repeats = 1 if name == "eqsig" else 3
        rows.append((name, "defaults", *race(method, repeats)))
        # The cheapest setting that is as accurate as we have to be.
        for factor in (8, 10) if name == "eqsig" else (4, 6, 8, 10, 12, 16):
            if (result := race(partial(method, factor=factor), 1))[1] <= ACCURATE:
                break
        if repeats > 1:
            result = min(result, race(partial(method, factor=factor), 2))
        how = f"input resampled {factor}×" + ", padded" * (name == "pyrotd")
        rows.append((name, how, *result))
    samples = np.mean([len(values) for values, _ in channels])
    print(f"{len(channels)} channels, of {samples:.0f} samples on average\n")
    print_table(
        ["Tool", "Settings", "ms a channel", "Worst error", "Time over ours"],
        [(*row[:2], f"{row[2]:.1f}", f"{row[3]:.2%}", f"{row[2] / ours[0]:.1f}") for row in rows],
    )


def rotd(pairs):
    def ours():
        return [pipeline.response_spectrum([a, b], dt) for (a, dt), (b, _) in pairs]

    def theirs():
        rotated = partial(
            pyrotd.calc_rotated_spec_accels, osc_freqs=1 / PERIODS, percentiles=[50, 100]
        )
        return [rotated(dt, a, b) for (a, dt), (b, _) in pairs]

    times = [1000 * best_time(work, 3)[0] / len(pairs) for work in (ours, theirs)]
    print_table(
        ["RotD50 and RotD100", "ms a record", "Time over ours"],
        [
            (name, f"{ms:.1f}", f"{ms / times[0]:.1f}")
            for name, ms in zip(("shakespec", "pyrotd"), times, strict=True)
        ],
    )


def script(folder):
    """What a user would write with ObsPy and gmspy. It does not even open the verticals."""
    writer = csv.writer(io.StringIO())
    for east in sorted(folder.glob("*.EW*")):
        spectra = []
        for path in (east, east.with_suffix(east.suffix.replace("EW", "NS"))):
            trace = obspy.read(path, format="KNET")[0]
            trace.data = trace.data * trace.stats.calib
            trace.detrend("linear").taper(0.05, max_length=1)
            trace.trim(trace.stats.starttime - 45, trace.stats.endtime + 45, pad=True, fill_value=0)
            trace.filter("bandpass", freqmin=0.1, freqmax=30, corners=3, zerophase=True)
            spectra.append(with_gmspy(trace.data, trace.stats.delta))
        writer.writerow([east.stem, *np.sqrt(spectra[0] * spectra[1])])


def files_to_table(folder):
    count = len(list(folder.glob("*.EW*")))
    with tempfile.TemporaryDirectory() as scratch:
        ours = partial(pipeline.compute_spectra, folder, output=Path(scratch, "table.csv"))
        # In turns, so that a slow spell of the machine falls on both.
        turns = [
            [best_time(each, 1)[0] for each in (ours, partial(script, folder))] for _ in range(8)
        ]
    times = 1000 * np.min(turns, axis=0) / count
    names = ("shakespec", "ObsPy + gmspy script")
    print_table(
        [f"Raw files to table, {count} records", "ms a record", "Time over ours"],
        [
            (name, f"{ms:.1f}", f"{ms / times[0]:.1f}")
            for name, ms in zip(names, times, strict=True)
        ],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    knet = Path(sys.argv[1], "knet")
    paths = sorted(knet.glob("*/*.EW"))[::6]
    easts = [corrected(path) for path in paths]
    one_channel(easts)
    rotd(
        [
            (east, corrected(path.with_suffix(".NS")))
            for east, path in zip(easts, paths, strict=True)
        ]
    )
    files_to_table(knet / "2021-fukushima")
