"""The part of the report of `spectra` with which an analyst reviews an archive."""

from collections import Counter
from typing import Any

import pipeline
from pipeline.batch.rereading import flagged_rows
from pipeline.display import cell, counted

from .page import Section, Sketch, table
from .sketches import sketch

_MOST_SKETCHES = 3000
_HEADINGS = {
    "record_id": "Record",
    "quality": "Quality",
    "flags": "Flags",
    "magnitude": "M",
    "rhypo_km": "Rhypo (km)",
    "pga_g": "PGA (g)",
    "pgv_cm_s": "PGV (cm/s)",
    "d5_95_s": "D5-95 (s)",
    "lowest_usable_hz": "From (Hz)",
    "highest_usable_hz": "To (Hz)",
    "usable_band": "Band",
    "station": "Station",
}
_KEY = (
    "Traces are as they were read, each to its own peak. Orange marks a fault, and grey what a "
    "window leaves out. At the right, the signal is blue, the noise before it is dashed, and the "
    "usable band is green."
)


def _counts(records: Any) -> Section:
    qualities = ("good", "doubtful", "bad")
    totals = Counter(records["quality"])
    flagged = records[records["flags"].notna()]
    causes = Counter(
        (flag, quality)
        for flags, quality in zip(flagged["flags"], flagged["quality"], strict=True)
        for flag in flags.split(";")
    )
    flags = sorted({flag for flag, _ in causes})
    rows = [[flag, *(str(causes[flag, each]) for each in qualities[1:])] for flag in flags]
    shares = ", ".join(f"{totals[each]} {each}" for each in qualities)
    summary = f"{counted(len(records), 'record')}: {shares}."
    if totals["bad"]:
        summary += " Training, scoring and design leave the bad ones out."
    unscreened = int(records["correction"].isin(["agency", "unknown"]).sum())
    text = [f"{unscreened} came already corrected, and so went unscreened."] if unscreened else []
    return table("Quality", ["Flag", "In doubtful records", "In bad records"], rows, summary, *text)


def review_sections(spectra: "pipeline.Spectra") -> list[Section]:
    """Counts by quality and cause; a sortable table; and each flagged record drawn."""
    records = spectra.table.drop_duplicates("record_id")
    sketches: dict[str, Sketch] = {}
    for row, shown in flagged_rows(spectra, _MOST_SKETCHES):
        drawing = sketch(row, shown) if shown else ""
        notes = row["notes"] + ("" if shown else "; its files have changed, so it is not drawn")
        sketches[row["record_id"]] = Sketch(
            f"r{len(sketches)}", row["record_id"], row["quality"], notes, drawing
        )
    left_out = int(records["flags"].notna().sum()) - len(sketches)
    known = [name for name in _HEADINGS if records[name].notna().any()]
    ordered = records.sort_values("quality", kind="stable")
    ordered["flags"] = [
        own.replace(";", ", ") if isinstance(own, str) else "" for own in ordered["flags"]
    ]
    listing = Section(
        "Records",
        ["Click a heading to sort, and a flagged record's name to see it."],
        headings=[_HEADINGS[name] for name in known],
        rows=[list(map(cell, row)) for row in ordered[known].itertuples(index=False)],
        links={cell(name): each.anchor for name, each in sketches.items()},
        sortable=True,
    )
    text = [_KEY, f"{left_out} more are not drawn."] if left_out > 0 else [_KEY]
    drawn = [Section("Flagged records", text, sketches=list(sketches.values()))] if sketches else []
    return [_counts(records), listing, *drawn]
