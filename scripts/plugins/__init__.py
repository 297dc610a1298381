"""ObsPy's way into our readers: a file in, a stream out. Installed as `shakespec_plugins`.

ObsPy loads every plugin whenever it meets a file that it does not know, in any program on the
machine. So the entry points name this package, which no user's file is likely to hide, and it
imports `pipeline` only once that is known to be ours.
"""

from importlib import import_module
from typing import Any

from .shadowing import check_not_hidden


class _Format:
    """The two entry points of one module of `pipeline.formats.agencies`."""

    def __init__(self, name: str) -> None:
        self._name = name

    def _module(self) -> Any:
        check_not_hidden("pipeline")
        return import_module(f"pipeline.formats.agencies.{self._name}")

    def is_format(self, file: Any) -> bool:
        try:
            return self._module().is_format(file)
        except Exception:  # whatever is wrong with us, ObsPy must get to its other formats
            return False

    def read_format(self, file: Any, **options: Any) -> Any:
        return self._module().read_format(file, **options)


cosmos = _Format("cosmos")
csmip = _Format("csmip")
esm = _Format("esm")
knet_csv = _Format("knet_csv")
peer = _Format("peer")
