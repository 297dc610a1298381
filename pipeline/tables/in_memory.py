"""A table that is held in memory, as the CSV text that a file of it would hold.

The text then goes through the reader of table files, so both kinds of table get the same headings,
units and checks.
"""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from pipeline.errors import InputError, one_line
from pipeline.tables.values import stored_text

if TYPE_CHECKING:
    import pandas as pd

# A data frame, columns by name, or a dict for each row.
TableInMemory: TypeAlias = "pd.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]"


def _is_list_of_rows(table: object) -> bool:
    return isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table)


def is_table_in_memory(table: object) -> bool:
    """Whether `table` is a data frame, a dict of columns or a list of dicts."""
    import pandas as pd

    return isinstance(table, pd.DataFrame | Mapping) or _is_list_of_rows(table)


def _data_frame(table: TableInMemory) -> "pd.DataFrame":
    import pandas as pd

    if isinstance(table, pd.DataFrame):
        return table
    if not isinstance(table, Mapping):
        return pd.DataFrame([dict(row) for row in table])
    if not any(map(pd.api.types.is_list_like, table.values())):
        return pd.DataFrame([dict(table)])  # a dict of single values is one row
    try:
        return pd.DataFrame(dict(table))
    except (TypeError, ValueError) as error:
        raise InputError(f"its columns do not make a table ({one_line(error)})") from None


def _with_index_as_columns(frame: "pd.DataFrame") -> "pd.DataFrame":
    """An index that holds names is kept, since `set_index("station")` puts the key there."""
    names = frame.index.names
    numbers_the_rows = names == [None] and frame.index.dtype.kind in "iu"
    repeats_columns = all(name in frame.columns for name in names)
    if numbers_the_rows or repeats_columns:
        return frame
    return frame.reset_index(allow_duplicates=True)


def _text_of(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if isinstance(cell, np.floating):
        cell = float(str(cell))  # by way of text, so that a float32's 6.1 stays 6.1
    return stored_text(cell)


def _column_texts(column: "pd.Series") -> list[str]:
    texts = []
    for cell, is_missing in zip(column.array, column.isna(), strict=True):
        texts.append("" if is_missing else _text_of(cell))
    return texts


def csv_bytes(table: TableInMemory) -> bytes:
    """The table as CSV in UTF-8, with every digit of its numbers.

    >>> csv_bytes({"station": ["A", "B"], "Vs30": [400.0, None]})
    b'sep=,\\nstation,Vs30,\\nA,400,\\nB,,\\n'
    """
    frame = _with_index_as_columns(_data_frame(table))
    columns = [[str(heading), *_column_texts(column)] for heading, column in frame.items()]
    text = io.StringIO()
    text.write("sep=,\n")
    writer = csv.writer(text, lineterminator="\n")
    # Every line ends in a comma, or a table of one column would be split at its spaces.
    writer.writerows([*row, ""] for row in zip(*columns, strict=True))
    return text.getvalue().encode(errors="replace")
