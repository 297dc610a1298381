"""`make bench`: each benchmark prints its tables in Markdown."""

import os
import sys
from importlib import import_module
from pathlib import Path

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"

# Each benchmark's name, and its module.
MODULES = {
    "spectra": "spectra",
    "inelastic": "inelastic",
    "commands": "commands",
    "viewer": "viewer",
    "archive": "archive",
    "memory": "memory",
    "screening": "screening",
    "design": "design",
    "matching": "matching",
    "models": "models",
    "sites": "sites",
    "regional": "regional",
    "learning": "learning",
    "conditioning": "conditioning",
    "equations": "equations",
    "gmprocess": "gmprocess_race",
    "gplearn": "gplearn_race",
}

if __name__ == "__main__":
    data = Path(os.environ.get("SHAKESPEC_DATA", "../shared/data")).resolve()
    if not data.is_dir():
        sys.exit(f"no real data at {data}; set SHAKESPEC_DATA to its folder")
    for name in sys.argv[1:] or MODULES:
        print(f"\n## {name}\n", flush=True)
        import_module(f"tests.benchmarks.{MODULES[name]}").run(data)
