"""What the docs' examples should deliver, worked out without the product."""

import re
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from matplotlib.image import imread

from tests import reference

GAL_PER_G = 980.665
EXAMPLE_RECORD = Path(obspy.__file__).parent / "io/nied/tests/data/test.knet"


def is_a_drawing(path):
    """Whether a PNG has coloured or black ink on white, and is not blank."""
    pixels = imread(path)[..., :3]
    return min(pixels.shape[:2]) > 300 and 0.005 < (pixels.min(axis=2) < 0.6).mean() < 0.5


def corrected_knet_g(path):
    """A K-NET file of 100 samples a second, filtered by default."""
    lines = Path(path).read_text().splitlines()
    gal, counts = re.search(r"(\d+)\(gal\)/(\d+)", lines[13]).groups()
    samples = np.array(" ".join(lines[17:]).split(), dtype=float)
    return reference.corrected(samples * int(gal) / int(counts) / GAL_PER_G, 0.01)


def knet_psa_g(paths, periods_s, damping=0.05):
    """The geometric mean of the files' spectra."""
    spectra = [
        reference.frequency_domain_spectrum(corrected_knet_g(path), 0.01, periods_s, damping)
        for path in paths
    ]
    return np.exp(np.log(spectra).mean(axis=0))


def peer_samples(path):
    """The samples of a file in PEER's layout: four lines of header, then numbers."""
    return np.array(" ".join(Path(path).read_text().splitlines()[4:]).split(), dtype=float)


def published_psa_g(data, record_id, period_s):
    """PEER's own ordinates of a record's two horizontals, where it has published them."""
    table = pd.read_csv(data / "peer/published-spectra.csv")
    table = table.query("component == 'as-recorded' and period_s == @period_s")
    return table[table["file"].str.startswith(f"{record_id}_")]["psa_g"].to_numpy()


def flatfile_psa_g(table, period_s):
    """Each row's PSA, on a straight line in log-log between the periods that it has."""
    ln_psa = np.log(table.filter(regex=r"^psa_g_"))
    ln_psa.columns = np.log([float(name.removeprefix("psa_g_")) for name in ln_psa])
    known_rows = [row.dropna().sort_index() for _, row in ln_psa.iterrows()]
    return np.exp([np.interp(np.log(period_s), row.index, row) for row in known_rows])


def asce7_mcer_g(periods_s, sds_g=0.7, sd1_g=0.3, tl_s=8):
    """1.5 times the design spectrum of ASCE 7-16."""
    periods_s = np.maximum(periods_s, 1e-9)
    rising_g = sds_g * (0.4 + 0.6 * periods_s / (0.2 * sd1_g / sds_g))
    falling_g = sd1_g / periods_s * np.minimum(1, tl_s / periods_s)
    return 1.5 * np.minimum(np.minimum(rising_g, sds_g), falling_g)


def ec8_ground_c_g(periods_s, ag_g):
    """Eurocode 8's type 1 spectrum, with S = 1.15 and corners at 0.2, 0.6 and 2 s."""
    periods_s = np.maximum(periods_s, 1e-9)
    rising = 1 + 1.5 * periods_s / 0.2
    falling = 2.5 * 0.6 / periods_s * np.minimum(1, 2 / periods_s)
    return ag_g * 1.15 * np.minimum(np.minimum(rising, 2.5), falling)


def delivered_pairs(suite_folder):
    """Each record's two horizontals as an analysis program reads them: (samples in g, step)."""
    files = pd.read_csv(suite_folder / "files.csv").query("direction in ('X', 'Y')")
    pairs = {}
    for row in files.itertuples():
        read = peer_samples if row.file.endswith(".AT2") else np.loadtxt
        samples_g = read(suite_folder / row.file)
        assert (len(samples_g), row.units) == (row.samples, "g")
        pairs.setdefault(row.record_id, []).append((samples_g, row.dt_s))
    return pairs


def pair_psa_g(pair, period_s, component):
    """The "geomean", "rotd50" or "rotd100" of a pair, with straight lines between samples."""
    first, second = (reference.linear_history(*channel, period_s, 0.05) for channel in pair)
    if component == "geomean":
        return np.sqrt(np.abs(first).max() * np.abs(second).max())
    length = min(len(first), len(second))
    responses = np.array([first[:length], second[:length]])
    if component == "rotd100":
        return np.hypot(*responses).max()
    # Only the largest responses can be the peak in any direction.
    responses = responses[:, np.hypot(*responses) > 0.2 * np.abs(responses).max(axis=1).min()]
    angles = np.radians(np.arange(180))
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.median(np.abs(directions @ responses[:, ::4]).max(axis=1))


def mean_psa_g(suite_folder, periods_s, component):
    """The arithmetic mean spectrum of the files that a suite delivers."""
    pairs = delivered_pairs(suite_folder).values()
    return np.array(
        [
            np.mean([pair_psa_g(pair, period_s, component) for pair in pairs])
            for period_s in periods_s
        ]
    )
