"""A target from a file of any kind that holds one."""

import os
from functools import partial
from pathlib import Path

from pipeline import limits
from pipeline.arguments import one_number, one_path, refuse
from pipeline.design.targets.catalogue import CODES, code_named, code_target
from pipeline.design.targets.openquake import is_uniform_hazard, openquake_target
from pipeline.design.targets.parameters import called, split
from pipeline.design.targets.tables import table_target
from pipeline.design.targets.target import Target
from pipeline.design.targets.usgs import usgs_target
from pipeline.errors import InputError, naming
from pipeline.files import PathLike, decode, read_bytes, read_json
from pipeline.tables.reading import read_table_file


def _is_json(path: PathLike) -> bool:
    opening = read_bytes(path, limits.TABLE_FILE_BYTES)[:100]
    return decode(opening).lstrip().startswith("{")


def read_target(path: PathLike, damping: float = 0.05, **choices: object) -> Target:
    """A target from a table of periods and accelerations whose names state their units.

    `path` may also hold a single row that `spectra` or `predict` wrote. `damping`, a fraction of
    critical, is for a table that states none. Two other files are read, with `choices` among their
    spectra:

    - the USGS's JSON for ASCE 7-22: `level`, "mcer" or "design"; and `spectrum`, "multi-period",
      "two-period" or "vertical". The first of each is the default.
    - OpenQuake's uniform-hazard CSV: `poe` and `site`, where it has several.

    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "target.csv"
    >>> _ = path.write_text("T (s),Sa (gal)\\n0.1,980.665\\n1,490.3325\\n")
    >>> read_target(path).psa_g.round(3)
    array([1. , 0.5])
    """
    path = one_path("a target's file", path)
    damping = one_number("damping", damping)
    with naming(path):
        if _is_json(path):
            return called(partial(usgs_target, read_json(path, limits.SMALL_FILE_BYTES)), choices)
    table = read_table_file(path)
    name = Path(path).name
    with naming(path):
        if is_uniform_hazard(table):
            return called(partial(openquake_target, table, name), choices)
        return called(partial(table_target, table, name, damping), choices)


def as_target(target: object) -> Target:
    """A `Target` itself, a file's path, or a code or a file as the command line names them.

    >>> as_target("ec8:ag=0.2,ground=B").name
    'EN 1998-1:2004 type 1, ground B, ag 0.2 g'
    """
    if isinstance(target, Target):
        return target
    if isinstance(target, os.PathLike):
        return read_target(target)
    if not isinstance(target, str):
        expected = "a Target(name, periods_s, psa_g), a file, or text like 'ec8:ag=0.2,ground=B'"
        refuse("target", expected, target)
    if os.path.isfile(target):
        return read_target(target)
    name, choices = split(target)
    if code_named(name):
        return code_target(target)
    if not os.path.isfile(name):
        raise InputError(
            f"{name}: no such file, nor one of {', '.join(CODES)}; for a model, call model_target"
        )
    damping = one_number("damping", choices.pop("damping", 0.05))
    return read_target(name, damping, **choices)
