"""Made-up records for suites, and the codes' rules written out again for the written files."""

import numpy as np
import pandas as pd

from tests import samples
from tests.matched import spectra, written

DT = 0.01
TARGETS = {
    "asce7-16": "asce7:sds=0.5,sd1=0.2,tl=8,level=mcer",
    "ec8": "ec8:ag=0.2,ground=B",
    "tbec2018": "tbec2018:sds=0.7,sd1=0.3",
}
RANGE_FACTORS = {"asce7-16": (0.2, 2), "ec8": (0.2, 2), "tbec2018": (0.2, 1.5)}
TOLERANCE = 1e-3  # the tests' integrator misses a peak by up to 0.05%


def broadband(seed, count=700, peak=150.0):
    """Noise with an earthquake's spectrum and envelope, in gal."""
    rng = np.random.default_rng(seed)
    frequencies = np.fft.rfftfreq(count, DT)
    shape = frequencies / (1 + (frequencies / rng.uniform(1.5, 2.5)) ** 2) ** 0.8
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=count)) * shape, count)
    age = np.arange(count) / (0.1 * count)
    wave = np.gradient(np.cumsum(noise) * age**2 * np.exp(-1.5 * age))
    return wave * peak / np.abs(wave).max()


def matchable(seed, count=700, peak=150.0):
    """Noise of about a code's shape, in gal. Unlike `broadband`, it leaves no offset."""
    frequencies = np.fft.rfftfreq(count, DT)[1:]
    band = 1 / np.sqrt((1 + (0.35 / frequencies) ** 8) * (1 + (frequencies / 12) ** 4))
    shape = np.append(0, band / (1 + (frequencies / 2.5) ** 2) ** 0.25 / frequencies**2)
    noise = np.fft.irfft(np.fft.rfft(np.random.default_rng(seed).normal(size=count)) * shape, count)
    displacement = noise * np.sin(np.pi * np.linspace(0, 1, count) ** 0.7) ** 2
    wave = np.diff(displacement, 2, prepend=0, append=0)
    return wave * peak / np.abs(wave).max()


def write_matchable_pairs(folder, count):
    for number in range(1, count + 1):
        write_pair(folder, number, [matchable(2 * number), matchable(2 * number + 1)])
    return folder


def write_pair(folder, number, pair=None, labels=("0", "90"), event=None):
    if pair is None:
        pair = [broadband(2 * number), broadband(2 * number + 1, peak=130)]
    for gal, label in zip(pair, labels, strict=True):
        text = samples.at2(
            gal, label, "old", station=f"Site {number}", event=event or f"Made Up-{number // 2}"
        )
        samples.write(folder / f"RSN{number}_{label}.AT2", text)


def write_pairs(folder, count, **options):
    for number in range(1, count + 1):
        write_pair(folder, number, **options)
    return folder


def margins(pairs, code, target, period, matched=False, count=41):
    """Each level of a code over what it requires, for (step, horizontals in g) of every record."""
    low, high = RANGE_FACTORS[code]
    periods = np.geomspace(low * period, high * period, count)

    def mean_share(component):
        rows = np.vstack([spectra(series, dt, periods, component) for dt, series in pairs])
        return rows.mean(axis=0) / target.at(periods)

    if code == "asce7-16":
        shares = mean_share("rotd100")
        average = np.trapezoid(shares) / (count - 1)
        return {"lowest": shares.min() / (1.1 if matched else 0.9), "average": average}
    if code == "ec8":
        pga = np.mean([np.abs(series).max(axis=1).mean() for _, series in pairs])
        return {"lowest": mean_share("").min() / 0.9, "pga": pga / target.at(0)[0]}
    are_pairs = len(pairs[0][1]) == 2
    levels = {"srss": mean_share("srss").min() / 1.3} if are_pairs else {}
    if matched or not are_pairs:
        levels["components"] = mean_share("").min()
    return levels


def least_margin(folder, code, target, period, **options):
    return min(margins(list(written(folder).values()), code, target, period, **options).values())


def checks_in(folder):
    return pd.read_csv(folder / "checks.csv", dtype=str).set_index("check")


def failed_checks(folder):
    return checks_in(folder).query("met == 'no'").index.tolist()
