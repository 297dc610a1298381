"""The parts of a small drawing in SVG.

Matplotlib would take a quarter of a second and 60 kB for each record, too much for hundreds.
Coordinates run rightwards and downwards. A `kind` is a class that `page.html` gives a style.
"""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import NDArray

from pipeline.units import FloatArray

# What a scale maps to a coordinate: one number, or an array of them.
Scaled = TypeVar("Scaled", float, FloatArray)

WIDTH = 892  # of every drawing, which fills the page's column

# How far below a panel the numbers of its axis stand, its title stands, and the drawing ends.
TICKS_BELOW = 13
TITLE_BELOW = 27
END_BELOW = 32

_STRETCHES = 260  # of a trace's outline


def text(x: float, y: float, words: object, anchor: str = "middle", kind: str = "") -> str:
    style = f' class="{kind}"' if kind else ""
    return f'<text{style} x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{escape(words)}</text>'


def box(kind: str, left_x: float, right_x: float, top: float, height: float) -> str:
    size = f'width="{max(right_x - left_x, 0):.0f}" height="{height:.0f}"'
    return f'<rect class="{kind}" x="{left_x:.0f}" y="{top:.0f}" {size}/>'


def line(kind: str, xs: FloatArray, ys: FloatArray, fineness: int = 1) -> str:
    """Points are rounded to one part in `fineness` of a unit, and written as short steps."""
    points = np.rint(fineness * np.column_stack([xs, ys])).astype(int)
    steps = " ".join(f"{dx} {dy}" for dx, dy in np.diff(points, axis=0).tolist())
    steps = steps.replace(" -", "-")  # a minus sign parts two numbers by itself
    transform = ""
    if fineness > 1:
        transform = f' transform="scale({1 / fineness:g})"'
    return f'<path class="{kind}"{transform} d="M{points[0, 0]} {points[0, 1]}l{steps}"/>'


def outline(samples: FloatArray) -> tuple[NDArray[np.int_], FloatArray]:
    """The indices and values of the extremes of short stretches, which look like the whole."""
    starts = np.unique(np.linspace(0, len(samples), _STRETCHES, endpoint=False).astype(int))
    ends = np.append(starts[1:], len(samples)) - 1
    lowest = np.minimum.reduceat(samples, starts)
    highest = np.maximum.reduceat(samples, starts)
    # A stretch that falls is drawn downwards, so that a smooth curve gets no teeth.
    falls = samples[ends] < samples[starts]
    first = np.where(falls, highest, lowest)
    second = np.where(falls, lowest, highest)
    return np.repeat(starts, 2), np.column_stack([first, second]).ravel()


def ticks(length: float, most: int) -> FloatArray:
    """At most so many round numbers, from zero to `length`."""
    decade = 10 ** np.floor(np.log10(length / most))
    for step in (decade, 2 * decade, 5 * decade):
        if length / step <= most:
            return np.arange(0, length, step)
    return np.arange(0, length, 10 * decade)


def drawing(parts: Iterable[str], height: float, label: str) -> Markup:
    opening = f'<svg viewBox="0 0 {WIDTH} {height:.0f}" role="img" aria-label="{escape(label)}">'
    return Markup("".join([opening, *parts, "</svg>"]))
