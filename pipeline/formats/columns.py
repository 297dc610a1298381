"""Plain columns of numbers, whose step and units come from the user or the column names."""

import re
import unicodedata
from pathlib import PurePath

import numpy as np
from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.numbers import NUMBER, free_numbers
from pipeline.formats.plugin import make_trace
from pipeline.labels import direction
from pipeline.records import Event, Header, Site
from pipeline.units import FloatArray, find_unit_m_s2, unit_m_s2

_ROW = re.compile(rf"[\s\"]*{NUMBER}(?:[\s,;\"]+{NUMBER})*[\s,;\"]*")
_DAMAGED_ROW = re.compile(r"(?i)(?:[-+\d.,;\s\"]|(?<=\d)e)*(?:(?:nan|inf|#n/a)\b.*)?")
_TITLE_LINES = 60
_MOST_COLUMNS = 12


def _first_row(lines: list[str]) -> int | None:
    """Where the numbers begin: the first of three rows of them, or of all that there are."""
    numeric = [len(line) < 500 and bool(_ROW.fullmatch(line)) for line in lines[: _TITLE_LINES + 3]]
    return next((i for i in range(len(numeric) - 1) if all(numeric[i : i + 3])), None)


def recognise(head: str) -> bool:
    return _first_row([line for line in head.split("\n") if line.strip()]) is not None


def _numbers(rows: list[str]) -> tuple[FloatArray, list[int]]:
    text = "\n".join(rows).replace('"', "")
    if "," in text and "." not in text:
        if not re.search(r"[;\t]|\d +[-\d]", text) and rows[0].count(",") == 1:
            if not re.search(r"(?m)^\s*-?0,\d\d", text):
                raise InputError("its commas may be decimal marks or separators; use points")
            text = text.replace(",", ".")
        elif re.search(r"[;\t]|\d +[-\d]", text):
            text = text.replace(",", ".")
    text = text.replace(",", " ").replace(";", " ")
    widths = [len(row.split()) for row in text.split("\n")]
    values = free_numbers(text)
    if len(values) != sum(widths) or set(widths[:-1]) != {widths[0]} or widths[-1] > widths[0]:
        raise InputError("its rows hold differing numbers of values")
    return values, widths


def _names(line: str, width: int) -> list[str]:
    line = unicodedata.normalize("NFKC", line).strip(" \t,;").lstrip("#%").replace('"', "")
    for pattern in (r"[,;\t]", r"\s+(?![\s(\[])"):
        names = [name.strip() for name in re.split(pattern, line.strip())]
        if len(names) == width:
            return names
    return [""] * width


def _named_unit(name: str) -> tuple[str, float | None]:
    """A column's name apart from its unit, and that unit: `EW (gal)`, `acceleration_m_s2`."""
    for match in re.finditer(r"[_\s(\[]", name):
        if factor := find_unit_m_s2(name[match.end() :]):
            return name[: match.start()], factor
    return name, None


def _rises(column: FloatArray) -> bool:
    return len(column) > 8 and bool((np.diff(column) > 0).all())


def _time_step_s(column: FloatArray, name: str) -> float | None:
    """The step of a column of times; None if the column is not one."""
    steps = np.diff(column)
    if not (steps > 0).all() and not re.match(r"(?i)t(ime)?\b|time_", name):
        return None
    step = float(column[-1] - column[0]) / len(steps)
    if not np.abs(steps - step).max() <= 0.26 * step:
        raise InputError("its times are not evenly spaced; resample it first")
    return float(f"{step:.6g}") / (1000 if re.search(r"(?i)[_(\[ ]ms\b", name) else 1)


def _is_wrapped(values: FloatArray, widths: list[int]) -> bool:
    """Whether unnamed columns are one series laid out in rows, judged by which way is smooth."""
    if widths[-1] < widths[0]:
        return True
    table = values.reshape(-1, widths[0])
    across, down = (np.abs(np.diff(table, axis=axis)).mean() for axis in (1, 0))
    if not (across < 0.75 * down or down < 0.75 * across):
        raise InputError(
            "cannot tell whether its columns are components or one series in rows; "
            "name the columns in a first line, or give one value a line"
        )
    return bool(across < down)


