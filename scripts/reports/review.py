"""The part of the report of `spectra` with which an analyst reviews an archive."""

from collections import Counter, defaultdict
from typing import TYPE_CHECKING

import pipeline
from pipeline.batch.rereading import flagged_rows
from pipeline.display import cell, counted

from .page import Section, Sketch, as_cells, table
from .sketches import sketch

if TYPE_CHECKING:
    import pandas as pd

_MOST_SKETCHES = 3000
_HEADINGS = {
    "record_id": "Record",
    "quality": "Quality",
    "reviewed": "Reviewed",
    "review_note": "Reviewer's note",
    "flags": "Flags",
    "magnitude": "M",
    "rhypo_km": "Rhypo (km)",
    "pga_g": "PGA (g)",
    "pgv_cm_s": "PGV (cm/s)",
    "d5_95_s": "D5-95 (s)",
    "lowest_usable_hz": "Usable from (Hz)",
    "highest_usable_hz": "Usable to (Hz)",
    "usable_band": "Usable band",
    "station": "Station",
}
_KEY = (
    "Traces are as they were read, each to its own peak. Orange marks a fault, and grey what a "
    "window leaves out. Below them, each fault is shown close up. At the right, the signal is "
    "solid, the noise before it dashed, and the usable band green; an assumed band is an outline."
)


def _flag_counts(records: "pd.DataFrame") -> list[list[object]]:
    """A row for each flag: its name, and how many doubtful, bad and accepted records have it."""
    flagged = records[records["flags"].notna()]
    qualities_by_flag: dict[str, Counter[str]] = defaultdict(Counter)
    for flags, quality in zip(flagged["flags"], flagged["quality"], strict=True):
        for flag in flags.split(";"):
            qualities_by_flag[flag][quality] += 1
    return [
        [flag, counts["doubtful"], counts["bad"], counts["good"]]
        for flag, counts in sorted(qualities_by_flag.items())
    ]


def _quality_section(records: "pd.DataFrame") -> Section:
    totals = Counter(records["quality"])
    counts = ", ".join(f"{totals[quality]} {quality}" for quality in ("good", "doubtful", "bad"))
    summary = f"{counted(len(records), 'record')}: {counts}."
    reviewed_count = int(records["reviewed"].notna().sum())
    if reviewed_count:
        summary += f" A reviewer has decided on {reviewed_count} of them."
    if totals["bad"]:
        summary += " Training, scoring and design leave the bad ones out."
    headings = ["Flag", "In doubtful records", "In bad records", "In accepted records"]
    return table("Quality", headings, _flag_counts(records), summary)


def _sketches(spectra: "pipeline.Spectra") -> list[Sketch]:
    """A drawing of each flagged record, under its `record_id`."""
    sketches = []
    for number, (row, channels) in enumerate(flagged_rows(spectra, _MOST_SKETCHES)):
        notes = row["notes"] or ""
        drawing = ""
        if channels:
            drawing = sketch(row, channels)
        else:
            notes += "; its files have changed, so it is not drawn"
        verdict = ", says a reviewer" if row["reviewed"] else ""
        if row["review_note"]:
            verdict += f" ({row['review_note']})"
        anchor = f"r{number}"
        sketches.append(Sketch(anchor, row["record_id"], row["quality"], notes, drawing, verdict))
    return sketches


def _with_commas(flags: object) -> str:
    if isinstance(flags, str):
        return flags.replace(";", ", ")
    return ""


def _listing_section(records: "pd.DataFrame", sketches: list[Sketch]) -> Section:
    known_columns = [name for name in _HEADINGS if records[name].notna().any()]
    bad_first = records.sort_values("quality", kind="stable")  # as the alphabet has it
    bad_first["flags"] = [_with_commas(flags) for flags in bad_first["flags"]]
    return Section(
        "Records",
        ["Click a heading to sort, and a flagged record's name to see it."],
        headings=[_HEADINGS[name] for name in known_columns],
        rows=as_cells(bad_first[known_columns].itertuples(index=False)),
        links={cell(drawn.title): drawn.anchor for drawn in sketches},
        row_styles=bad_first["quality"].tolist(),
        sortable=True,
    )


def _flagged_section(records: "pd.DataFrame", sketches: list[Sketch]) -> Section:
    paragraphs = [_KEY]
    undrawn_count = int(records["flags"].notna().sum()) - len(sketches)
    if undrawn_count > 0:
        paragraphs.append(f"{undrawn_count} more are not drawn.")
    return Section("Flagged and reviewed records", paragraphs, sketches=sketches)


def review_sections(spectra: "pipeline.Spectra") -> list[Section]:
    """Counts by quality and cause; a sortable table; and each flagged record drawn."""
    records = spectra.table.drop_duplicates("record_id")
    sketches = _sketches(spectra)
    sections = [_quality_section(records), _listing_section(records, sketches)]
    if sketches:
        sections.append(_flagged_section(records, sketches))
    return sections
