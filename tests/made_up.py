"""A made-up flatfile whose truth is known, and a way to run commands."""

import io
import logging
import os
import subprocess
import sys
import tempfile
import threading
import warnings
from contextlib import chdir, contextmanager
from unittest import mock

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
        residual = scatter + rng.normal(0, 0.05, len(event))
        table[f"psa_g_{period:g}"] = np.exp(true_ln_psa(magnitude, rjb, vs30, period) + residual)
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
    """Run a command; it must end with `status` and no traceback.

    It runs in this process, which spares it the imports. It gets a process of its own if it is
    given any option of `subprocess.run`, or if it is started from a thread: the working folder
    and the streams belong to the whole process.
    """
    arguments = [str(word) for word in words]
    if options or threading.current_thread() is not threading.main_thread():
        command = [sys.executable, "-m", "shakespec", *arguments]
        result = subprocess.run(command, capture_output=True, text=True, cwd=cwd, **options)
    else:
        result = run_in_process(_entry_point, ["shakespec", *arguments], cwd)
    assert "Traceback" not in result.stderr
    assert "unexpected" not in result.stderr, result.stderr
    assert result.returncode == status, result.stderr
    return result


def _entry_point():
    from shakespec.main import main

    main()


def run_in_process(program, argv, cwd=None):
    """Call `program` as if it were a process, and put back all that it may have changed."""
    returncode = 0
    with (
        _captured("stdout", 1) as stdout,
        _captured("stderr", 2) as stderr,
        chdir(cwd or os.getcwd()),
        mock.patch.object(sys, "argv", argv),
        mock.patch.dict(os.environ),
        warnings.catch_warnings(),
        _logging_restored(),
    ):
        try:
            program()
        except SystemExit as ending:
            returncode = ending.code or 0
    return subprocess.CompletedProcess(argv, returncode, stdout.getvalue(), stderr.getvalue())


@contextmanager
def _captured(name, descriptor):
    """Collect a standard stream at its descriptor, so that what C libraries print is seen too."""
    text = io.StringIO(newline=None)
    original = os.dup(descriptor)
    # It is left open, since a library that is imported meanwhile may keep it for its log.
    stream = open(  # noqa: SIM115
        descriptor, "w", encoding="utf-8", errors="backslashreplace", closefd=False
    )
    with tempfile.TemporaryFile() as file, mock.patch.object(sys, name, stream):
        os.dup2(file.fileno(), descriptor)
        try:
            yield text
        finally:
            stream.flush()
            os.dup2(original, descriptor)
            os.close(original)
        file.seek(0)
        text.write(file.read().decode("utf-8"))


@contextmanager
def _logging_restored():
    disabled_up_to = logging.root.manager.disable
    try:
        yield
    finally:
        logging.disable(disabled_up_to)
