"""A target from a file of any kind that holds one."""

import os
from functools import partial
from pathlib import Path

from pipeline import limits
from pipeline.arguments import one_number, one_path, refuse
from pipeline.design.targets.catalogue import CODES, code_named, code_target
from pipeline.design.targets.openquake import is_uniform_hazard, openquake_target
from pipeline.design.targets.parameters import called, joined, keys_of, split_unless_file
from pipeline.design.targets.table_rows import spectrum_table
from pipeline.design.targets.tables import table_target
from pipeline.design.targets.target import Target
from pipeline.design.targets.usgs import usgs_target
from pipeline.errors import InputError, naming
from pipeline.files import PathLike, decode, read_bytes, read_json
from pipeline.tables.reading import read_table_file


def _is_json(path: PathLike) -> bool:
    opening = read_bytes(path, limits.TABLE_FILE_BYTES)[:100]
    return decode(opening).lstrip().startswith("{")


def _taken_sheet(choices: dict[str, object]) -> str | None:
    """Take the sheet out of the choices, since it is needed before the table is read."""
    for key in choices:
        if key.lower() == "sheet":
            sheet = choices.pop(key)
            return None if sheet is None else str(sheet)
    return None


def read_target(path: PathLike, damping: float = 0.05, **choices: object) -> Target:
    """A target from a table of periods and accelerations whose names state their units.

    `path` may also hold a single row that `spectra` or `predict` wrote. `damping`, a fraction of
    critical, is for a table that states none. The `choices` are keywords, or follow the file's
    name as in "site.xlsx:sheet=MCE,units=g":

    - any table: a workbook's `sheet`; the `column` of accelerations, by its heading or its number;
      and their `units`, if the heading states none. The target's name says what was taken.
    - the USGS's JSON for ASCE 7-22: `level`, "mcer" or "design"; and `spectrum`, "multi-period",
      "two-period" or "vertical". The first of each is the default.
    - ASCE 7-22's multi-period spectrum: `tl`, in s, extends it past 10 s; the JSON states it.
    - OpenQuake's uniform-hazard CSV: `poe` and `site`, where it has several.

    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "target.csv"
    >>> _ = path.write_text("T (s),Sa (gal)\\n0.1,980.665\\n1,490.3325\\n")
    >>> read_target(path).psa_g.round(3)
    array([1. , 0.5])
    """
    file, choices_in_text = split_unless_file(os.fspath(one_path("a target's file", path)))
    with naming(file):
        choices = joined(choices_in_text, choices)
    return _target_in(file, choices, damping, is_for_verticals=False)


def _target_in(
    file: str, choices: dict[str, object], damping: float, is_for_verticals: bool
) -> Target:
    damping = one_number("damping", choices.pop("damping", damping))
    with naming(file):
        if _is_json(file):
            if is_for_verticals and "spectrum" not in map(str.lower, choices):
                choices["spectrum"] = "vertical"
            return called(partial(usgs_target, read_json(file, limits.SMALL_FILE_BYTES)), choices)
    sheet = _taken_sheet(choices)
    may_lack_headings = any(key.lower() in ("units", "unit") for key in choices)
    table = read_table_file(file, sheet=sheet, kind=spectrum_table(may_lack_headings))
    name = Path(file).name
    if table.sheet:
        name += f", sheet {table.sheet}"
    with naming(file):
        if is_uniform_hazard(table):
            return called(partial(openquake_target, table, name), choices)
        return called(partial(table_target, table, name, damping, is_for_verticals), choices)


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
    name, _ = split_unless_file(target)
    if code_named(name):
        return code_target(target)
    if not os.path.isfile(name):
        raise InputError(
            f"{name}: no such file, nor one of {', '.join(CODES)}; for a model, call model_target"
        )
    return read_target(target)


def as_vertical_target(target: object, damping: float) -> Target:
    """As `as_target`, for the verticals. A code, or the USGS's file, gives its vertical spectrum.

    `damping` is taken where the target states none.
    """
    if not isinstance(target, str | os.PathLike):
        return as_target(target)
    name, choices = split_unless_file(os.fspath(target))
    stated_keys = {key.lower() for key in choices}
    code = code_named(name)
    if code:
        defaults = {"direction": "vertical", "damping": damping}
        open_keys = set(keys_of(CODES[code])) - stated_keys
        return code_target(
            str(target), **{key: defaults[key] for key in defaults.keys() & open_keys}
        )
    return _target_in(name, dict(choices), damping, is_for_verticals=True)
