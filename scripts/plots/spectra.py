"""Pictures of records' spectra."""

import math
from functools import partial
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline import Spectra
from pipeline.units import FloatArray

from .accepting import checked_scale
from .curves import LABELS, Curves, curves_of
from .framing import Frame, Limits
from .style import (
    DASHES,
    GREY,
    Layout,
    LineStyle,
    UserAxes,
    draw_many,
    draw_panels,
    nth_colour,
    nth_dash,
    spectrum_axes,
    styled,
)

if TYPE_CHECKING:
    import pandas as pd

_FALLING_WITH_PERIOD = ("psa_g", "sa_g", "sa_avg_g", "yield_g")
_RISING_WITH_PERIOD = ("psv_cm_s", "sd_cm", "sv_cm_s", "sd_inelastic_cm", "energy_m2_s2")


def _median(spectra: FloatArray) -> FloatArray:
    """At each period, the median of the rows that have a value there."""
    medians = np.full(spectra.shape[1], np.nan)
    is_covered = ~np.isnan(spectra).all(axis=0)
    medians[is_covered] = np.nanmedian(spectra[:, is_covered], axis=0)
    return medians


def _abscissae(curves: Curves) -> FloatArray:
    """Fourier amplitudes go against frequency, in Hz, and all else against period."""
    return 1 / curves.periods_s if curves.prefix == "eas_cm_s" else curves.periods_s


def label_of(curves: Curves, row: int, variant: str) -> str:
    # The space is there because a legend skips a label that begins with an underscore.
    return f" {curves.columns['record_id'][row][:60]}, {curves.component(row)}{variant}"


def _draw_named(axes: Axes, curves: Curves) -> None:
    """Give each record or channel a colour, and each damping or inelastic case a dash."""
    styles_taken = len(axes.lines)  # by what is on a user's axes already
    record_ids = list(dict.fromkeys(curves.columns["record_id"]))
    variants = list(dict.fromkeys(curves.variants))
    for row, (spectrum, variant) in enumerate(zip(curves.ordinates, curves.variants, strict=True)):
        record = styles_taken + record_ids.index(curves.columns["record_id"][row])
        style = LineStyle(color=nth_colour(record), linestyle=nth_dash(record))
        if len(variants) > 1:
            style["linestyle"] = nth_dash(variants.index(variant))
        if len(record_ids) == 1 and len(variants) > len(DASHES):
            style["color"] = nth_colour(record + variants.index(variant))
        axes.plot(
            _abscissae(curves),
            spectrum,
            label=label_of(curves, row, variant),
            linewidth=1.2,
            marker=curves.marker,
            **style,
        )


def _draw_crowd(axes: Axes, curves: Curves) -> None:
    """Draw a median for each component, damping and inelastic case, which are never mixed."""
    components = [curves.component(row) for row in range(len(curves.ordinates))]
    variants = list(dict.fromkeys(curves.variants))
    groups = list(product(dict.fromkeys(components), variants))
    for index, (component, variant) in enumerate(groups):
        in_group = (np.array(components) == component) & (np.array(curves.variants) == variant)
        spectra = curves.ordinates[in_group]
        if not len(spectra):
            continue
        colour = nth_colour(index)
        if (spectra > 0).any():
            draw_many(axes, _abscissae(curves), spectra, None, colour if len(groups) > 1 else GREY)
        axes.plot(
            _abscissae(curves),
            _median(spectra),
            label=f"median of {len(spectra)}: {component}{variant}",
            color=colour,
            linestyle=nth_dash(variants.index(variant)),
            linewidth=2.2,
            marker=curves.marker,
        )


def _draw_spectra(axes: Axes, curves: Curves, scale: str) -> None:
    if curves.can_be_named:
        _draw_named(axes, curves)
    else:
        _draw_crowd(axes, curves)
    spectrum_axes(axes, LABELS[curves.prefix], scale)
    if curves.prefix == "eas_cm_s":
        axes.set_xlabel("Frequency (Hz)")
    axes.set_title(curves.title)
    # The legend takes the corner that the curves leave empty.
    if curves.prefix in _RISING_WITH_PERIOD:
        axes.legend(loc="lower right", fontsize=8)
    elif curves.prefix not in _FALLING_WITH_PERIOD:
        axes.legend(loc="best", fontsize=8)
    elif scale == "log":
        axes.legend(loc="lower left", fontsize=8)
    else:
        axes.legend(loc="upper right", fontsize=8)


@styled
def plot_spectra(
    spectra: "Spectra | pd.DataFrame",
    ax: UserAxes = None,
    *,
    axes: str = "log",
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Figure:
    """Each spectrum by name, on a fine grid; or past seven records, all with their medians.

    `spectra` is what `compute_spectra` returns. Any rows of its table, or of a flatfile, serve
    too, and are drawn at the table's periods. Each kind of spectrum has a panel. `ax` is the
    Matplotlib axes to draw on, or a list of them, and `axes` makes them "log" or "linear".
    `title` heads the picture; `xlim` and `ylim` are the limits of its axes.

    >>> import shakespec
    >>> figure = plot_spectra(shakespec.compute_spectra(shakespec.example_record()))
    >>> figure.axes[0].get_ylabel()
    'PSA (g)'
    """
    scale = checked_scale(axes)
    frame = Frame(title, xlim, ylim)
    all_curves = curves_of(spectra, "plot_spectra")
    panels = [partial(_draw_spectra, curves=curves, scale=scale) for curves in all_curves]
    layout = Layout()
    if len(panels) > 1:
        layout = Layout((11, 3.8 * math.ceil(len(panels) / 2)), columns=2)
    return frame.around(draw_panels(panels, ax, layout=layout), ax)
