"""A rule for suites that a user states in a TOML file. docs/design.md lists its keys."""

import difflib
import math
import os
import tomllib
from dataclasses import fields
from pathlib import Path

from pipeline.design.code_rules import CODE_RULES, MEAN_OF_COMPONENTS, Clauses, CodeRule
from pipeline.errors import InputError, check_choice, naming
from pipeline.files import read_text
from pipeline.settings import COMPONENTS, check_damping, checked_periods
from pipeline.version import check_format_version

FORMAT_VERSION = 1
_REQUIRED_KEYS = ("source", "component", "share", "count")
_KEYS = (
    *_REQUIRED_KEYS,
    *("title", "range_s", "range_factors", "max_per_event", "matched_share", "damping"),
    *("holds_pga", "holds_average", "balance", "unchecked", "clauses", "format_version"),
    "vertical_share",
)
_MOST_SHARE = 2.0
_LONGEST_TEXT = 500


class _Statement:
    """The keys of a rule's file, each of which is taken as one kind of value."""

    def __init__(self, values: dict[str, object]) -> None:
        self.values = values

    def text(self, key: str) -> str:
        value = self.values.get(key, "")
        if not isinstance(value, str) or len(value) > _LONGEST_TEXT:
            raise InputError(f"{key} is text in quotes, of at most {_LONGEST_TEXT} characters")
        return value.strip()

    def texts(self, key: str) -> tuple[str, ...]:
        values = self.values.get(key, [])
        if not isinstance(values, list):
            values = [values]
        return tuple(_Statement({key: value}).text(key) for value in values)

    def number(self, key: str) -> float | None:
        value = self.values.get(key)
        if value is None:
            return None
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if not isinstance(value, int | float) or not is_number or not 0 < value < math.inf:
            raise InputError(f"{key} is a number above zero, not {value!r}")
        return float(value)

    def share(self, key: str) -> float | None:
        share = self.number(key)
        if share is not None and share > _MOST_SHARE:
            raise InputError(f"{key} is a fraction (90% is 0.9), not {share:g}")
        return share

    def count(self, key: str) -> int | None:
        count = self.number(key)
        if count is None:
            return None
        if not count.is_integer():
            raise InputError(f"{key} is a whole number, not {count:g}")
        return int(count)

    def is_true(self, key: str) -> bool:
        value = self.values.get(key, False)
        if not isinstance(value, bool):
            raise InputError(f"{key} is true or false, not {value!r}")
        return value

    def two_ends(self, key: str) -> tuple[float, float] | None:
        ends = self.values.get(key)
        if ends is None:
            return None
        if not isinstance(ends, list) or len(ends) != 2:
            raise InputError(f"{key} is two numbers, such as [0.2, 1.5]")
        low, high = (_Statement({key: end}).number(key) or 0.0 for end in ends)
        if low >= high:
            raise InputError(f"{key} has its lower end first")
        return low, high


def _check_keys(values: dict[str, object], known: tuple[str, ...]) -> None:
    for key in values:
        if key == "range":
            raise InputError(
                "say which range is meant: range_s in seconds, or range_factors of the period"
            )
        if key not in known:
            close = difflib.get_close_matches(key, known, n=1)
            advice = f"did you mean {close[0]}?" if close else f"it takes {', '.join(known)}"
            raise InputError(f"a rule has no key {key}; {advice}")


def _clauses(statement: _Statement) -> Clauses:
    values = statement.values.get("clauses", {})
    names = tuple(field.name for field in fields(Clauses))
    if not isinstance(values, dict) or not set(values) <= set(names):
        raise InputError(f"clauses is a table, with any of {', '.join(names)}")
    return Clauses(**{name: _Statement(values).text(name) for name in names})


def _components(statement: _Statement) -> tuple[str, ...]:
    choices = (*COMPONENTS, MEAN_OF_COMPONENTS)
    component = check_choice("component", statement.text("component"), choices)
    if component == MEAN_OF_COMPONENTS:
        return ()
    return (component,)


def _stated_rule(statement: _Statement, path: str) -> CodeRule:
    range_s = statement.two_ends("range_s")
    range_factors = statement.two_ends("range_factors")
    if (range_s is None) == (range_factors is None):
        raise InputError("it needs one of range_s, in seconds, and range_factors, of the period")
    if range_s:
        checked_periods(range_s)
    damping = statement.number("damping")
    if damping is not None:
        check_damping(damping)
    if not statement.text("source"):
        raise InputError("source says where the rule comes from, and cannot be empty")
    count = statement.count("count") or 1
    return CodeRule(
        title=statement.text("title") or f"the rule in {Path(path).name}",
        source=f"{Path(path).name}, in which the user gives as its source: "
        + statement.text("source"),
        clauses=_clauses(statement),
        components=_components(statement),
        range_s=range_s,
        range_factors=range_factors,
        share=statement.share("share") or 0.0,
        matched_share=statement.share("matched_share"),
        vertical_share=statement.share("vertical_share") or 1.0,
        least_count=count,
        usual_count=count,
        most_per_event=statement.count("max_per_event"),
        holds_pga=statement.is_true("holds_pga"),
        holds_average=statement.is_true("holds_average"),
        balance=statement.share("balance"),
        damping=damping,
        is_for_horizontals=False,
        unchecked=(*statement.texts("unchecked"), "the file states its source's rule in full"),
        file=path,
    )


def read_rule(path: str) -> CodeRule:
    with naming(path):
        try:
            values = tomllib.loads(read_text(path))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"it is not valid TOML: {error}") from None
        check_format_version("it", values.get("format_version", 1), FORMAT_VERSION)
        _check_keys(values, _KEYS)
        missing = [key for key in _REQUIRED_KEYS if key not in values]
        if missing:
            raise InputError(f"a rule needs {', '.join(missing)}")
        return _stated_rule(_Statement(values), path)


def rule_named(name: str) -> tuple[str, CodeRule]:
    """A code's rule with our spelling of its name, or the rule in a file with that file's path."""
    is_file = name.lower().endswith(".toml") or os.path.isfile(name)
    if is_file and name.lower() not in CODE_RULES:
        return name, read_rule(name)
    try:
        code = check_choice("rule", name, tuple(CODE_RULES))
    except InputError as error:
        raise InputError(f"{error}; or name a .toml file that states a rule") from None
    return code, CODE_RULES[code]
