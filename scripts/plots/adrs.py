"""Spectral acceleration against spectral displacement, as the capacity spectrum method has it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline import Spectra
from pipeline.errors import InputError
from pipeline.units import GAL_PER_G, FloatArray

from .curves import Curves, curves_of
from .framing import Frame, Limits
from .spectra import label_of
from .style import GREY, UserAxes, draw_panels, nth_colour, nth_dash, styled

if TYPE_CHECKING:
    import pandas as pd

_RAY_PERIODS_S = (0.2, 0.5, 1, 2, 4)
# PSA in g is each of these spectra times this power of ω, times this factor.
_TO_PSA_G = {"psa_g": (0, 1), "psv_cm_s": (1, 1 / GAL_PER_G), "sd_cm": (2, 1 / GAL_PER_G)}

Demand = tuple[Curves, FloatArray]  # accelerations in g; and displacements in cm, (row, period)


def _cm_per_g(periods_s: FloatArray | float) -> FloatArray | float:
    """A linear spring's stretch for each g of its force."""
    return GAL_PER_G * (periods_s / (2 * np.pi)) ** 2


def _elastic_demand(by_prefix: dict[str, Curves]) -> Demand:
    for prefix, (power, factor) in _TO_PSA_G.items():
        if prefix in by_prefix:
            curves = by_prefix[prefix]
            psa_g = factor * curves.ordinates * (2 * np.pi / curves.periods_s) ** power
            return replace(curves, ordinates=psa_g), psa_g * _cm_per_g(curves.periods_s)
    raise InputError("acceleration against displacement needs spectra of the kind psa, psv or sd")


def _inelastic_demands(by_prefix: dict[str, Curves]) -> list[Demand]:
    """Yield strength against peak displacement (Chopra and Goel, 1999)."""
    demands = []
    if "yield_g" in by_prefix:
        strengths = by_prefix["yield_g"]
        yields_cm = strengths.ordinates * _cm_per_g(strengths.periods_s)
        demands.append((strengths, strengths.columns["ductility"][:, None] * yields_cm))
    if "sd_inelastic_cm" in by_prefix and "ductility" in by_prefix:
        peaks = by_prefix["sd_inelastic_cm"]
        yields_cm = peaks.ordinates / by_prefix["ductility"].ordinates
        strengths = replace(peaks, ordinates=yields_cm / _cm_per_g(peaks.periods_s))
        demands.append((strengths, peaks.ordinates))
    return demands


def _draw_rays(axes: Axes) -> None:
    """An elastic oscillator of one period lies on a straight line from the origin."""
    most_cm = axes.get_xlim()[1]
    most_g = axes.get_ylim()[1]
    for period_s in _RAY_PERIODS_S:
        end_g = min(most_g, most_cm / float(_cm_per_g(period_s)))
        end_cm = end_g * float(_cm_per_g(period_s))
        axes.plot([0, end_cm], [0, end_g], color=GREY, linewidth=0.6, zorder=1)
        place = (0.96 * end_cm, 0.96 * end_g)
        axes.annotate(f"{period_s:g} s", place, color="#555555", fontsize=8, ha="center")


def _draw_demands(axes: Axes, demands: list[Demand]) -> None:
    elastic, _ = demands[0]
    record_ids = list(dict.fromkeys(elastic.columns["record_id"]))
    variants = list(dict.fromkeys(name for curves, _ in demands for name in curves.variants))
    for curves, displacements_cm in demands:
        for row, variant in enumerate(curves.variants):
            record = record_ids.index(curves.columns["record_id"][row])
            dash = variants.index(variant)
            axes.plot(
                displacements_cm[row],
                curves.ordinates[row],
                label=label_of(curves, row, variant),
                color=nth_colour(record if len(record_ids) > 1 else dash),
                linestyle=nth_dash(dash),
                linewidth=1.2,
                marker=curves.marker,
            )
    label = "PSA (g)" if len(demands) == 1 else "PSA, or yield strength (g)"
    axes.set(xlabel="Peak displacement (cm)", ylabel=label, xlim=(0, None), ylim=(0, None))
    last, _ = demands[-1]
    titles = [last.title] if last.title.startswith(elastic.title) else [elastic.title, last.title]
    axes.set_title("\n".join(titles))
    axes.legend(loc="upper right", bbox_to_anchor=(1, 0.94), fontsize=8)


@styled
def plot_adrs(
    spectra: "Spectra | pd.DataFrame",
    ax: UserAxes = None,
    *,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Figure:
    """PSA against SD, with rays of equal period; and any inelastic strength against displacement.

    spectra: those of up to seven records, as `plot_spectra` takes them.
    ax: the Matplotlib axes to draw on.
    title, xlim, ylim: head the picture, and limit its axes.

    >>> import shakespec
    >>> plot_adrs(shakespec.compute_spectra(shakespec.example_record())).axes[0].get_xlabel()
    'Peak displacement (cm)'
    """
    frame = Frame(title, xlim, ylim)
    by_prefix = {curves.prefix: curves for curves in curves_of(spectra, "plot_adrs")}
    demands = [_elastic_demand(by_prefix), *_inelastic_demands(by_prefix)]
    if not all(curves.can_be_named for curves, _ in demands):
        raise InputError("acceleration against displacement is drawn for up to seven records")

    def draw(axes: Axes) -> None:
        _draw_demands(axes, demands)
        frame.around(axes.figure.figure, axes)
        _draw_rays(axes)

    return draw_panels([draw], ax)
