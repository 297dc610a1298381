"""A self-contained HTML page, made of sections."""

import base64
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

import jinja2
from matplotlib.figure import Figure

from pipeline.display import cell
from pipeline.files import write_text
from pipeline.version import VERSION

from ..plots.saving import picture_bytes


@dataclass(frozen=True)
class Sketch:
    """A small drawing of one record, under its title and notes."""

    anchor: str
    title: str
    quality: str
    notes: str
    drawing: str  # SVG, as Jinja's `Markup`
    verdict: str = ""  # a reviewer's, to follow the quality


class Picture(NamedTuple):
    caption: str
    address: str  # a data URL, which holds the whole PNG


class Verdict(NamedTuple):
    text: str
    tone: str  # "met", "failed" or "open"


@dataclass(frozen=True)
class Section:
    """A part of a page. `page.html` shows whichever of these it has."""

    title: str
    text: Sequence[str] = ()
    warnings: Sequence[str] = ()
    pictures: Sequence[Picture] = ()
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    links: Mapping[str, str] = field(default_factory=dict)  # anchors, by a row's first cell
    row_styles: Sequence[str] = ()  # such as "bad"; none, or one for every row
    sortable: bool = False
    folded: bool = False  # a long table that opens on a click
    sketches: Sequence[Sketch] = ()
    style: str = ""  # "narrow" for a table of a few short columns, or "small" for fine print


def picture(figure: Figure, caption: str = "") -> Picture:
    encoded = base64.b64encode(picture_bytes(figure, dpi=150)).decode()
    return Picture(caption, f"data:image/png;base64,{encoded}")


def as_cells(rows: Iterable[Iterable[object]]) -> list[list[str]]:
    return [list(map(cell, row)) for row in rows]


def table(
    title: str, headings: Sequence[str], rows: Iterable[Iterable[object]], *paragraphs: str
) -> Section:
    return Section(title, paragraphs, headings=headings, rows=as_cells(rows))


def warning_list(messages: Sequence[str]) -> Section:
    if not messages:
        return Section("Warnings", ["None."])
    return Section("Warnings", warnings=messages)


def _packaged_text(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def write_page(
    path: Path,
    title: str,
    sections: Sequence[Section],
    verdict: Verdict | None = None,
    kind: str = "shakespec",
) -> None:
    """The page may run one script, known by its hash, and fetches nothing.

    A `verdict` stands above the title. By its `kind`, a later run knows the page for one of ours.
    """
    script = ""
    if any(section.sortable for section in sections):
        script = _packaged_text("sorting.js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    page = environment.from_string(_packaged_text("page.html")).render(
        title=title,
        verdict=verdict,
        kind=kind,
        sections=sections,
        version=VERSION,
        date=date.today(),
        script=script,
        digest=digest,
    )
    write_text(path, page)
