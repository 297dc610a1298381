"""Copied into each model that MLflow logs, to load it with or without an installed shakespec.

Our packages `nets` and `pipeline` have names that a user's code may have too. Where those names
are taken, or shakespec is not installed, the source that the model carries is imported inside a
package with a private name. `sys.path` and the user's modules are left as they are.
"""

import atexit
import hashlib
import re
import shutil
import sys
import tempfile
import threading
import zipfile
from collections.abc import Mapping
from importlib import import_module, util
from importlib.machinery import ModuleSpec
from pathlib import Path

SOURCE_FILE = "source.zip"
PACKAGES = ("nets", "pipeline")
# The two forms in which our modules import one another.
_FROM_IMPORT = re.compile(rb"^( *)from (nets|pipeline)\b", re.MULTILINE)
_PLAIN_IMPORT = re.compile(rb"^( *)import (nets|pipeline)(?=\s*$)", re.MULTILINE)
_UNPACKING = threading.Lock()

Source = Mapping[str, bytes]  # each file's text, by its path from the packages' parent folder


def _package_folders(name: str) -> list[Path]:
    """Where `import name` would find a package, or has found one; empty for a plain module."""
    if name in sys.modules:
        return [Path(folder) for folder in getattr(sys.modules[name], "__path__", [])]
    spec = util.find_spec(name)
    if spec is None or spec.submodule_search_locations is None:
        return []
    return [Path(folder) for folder in spec.submodule_search_locations]


def names_lead_to_shakespec() -> bool:
    """Whether `nets` and `pipeline` are both those of an installed shakespec."""
    for nets in _package_folders("nets"):
        is_ours = (nets / "pyfunc.py").is_file() and (nets / "models" / "catalogue.py").is_file()
        if is_ours and nets.with_name("pipeline") in _package_folders("pipeline"):
            return True
    return False


def installed_source(parent_folder: Path) -> Source:
    """The source of our packages in this folder."""
    source = {}
    for package in PACKAGES:
        folder = parent_folder / package
        for file in sorted([*folder.rglob("*.py"), *folder.rglob("*.pyi")]):
            source[file.relative_to(parent_folder).as_posix()] = file.read_bytes()
    return source


def with_imports_inside(package: str, text: bytes) -> bytes:
    r"""A module's text, changed to import our packages from inside `package`.

    >>> with_imports_inside("private", b"import pipeline\nfrom nets.config import Config")
    b'from private import pipeline\nfrom private.nets.config import Config'
    """
    text = _FROM_IMPORT.sub(rf"\1from {package}.\2".encode(), text)
    return _PLAIN_IMPORT.sub(rf"\1from {package} import \2".encode(), text)


def _add_package(package: str, source: Source) -> None:
    folder = Path(tempfile.mkdtemp(prefix="shakespec-")).resolve()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name, text in source.items():
        file = (folder / name).resolve()
        if not file.is_relative_to(folder):
            raise ImportError(f"the model's {SOURCE_FILE} is damaged: it holds {name}")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(with_imports_inside(package, text))
    spec = ModuleSpec(package, loader=None, is_package=True)
    spec.submodule_search_locations = [str(folder)]
    sys.modules[package] = util.module_from_spec(spec)


def load_privately(folder: str, source: Source) -> object:
    """The model in `folder`, loaded by this source. Models of the same source share one copy."""
    checksum = hashlib.sha256(b"".join(source.values())).hexdigest()
    package = f"_shakespec_{checksum[:16]}"
    with _UNPACKING:
        if package not in sys.modules:
            _add_package(package, source)
    return import_module(f"{package}.nets.pyfunc").Predictor(folder)


def _load_pyfunc(folder: str) -> object:
    """MLflow calls this with the folder of the model's card."""
    if names_lead_to_shakespec():
        return import_module("nets.pyfunc")._load_pyfunc(folder)  # noqa: SLF001
    with zipfile.ZipFile(Path(folder, SOURCE_FILE)) as archive:
        source = {name: archive.read(name) for name in archive.namelist()}
    return load_privately(folder, source)
