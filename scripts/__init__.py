"""Accelerograms to response spectra, ground-motion models and scaled design suites.

This is the front door. It offers every public name of `pipeline` and `nets`, with the plots and
reports. Each name imports its module on first use, so that commands start quickly.
"""

from importlib import import_module as _import_module

from shakespec_plugins.shadowing import check_not_hidden as _check_not_hidden

_check_not_hidden("pipeline")
_check_not_hidden("nets")

_PARTS = [_import_module(name, __name__) for name in ("pipeline", "nets", ".plots", ".reports")]
_HOMES = {name: part for part in _PARTS for name in part.__all__}

__version__ = _import_module("pipeline.version").VERSION
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_HOMES[name], name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
