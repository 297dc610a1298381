"""DEAP with a generator for each search, so that one seed gives one equation in any thread."""

import copyreg
from importlib.util import find_spec, module_from_spec
from random import Random
from types import ModuleType


def private_copy(deap_module: ModuleType, rng: Random) -> ModuleType:
    """A new instance of one of DEAP's modules, whose functions draw from `rng`.

    DEAP takes no generator. It draws from whatever its module calls `random`, which is Python's
    global generator, shared by all threads. Only the copy is changed, and no import can find it.
    """
    spec = find_spec(deap_module.__name__)
    assert spec is not None and spec.loader is not None
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    vars(module)["random"] = rng
    # `deap.gp` registers the class that lists its ephemeral constants for pickling. Left in that
    # global table, it would keep every search's copy in memory.
    if hasattr(module, "MetaEphemeral"):
        copyreg.dispatch_table.pop(module.MetaEphemeral, None)
    return module
