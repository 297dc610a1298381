"""ObsPy's way into our readers: a file in, a stream out. Installed as `shakespec_plugins`.

ObsPy loads every plugin whenever it meets a file that it does not know, in any program on the
machine. So the entry points name this package, which no user's file is likely to hide, and it
imports `pipeline` only once that is known to be ours.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from .shadowing import check_not_hidden

if TYPE_CHECKING:
    from obspy import Stream


class _Format:
    """The two entry points of one module under `pipeline.formats`."""

    def __init__(self, name: str) -> None:
        self._name = name

    def _module(self) -> ModuleType:
        check_not_hidden("pipeline")
        return import_module(f"pipeline.formats.{self._name}")

    def is_format(self, file: object) -> bool:
        try:
            return self._module().is_format(file)
        except Exception:  # whatever is wrong with us, ObsPy must get to its other formats
            return False

    def read_format(self, file: object, **options: object) -> "Stream":
        return self._module().read_format(file, **options)


afad = _Format("agencies.afad")
asa = _Format("agencies.asa")
bhrc = _Format("cards.bhrc")
cosmos = _Format("cards.cosmos")
csmip = _Format("cards.csmip")
cwa = _Format("agencies.cwa")
esm = _Format("agencies.esm")
geonet = _Format("cards.geonet")
jma = _Format("agencies.jma")
knet_csv = _Format("agencies.knet_csv")
nsmc = _Format("agencies.nsmc")
peer = _Format("agencies.peer")
renadic = _Format("cards.renadic")
smc = _Format("cards.smc")
usc = _Format("cards.usc")
