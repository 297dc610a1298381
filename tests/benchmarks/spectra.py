"""Runs the race in the peers' environment, where shakespec is imported from this checkout."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def among_peers(module, data):
    python = os.environ.get("SHAKESPEC_PEERS_PYTHON", ROOT / ".venv-peers" / "bin" / "python")
    subprocess.run([python, "-m", f"tests.benchmarks.{module}", data], cwd=ROOT, check=True)


def run(data):
    among_peers("spectra_race", data)
