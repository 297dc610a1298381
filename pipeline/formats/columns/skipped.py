"""The lines that the user skips are not read, but where they contradict the result, it says so."""

import numpy as np

from pipeline.formats.columns.clock import agree
from pipeline.formats.columns.shapes import is_mostly_numbers
from pipeline.formats.columns.title import Title, read_title
from pipeline.layout import Layout

_MOST_LINES = 100  # of those just above the table; earlier ones may be of another block


def skipped_title(text: str, layout: Layout) -> Title:
    """What the last of the skipped lines say."""
    skip_count = layout.skip_lines or 0
    lines = text.split("\n", skip_count)[:skip_count][-_MOST_LINES:]
    if all(map(is_mostly_numbers, lines)):
        return read_title([])
    return read_title(lines)


def notes_on_skipped(title: Title, sample_count: int, step_s: float, unit_m_s2: float) -> list[str]:
    """Where a channel differs from the `title` that was skipped."""
    claims = []
    if title.steps_s and not any(agree(step_s, stated_s) for stated_s in title.steps_s):
        claims.append(f"give a step of {title.steps_s[0]:g} s")
    sizes_m_s2 = [unit.si for unit in title.units if unit.quantity == "acceleration"]
    if title.units and not np.isclose(unit_m_s2, sizes_m_s2, atol=0).any():
        claims.append("give another unit")
    if title.counts and sample_count < min(title.counts) - 1:
        claims.append(f"give {min(title.counts)} samples, not {sample_count}")
    if title.names_integral:
        claims.append("speak of velocity or displacement")
    if title.mentions_scale:
        claims.append("speak of a scale factor, which was not applied")
    return [f"the skipped lines {claim}" for claim in claims]
