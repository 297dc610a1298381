"""Pictures of records' spectra."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline import Spectra
from pipeline.batch.rereading import spectra_to_draw
from pipeline.batch.result import columns_of
from pipeline.errors import InputError
from pipeline.tables.columns import (
    SPECTRUM_PREFIX,
    interpolated,
    listed,
    numbers,
    period_columns,
    texts,
)
from pipeline.units import FloatArray

from .accepting import as_table, checked_scale, wrong_kind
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

if TYPE_CHECKING:
    import pandas as pd

_LABELS = {
    "psa": "PSA (g)",
    "sa": "SA (g)",
    "psv": "PSV (cm/s)",
    "sd": "SD (cm)",
    "eas": "Fourier amplitude (cm/s)",
}
_NAMED_RECORDS = len(COLOURS)
_NAMED_LINES = 21  # as many as a legend has room for
_USUAL_DAMPING = 0.05  # of a table's rows that state none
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


def _kind_in(table: "pd.DataFrame") -> str:
    for kind in _LABELS:
        if period_columns(table, SPECTRUM_PREFIX[kind]):
            return kind
    raise InputError(
        f"the table has no spectrum, in columns such as psa_g_1; its columns are {listed(table)}"
    )


def _descriptions_in(table: "pd.DataFrame") -> dict[str, Any]:
    """The columns that say what each row is, with stand-ins for what a flatfile leaves out."""
    record_ids = texts(table, "record_id")
    return {
        "record_id": [name or f"row {row + 1}" for row, name in enumerate(record_ids)],
        "component": [component or "unknown component" for component in texts(table, "component")],
        "orientation": texts(table, "orientation"),
        "provenance": texts(table, "provenance"),
        "damping": np.nan_to_num(numbers(table, "damping"), nan=_USUAL_DAMPING),
    }


def _curves_of_table(table: "pd.DataFrame") -> _Curves:
    """A table's rows, in any order and selection, at the periods that it has."""
    kind = _kind_in(table)
    names = period_columns(table, SPECTRUM_PREFIX[kind])
    periods_s = np.array(list(names))
    ordinates = np.column_stack([numbers(table, name) for name in names.values()])
    if not (ordinates > 0).any():
        raise InputError("the table has no spectra to plot")
    # The rows of a merged flatfile have different periods, and would be drawn full of gaps.
    ordinates = interpolated(periods_s, ordinates, list(names))
    columns = _descriptions_in(table)
    dampings = sorted(set(columns["damping"].tolist()))
    caption = _damping_caption(dampings)
    if kind == "eas":
        caption = "smoothed"
    return _Curves(kind, periods_s, ordinates, columns, dampings, caption)


def _curves_of(spectra: object) -> _Curves:
    if isinstance(spectra, Spectra):
        return _curves_of_result(spectra)
    table = as_table(spectra)
    if table is None:
        raise wrong_kind("plot_spectra", "what compute_spectra returns, or its table", spectra)
    return _curves_of_table(table)


def _median(spectra: FloatArray) -> FloatArray:
    """At each period, the median of the rows that have a value there."""
    medians = np.full(spectra.shape[1], np.nan)
    is_covered = ~np.isnan(spectra).all(axis=0)
    medians[is_covered] = np.nanmedian(spectra[:, is_covered], axis=0)
    return medians


def _draw_named(axes: Axes, curves: _Curves) -> None:
    """Give each record or channel a colour, and each damping a dash."""
    styles_taken = len(axes.lines)  # by what is on a user's axes already
    record_ids = list(dict.fromkeys(curves.columns["record_id"]))
    for row, spectrum in enumerate(curves.ordinates):
        record_id = curves.columns["record_id"][row]
        record = record_ids.index(record_id)
        damping = curves.columns["damping"][row]
        # The space is there because a legend skips a label that begins with an underscore.
        label = f" {record_id[:60]}, {curves.component(row)}"
        dash = nth_dash(styles_taken + record)
        if len(curves.dampings) > 1:
            label += f", {percent(damping)}"
            dash = nth_dash(curves.dampings.index(damping))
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
        if not len(spectra):
            continue
        colour = nth_colour(index)
        if (spectra > 0).any():
            draw_many(axes, curves.periods_s, spectra, None, colour if len(groups) > 1 else GREY)
        label = f"median of {len(spectra)}: {component}"
        if len(curves.dampings) > 1:
            label += f", {percent(damping)}"
        axes.plot(
            curves.periods_s,
            _median(spectra),
            label=label,
            color=colour,
            linestyle=nth_dash(curves.dampings.index(damping)),
            linewidth=2.2,
            marker=curves.marker,
        )


def _title(curves: _Curves) -> str:
    components = ", ".join(sorted(set(curves.columns["component"])))
    title = f"{components}; {curves.caption}"
    for provenance in ("simulated", "artificial"):
        if provenance in curves.columns["provenance"]:
            title = f"{provenance.upper()} records: {title}"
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
    elif scale == "log":
        axes.legend(loc="lower left", fontsize=8)
    else:
        axes.legend(loc="upper right", fontsize=8)


@styled
def plot_spectra(
    spectra: "Spectra | pd.DataFrame", ax: UserAxes = None, *, axes: str = "log"
) -> Figure:
    """Each spectrum by name, on a fine grid; or past seven records, all with their medians.

    `spectra` is what `compute_spectra` returns. Any rows of its table, or of a flatfile, serve
    too, and are drawn at the table's periods. `ax` is the Matplotlib axes to draw on, and `axes`
    makes them "log" or "linear".

    >>> import shakespec
    >>> figure = plot_spectra(shakespec.compute_spectra(shakespec.example_record()))
    >>> figure.axes[0].get_ylabel()
    'PSA (g)'
    """
    scale = checked_scale(axes)
    return draw_panels([partial(_draw_spectra, curves=_curves_of(spectra), scale=scale)], ax)
