"""Pictures of records' spectra."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline import Spectra
from pipeline.batch.rereading import spectra_to_draw
from pipeline.batch.spectra import columns_of
from pipeline.errors import InputError
from pipeline.units import FloatArray

from .style import (
    COLOURS,
    GREY,
    UserAxes,
    draw_many,
    draw_panels,
    nth_colour,
    nth_dash,
    percent,
    spectrum_axes,
    styled,
)

_LABELS = {
    "psa": "PSA (g)",
    "sa": "SA (g)",
    "psv": "PSV (cm/s)",
    "sd": "SD (cm)",
    "eas": "Fourier amplitude (cm/s)",
}
_NAMED_RECORDS = len(COLOURS)
_NAMED_LINES = 21  # as many as a legend has room for
_FEW_PERIODS = 10  # fewer are marked with dots, since the lines between them mean little


@dataclass(frozen=True)
class _Curves:
    """Spectra to draw, with the table's columns that say what each one is."""

    kind: str
    periods_s: FloatArray
    ordinates: FloatArray  # (row, period)
    columns: Mapping[str, Any]
    dampings: Sequence[float]
    caption: str  # the damping, or a Fourier spectrum's smoothing

    @property
    def marker(self) -> str:
        if len(self.periods_s) < _FEW_PERIODS:
            return "o"
        return ""

    def component(self, row: int) -> str:
        if self.columns["orientation"][row] == "vertical":
            return "vertical"
        if self.columns["component"][row] == "as-recorded":
            return "one horizontal"
        return self.columns["component"][row]


def _can_be_named(row_count: int, dampings: Sequence[float]) -> bool:
    return row_count <= min(_NAMED_LINES, _NAMED_RECORDS * len(dampings))


def _damping_caption(dampings: Sequence[float]) -> str:
    return f"{', '.join(map(percent, dampings))} damping"


def _curves_of_result(spectra: Spectra) -> _Curves:
    columns = columns_of(spectra)
    settings = spectra.settings
    if not columns["record_id"]:
        raise InputError("there are no spectra to plot; see `refused`")
    is_few = _can_be_named(len(columns["record_id"]), settings.dampings)
    periods_s, ordinates = spectra_to_draw(spectra, fine=is_few)
    caption = _damping_caption(settings.dampings)
    if settings.kind == "eas":
        caption = f"smoothed with b = {settings.smoothing:g}"
    return _Curves(settings.kind, periods_s, ordinates, columns, settings.dampings, caption)


def _draw_named(axes: Axes, curves: _Curves) -> None:
    """Give each record or channel a colour, and each damping a dash."""
    styles_taken = len(axes.lines)  # by what is on a user's axes already
    for row, spectrum in enumerate(curves.ordinates):
        record, damping_index = divmod(row, len(curves.dampings))
        # The space is there because a legend skips a label that begins with an underscore.
        label = f" {curves.columns['record_id'][row][:60]}, {curves.component(row)}"
        dash = nth_dash(styles_taken + record)
        if len(curves.dampings) > 1:
            label += f", {percent(curves.dampings[damping_index])}"
            dash = nth_dash(damping_index)
        axes.plot(
            curves.periods_s,
            spectrum,
            label=label,
            color=nth_colour(styles_taken + record),
            linestyle=dash,
            linewidth=1.2,
            marker=curves.marker,
        )


def _draw_crowd(axes: Axes, curves: _Curves) -> None:
    """Draw a median for each component and damping, which are never mixed."""
    components = [curves.component(row) for row in range(len(curves.ordinates))]
    groups = list(product(dict.fromkeys(components), curves.dampings))
    for index, (component, damping) in enumerate(groups):
        in_group = (np.array(components) == component) & (curves.columns["damping"] == damping)
        spectra = curves.ordinates[in_group]
        colour = nth_colour(index)
        if (spectra > 0).any():
            draw_many(axes, curves.periods_s, spectra, None, colour if len(groups) > 1 else GREY)
        label = f"median of {len(spectra)}: {component}"
        if len(curves.dampings) > 1:
            label += f", {percent(damping)}"
        axes.plot(
            curves.periods_s,
            np.median(spectra, axis=0),
            label=label,
            color=colour,
            linestyle=nth_dash(curves.dampings.index(damping)),
            linewidth=2.2,
            marker=curves.marker,
        )


def _title(curves: _Curves) -> str:
    components = ", ".join(sorted(set(curves.columns["component"])))
    title = f"{components}; {curves.caption}"
    if "simulated" in curves.columns["provenance"]:
        return f"SIMULATED records: {title}"
    return title


def _draw_spectra(axes: Axes, curves: _Curves, scale: str) -> None:
    if _can_be_named(len(curves.ordinates), curves.dampings):
        _draw_named(axes, curves)
    else:
        _draw_crowd(axes, curves)
    spectrum_axes(axes, _LABELS[curves.kind], scale)
    axes.set_title(_title(curves))
    # The legend takes the corner that the curves leave empty.
    falls_with_period = curves.kind in ("psa", "sa")
    if not falls_with_period:
        axes.legend(loc="lower right", fontsize=8)
    elif scale.lower() == "log":
        axes.legend(loc="lower left", fontsize=8)
    else:
        axes.legend(loc="upper right", fontsize=8)


@styled
def plot_spectra(spectra: Spectra, ax: UserAxes = None, *, axes: str = "log") -> Figure:
    """Each spectrum by name, on a fine grid; or past seven records, all with their medians.

    `spectra` is what `compute_spectra` returns. `ax` is the Matplotlib axes to draw on, and
    `axes` makes them "log" or "linear".

    >>> import shakespec
    >>> figure = plot_spectra(shakespec.compute_spectra(shakespec.example_record()))
    >>> figure.axes[0].get_ylabel()
    'PSA (g)'
    """
    curves = _curves_of_result(spectra)
    return draw_panels([partial(_draw_spectra, curves=curves, scale=axes)], ax)
