"""The parts of a small drawing in SVG.

Matplotlib would take a quarter of a second and 60 kB for each record, too much for hundreds.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from markupsafe import Markup, escape

from pipeline.units import FloatArray

_COLUMNS = 260


def text(x: float, y: float, words: object, anchor: str = "middle") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{escape(words)}</text>'


def box(kind: str, left: float, right: float, top: float, height: float) -> str:
    size = f'width="{max(right - left, 0):.0f}" height="{height:.0f}"'
    return f'<rect class="{kind}" x="{left:.0f}" y="{top:.0f}" {size}/>'


def line(kind: str, xs: Any, ys: Any, fineness: int = 1) -> str:
    """Points are rounded to one part in `fineness` of a unit."""
    points = np.rint(fineness * np.column_stack([xs, ys])).astype(int)
    steps = " ".join(f"{x} {y}" for x, y in np.diff(points, axis=0).tolist()).replace(" -", "-")
    scale = f' transform="scale({1 / fineness:g})"' if fineness > 1 else ""
    return f'<path class="{kind}"{scale} d="M{points[0, 0]} {points[0, 1]}l{steps}"/>'


def outline(samples: FloatArray) -> tuple[Any, FloatArray]:
    """The places and values of the extremes of short stretches, which look like the whole."""
    edges = np.unique(np.linspace(0, len(samples), _COLUMNS, endpoint=False).astype(int))
    extremes = np.column_stack([each.reduceat(samples, edges) for each in (np.minimum, np.maximum)])
    falls = samples[np.append(edges[1:], len(samples)) - 1] < samples[edges]
    extremes[falls] = extremes[falls, ::-1]
    return np.repeat(edges, 2), extremes.ravel()


def ticks(length: float, most: int) -> FloatArray:
    decade = 10 ** np.floor(np.log10(length / most))
    step = next(each * decade for each in (1, 2, 5, 10) if length / (each * decade) <= most)
    return np.arange(0, length, step)


def drawing(parts: Iterable[str], width: float, height: float, label: str) -> Markup:
    opening = (
        f'<svg viewBox="0 0 {width:.0f} {height:.0f}" role="img" aria-label="{escape(label)}">'
    )
    return Markup("".join([opening, *parts, "</svg>"]))
