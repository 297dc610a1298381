"""A self-contained HTML page, made of sections."""

import base64
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from pipeline.display import cell
from pipeline.files import write_text
from pipeline.version import VERSION

from ..plots.saving import picture_bytes


@dataclass(frozen=True)
class Sketch:
    anchor: str
    title: str
    quality: str
    notes: str
    drawing: str  # SVG, as Jinja's `Markup`


@dataclass(frozen=True)
class Section:
    title: str
    text: Sequence[str] = ()
    warnings: Sequence[str] = ()
    pictures: Sequence[tuple[str, str]] = ()  # each with its caption
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    links: Mapping[str, str] = field(default_factory=dict)  # anchors, by a row's first cell
    sortable: bool = False
    folded: bool = False  # a long table that opens on a click
    sketches: Sequence[Sketch] = ()


def picture(figure: Figure, caption: str = "") -> tuple[str, str]:
    return caption, "data:image/png;base64," + base64.b64encode(
        picture_bytes(figure, dpi=150)
    ).decode()


def table(
    title: str, headings: Sequence[str], rows: Iterable[Iterable[Any]], *text: str
) -> Section:
    return Section(title, text, headings=headings, rows=[list(map(cell, row)) for row in rows])


def warning_list(messages: Sequence[str]) -> Section:
    return Section("Warnings", [] if messages else ["None."], messages)


def write_page(path: Path, title: str, sections: Sequence[Section]) -> None:
    """The page may run one script, known by its hash, and fetches nothing."""
    source = Path(__file__).with_name("page.html").read_text("utf-8")
    sortable = any(section.sortable for section in sections)
    script = Path(__file__).with_name("sorting.js").read_text("utf-8") if sortable else ""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    about = {"version": VERSION, "date": date.today(), "script": script, "digest": digest}
    write_text(path, template.render(title=title, sections=sections, **about))
