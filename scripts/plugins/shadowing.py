"""Noticing a user's own `pipeline.py` or `nets.py`, which Python would import in place of ours."""

from importlib.util import find_spec
from pathlib import Path

_OUR_MARK = b"# The public names of shakespec's"  # how each package's `__init__.pyi` begins


def check_not_hidden(package: str) -> None:
    """Raise `ImportError` if the name leads to something else, without running what it leads to."""
    spec = find_spec(package)
    if spec is None:
        raise ImportError(f"shakespec's package {package!r} is missing; install shakespec again")
    folders = list(spec.submodule_search_locations or [])
    for folder in folders:
        stub = Path(folder, "__init__.pyi")
        if stub.is_file() and stub.read_bytes().startswith(_OUR_MARK):
            return
    path = spec.origin
    if folders:
        path = folders[0]
    raise ImportError(f"{path} hides shakespec's own package {package!r}; rename it", name=package)
