"""Results as people read them: in a sentence, or as a table in a notebook."""

import math
from collections.abc import Sequence
from html import escape
from typing import Any

_SHOWN_ROWS = 20
_SHOWN_COLUMNS = 24


def printable(text: str) -> str:
    """Text from a file, without the control characters that could steer a terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def cell(value: Any) -> str:
    """A value as people read it.

    >>> [cell(value) for value in (0.123456, 2345.6, math.nan, None, "EW")]
    ['0.123', '2346', '', '', 'EW']
    """
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return "" if value is None else printable(str(value))


def as_html(caption: str, table: Any, remarks: Sequence[object] = ()) -> str:
    """A caption, a data frame or its columns, and remarks, for Jupyter. Text stays text."""
    import pandas as pd

    body = pd.DataFrame(table).to_html(
        max_rows=_SHOWN_ROWS, max_cols=_SHOWN_COLUMNS, index=False, na_rep="", float_format=cell
    )
    shown = [str(remark) for remark in remarks[:_SHOWN_ROWS]]
    if len(remarks) > len(shown):
        shown.append(f"and {len(remarks) - len(shown)} more")
    items = "".join(f"<li>{escape(remark)}</li>" for remark in shown)
    return f"<div><p><b>{escape(caption.strip('<>'))}</b></p>{body}<ul>{items}</ul></div>"
