"""The name under which a file's column is kept, and whether we know it."""

import re

from pipeline.tables import layouts
from pipeline.tables.columns import NUMBER_COLUMNS, PERIOD_COLUMN, period_column
from pipeline.tables.headings import HAZARD_HEADING, is_period, meaning_of, squeezed
from pipeline.tables.values import TEXT

_OURS = {squeezed(name): name for name in (*TEXT, *NUMBER_COLUMNS, "period_s", "psa_g")}


def our_name(name: str) -> str:
    """A heading in lower case and without spaces; ours, if it differs only in punctuation."""
    text = re.sub(r"\s+", "_", name.strip().lstrip("#").strip().lower())
    has_exponent = "e-" in text
    ordinate = PERIOD_COLUMN.fullmatch(text if has_exponent else text.replace("-", "_"))
    if ordinate:
        period_s = float(ordinate[2].replace(",", "."))
        return period_column(ordinate[1], period_s)
    return _OURS.get(squeezed(text), text)


def is_known(name: str) -> bool:
    """Whether a cell's text is a heading that we know."""
    key = squeezed(name)
    if key in _OURS or key in layouts.KNOWN_NAMES or key.startswith("psag"):
        return True
    if is_period(our_name(name)) or HAZARD_HEADING.fullmatch(name.strip()):
        return True
    return len(key) > 1 and meaning_of(name) is not None
