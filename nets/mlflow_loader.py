"""Copied into each model that MLflow logs, to load it with or without an installed shakespec."""

import sys
import tempfile
import zipfile
from importlib import import_module, util
from pathlib import Path
from typing import Any

SOURCE_FILE = "source.zip"


def _load_pyfunc(folder: str) -> Any:
    if util.find_spec("nets") is None:
        unpacked = tempfile.mkdtemp(prefix="shakespec-")
        with zipfile.ZipFile(Path(folder, SOURCE_FILE)) as source:
            source.extractall(unpacked)
        sys.path.append(unpacked)
    return import_module("nets.pyfunc")._load_pyfunc(folder)  # noqa: SLF001
