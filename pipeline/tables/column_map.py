"""A user's column map, as a dict or a config's TOML gives it, checked and given types."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pipeline.arguments import one_number
from pipeline.errors import InputError, naming, warn
from pipeline.labels import mechanisms
from pipeline.tables.values import stored_text

ColumnMap = Mapping[str, Any]

_HOW = "columns maps our names to the file's: {'pga_g': {'column': 'PGA', 'scale': 0.01}}"
_COLUMN_KEYS = ("column", "scale", "unknown", "values", "constant")
_RULE_KEYS = ("unknown", "keep_rows", "drop_rows")


@dataclass(frozen=True)
class MappedColumn:
    """How one of our columns, or a spectrum of them, is made from the file."""

    ours: str
    heading: str = ""  # may hold {period} or {frequency}; empty for a constant
    scale: float = 1.0
    unknown: Sequence[str] = ()  # cells that stand for no value
    meanings: Mapping[str, str] = field(default_factory=dict)  # by the cell that stands for each
    constant: str | None = None


@dataclass(frozen=True)
class RowFilter:
    """Keeps or drops the rows whose cell is one of some `values`, or else lies in a range."""

    heading: str
    keeps: bool
    values: Sequence[str] = ()
    low: float = -math.inf
    high: float = math.inf

    @property
    def reason(self) -> str:
        """Why a row is left out."""
        if self.values:
            condition = " or ".join(value.strip() or "unknown" for value in self.values)
        else:
            condition = f"from {self.low:g} to {self.high:g}"
        verb = "is not" if self.keeps else "is"
        return f"{self.heading} {verb} {condition}"


@dataclass
class CheckedMap:
    columns: list[MappedColumn] = field(default_factory=list)
    unknown: Sequence[str] = ()  # cells that stand for no value, in any column
    filters: list[RowFilter] = field(default_factory=list)


def _text(value: object) -> str:
    """A word or a number of the map, as a cell would hold it."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if not isinstance(value, str | int | float | np.number):
        raise InputError(f"a value is a word or a number, not a {type(value).__name__}")
    return stored_text(value)


def _texts(values: object) -> list[str]:
    if isinstance(values, list | tuple | set | frozenset | np.ndarray):
        return [_text(value) for value in values]
    return [_text(values)]


def _finite(name: str, value: object) -> float:
    number = float(one_number(name, value))
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number")
    return number


def _meanings(values: object) -> dict[str, str]:
    if not isinstance(values, Mapping):
        raise InputError("values gives the meaning of each cell, as in {'R': 'reverse'}")
    return {_text(cell): _text(meaning) for cell, meaning in values.items()}


def _constant_column(ours: str, described: Mapping[str, Any]) -> MappedColumn:
    if len(described) > 1 or "{" in ours:
        raise InputError("a constant stands alone, and fills one column")
    return MappedColumn(ours, constant=_text(described["constant"]))


def _mapped_column(ours: str, described: Mapping[str, Any]) -> MappedColumn:
    if "constant" in described:
        return _constant_column(ours, described)
    heading = described.get("column")
    if heading is None and described.keys() & {"unknown", "values"}:
        heading = ours
    if not isinstance(heading, str):
        raise InputError(_HOW)
    meanings = _meanings(described.get("values", {}))
    if ours == "mechanism":
        mechanisms(meanings.values())  # which refuses words that name none
    scale = _finite("scale", described.get("scale", 1))
    return MappedColumn(ours, heading, scale, _texts(described.get("unknown", ())), meanings)


def _row_filter(heading: str, condition: object, keeps: bool) -> RowFilter:
    if not isinstance(condition, Mapping):
        values = _texts(condition)
        if not values:
            raise InputError(f"it lists no values of {heading}")
        return RowFilter(heading, keeps, values)
    if not condition or not condition.keys() <= {"min", "max"}:
        raise InputError(f"a range of {heading} has a min, a max, or both")
    ends = {key: _finite(key, end) for key, end in condition.items()}
    return RowFilter(heading, keeps, low=ends.get("min", -math.inf), high=ends.get("max", math.inf))


def _row_filters(conditions: object, keeps: bool) -> list[RowFilter]:
    if not isinstance(conditions, Mapping):
        raise InputError("it gives values by the file's heading, as in {'Setting': ['Crustal']}")
    return [_row_filter(str(heading), values, keeps) for heading, values in conditions.items()]


def _names_a_column(entry: object) -> bool:
    """Such an entry makes a column even under the key of a rule, for any name may be a column's."""
    return isinstance(entry, str) or (isinstance(entry, Mapping) and "column" in entry)


def _add_rule(checked: CheckedMap, key: str, entry: object) -> None:
    with naming(f"columns.{key}"):
        if key == "unknown":
            checked.unknown = _texts(entry)
        else:
            checked.filters += _row_filters(entry, keeps=key == "keep_rows")


def _add_column(
    checked: CheckedMap, ours: object, entry: object, on_stray_key: Callable[[str], None]
) -> None:
    if isinstance(entry, str):
        entry = {"column": entry}
    if not isinstance(ours, str) or not isinstance(entry, Mapping):
        raise InputError(_HOW)
    for key in entry:
        if key not in _COLUMN_KEYS:
            on_stray_key(f"columns.{ours}: unknown key {key!r}; known: {', '.join(_COLUMN_KEYS)}")
    with naming(f"columns.{ours}"):
        checked.columns.append(_mapped_column(ours, entry))


def checked_map(
    column_map: ColumnMap | None, on_stray_key: Callable[[str], None] = warn
) -> CheckedMap:
    """The map's columns and rules. `on_stray_key` is told of a key that means nothing."""
    checked = CheckedMap()
    if column_map is None:
        return checked
    if not isinstance(column_map, Mapping):
        raise InputError(_HOW)
    for key, entry in column_map.items():
        if key in _RULE_KEYS and not _names_a_column(entry):
            _add_rule(checked, key, entry)
        else:
            _add_column(checked, key, entry, on_stray_key)
    return checked
