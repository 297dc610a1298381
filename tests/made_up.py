"""A made-up flatfile whose truth is known, and a way to run commands."""

import subprocess
import sys

import numpy as np
import pandas as pd

PERIODS = (0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 3, 5, 10)
TAU, PHI = 0.3, 0.4


def true_ln_psa(magnitude, distance_km, vs30, period):
    peak_s = 0.25 * np.exp(0.5 * (magnitude - 6)) * (400 / vs30) ** 0.5
    shape = np.log1p(1.5 * np.exp(-0.5 * np.log(period / peak_s) ** 2)) - np.log1p(
        period / peak_s / 4
    )
    path = np.log(np.hypot(distance_km, 6) / 30)
    return -2.5 + 0.8 * (magnitude - 6) - path - 0.4 * np.log(vs30 / 400) + shape


def flatfile(events=30, each=8, seed=0):
    rng = np.random.default_rng(seed)
    event = np.repeat(np.arange(events), each)
    magnitude = rng.uniform(5, 7.5, events).round(2)[event]
    rjb, vs30 = rng.uniform(1, 45, len(event)), np.exp(rng.uniform(5.2, 6.8, len(event)))
    scatter = rng.normal(0, TAU, events)[event] + rng.normal(0, PHI, len(event))
    table = {
        "record_id": [f"r{seed}-{index}" for index in range(len(event))],
        "event_id": [f"made-up-{seed}-{index}" for index in event],
        "magnitude": magnitude,
        "rjb_km": rjb,
        "rhypo_km": np.hypot(rjb, 10),
        "vs30_m_s": vs30,
        "component": "geomean",
        "damping": 0.05,
        "pga_g": np.exp(true_ln_psa(magnitude, rjb, vs30, 0.001) + scatter),
    }
    table["pgv_cm_s"] = 80 * table["pga_g"]
    for period in PERIODS:
        own = scatter + rng.normal(0, 0.05, len(event))
        table[f"psa_g_{period:g}"] = np.exp(true_ln_psa(magnitude, rjb, vs30, period) + own)
    return pd.DataFrame(table)


def quick_config(folder, preset="three-input", **changes):
    """A preset cut down to train in a moment."""
    settings = {"max_epochs": 100, "restarts": 2} | changes
    path = folder / "quick.toml"
    path.write_text(
        f'format_version = 2\nextends = "{preset}"\n'
        + "".join(f"{k} = {v}\n" for k, v in settings.items())
    )
    return path


def shakespec(*words, cwd=None, status=0, **options):
    """Run the installed command; it must end with `status` and no traceback."""
    command = [sys.executable, "-m", "shakespec", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=cwd, **options)
    assert "Traceback" not in done.stderr
    assert "unexpected" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done