def parse(text: str, name: str, dt_s: float | None, units: str | None) -> list[Trace]:
    lines = [line for line in text.split("\n", 2 * limits.CHANNEL_SAMPLES) if line.strip(" \t,;")]
    limits.check_samples(len(lines))
    limits.check_count(max(map(len, lines)), 100_000, "characters on a line")
    first = _first_row(lines) or 0
    above = lines[first - 1][:400] if first else ""
    if re.search(r"\w", above) and _DAMAGED_ROW.fullmatch(above):
        raise InputError(f"{lines[first - 1].strip()[:40]!r} is not a row of finite numbers")
    values, widths = _numbers(lines[first:])
    if first > 1 and _ROW.fullmatch(lines[first - 2]) and widths[0] == 1:
        raise InputError(f"{lines[first - 1].strip()[:40]!r} stands among its numbers")
    if widths[0] == 1 and any(len(values) - lead in values[:lead] for lead in (1, 2)):
        raise InputError("it begins with its count of samples; remove that, and any time step")
    if widths[0] > _MOST_COLUMNS:
        raise InputError("it is a table of many columns, not a record")
    names = _names(lines[first - 1] if first else "", widths[0])
    if (
        len(names) > 1
        and any(_ROW.fullmatch(name) for name in names)
        and not names[0][:1].isalpha()
    ):
        raise InputError(f"{lines[first - 1].strip()[:40]!r} is not a row of finite numbers")
    if first > 1 and any(map(find_unit_m_s2, names)):  # a row of units under the names
        titles = _names(lines[first - 2], widths[0])
        names = [f"{title} ({unit})" for title, unit in zip(titles, names, strict=True)]
    series = [values[column :: widths[0]] for column in range(widths[0])]
    # A counter may come before the times, and the times need not come first.
    if clocks := [index for index, own in enumerate(series) if _rises(own)]:
        kept = [min(clocks, key=lambda index: series[index][1] - series[index][0] == 1)]
        kept += [index for index in range(len(series)) if index not in clocks]
        series, names = [series[index] for index in kept], [names[index] for index in kept]
    own_step_s = _time_step_s(series[0], names[0]) if len(series) > 1 else None
    counter = own_step_s == 1  # a column of row numbers
    if own_step_s:
        series, names = series[1:], names[1:]
    elif len(series) > 1 and not any(names) and _is_wrapped(values, widths):
        series, names = [values], [""]
    if len({len(column) for column in series}) > 1 or (own_step_s and widths[-1] < widths[0]):
        raise InputError("its last row is cut off")
    if own_step_s and not counter:
        if dt_s and abs(dt_s / own_step_s - 1) > 0.005:
            raise InputError(f"its times step by {own_step_s:g} s, not by the {dt_s:g} s of --dt")
        dt_s = dt_s or own_step_s

    stem, traces = PurePath(name).stem, []
    for index, (column, title) in enumerate(zip(series, names, strict=True), 1):
        if re.search(r"(?i)(^|[\W_])(vel|dis)", title):
            continue
        label, scale = _named_unit(title)
        if scale and units and not np.isclose(scale, unit_m_s2(units)):
            raise InputError(f"its column {title!r} is not in the {units} of --units")
        scale = scale or (unit_m_s2(units) if units else None)
        if not dt_s or not scale:
            needs = " and ".join(["--dt"] * (not dt_s) + ["--units"] * (not scale))
            raise InputError(f"plain columns of numbers need {needs}; neither is ever guessed")
        label = re.sub(r"(?i)^acc[a-z]*[_ ]?", "", label) or f"column{index}"
        header = Header("columns", Site(stem), label, "unknown", Event(), *direction(label))
        traces.append(make_trace(header, dt_s, len(column), column * scale))
    if not traces:
        raise InputError("none of its columns is an acceleration")
    return traces
