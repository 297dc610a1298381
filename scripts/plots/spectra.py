"""Pictures of records' spectra, and of a target."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pipeline import Spectra, Target
from pipeline.batch.rereading import spectra_to_draw
from pipeline.batch.spectra import columns_of
from pipeline.design.targets.target import sigma_ln, traits_of
from pipeline.errors import InputError

from .style import COLOURS, DASHES, GREY, draw_many, draw_panels, spectrum_axes, styled, wrapped

_LABELS = {
    "psa": "PSA (g)",
    "sa": "SA (g)",
    "psv": "PSV (cm/s)",
    "sd": "SD (cm)",
    "eas": "Fourier amplitude (cm/s)",
}
_NAMED_RECORDS, _NAMED_LINES = 7, 21


def _component(columns: dict[str, Any], row: int) -> str:
    if columns["orientation"][row] == "vertical":
        return "vertical"
    return {"as-recorded": "one horizontal"}.get(own := columns["component"][row], own)


def _draw_each(axes: Any, result: Spectra) -> None:
    """A colour for each record or channel, and a dash for each damping."""
    columns, dampings = columns_of(result), result.settings.dampings
    periods_s, spectra = spectra_to_draw(result, fine=True)
    first = len(axes.lines)  # on a user's axes, carry on from the colours that are taken
    for row, (name, spectrum) in enumerate(zip(columns["record_id"], spectra, strict=True)):
        record, damping = divmod(row, len(dampings))
        about = [name[:60], _component(columns, row)]
        if len(dampings) > 1:
            about.append(f"{100 * dampings[damping]:g}%")
        axes.plot(
            periods_s,
            spectrum,
            label=f" {', '.join(about)}",
            color=COLOURS[(first + record) % len(COLOURS)],
            linestyle=DASHES[(damping if len(dampings) > 1 else first + record) % len(DASHES)],
            linewidth=1.2,
            marker="o" if len(periods_s) < 10 else "",
        )


def _draw_crowd(axes: Any, result: Spectra) -> None:
    """A median for each component and damping, which are never mixed."""
    columns, dampings = columns_of(result), result.settings.dampings
    periods_s, spectra = spectra_to_draw(result, fine=False)
    components = np.array([_component(columns, row) for row in range(len(spectra))])
    kinds = [(own, each) for own in dict.fromkeys(components.tolist()) for each in dampings]
    for index, (component, damping) in enumerate(kinds):
        own = spectra[(components == component) & (columns["damping"] == damping)]
        colour = COLOURS[index % len(COLOURS)]
        if (own > 0).any():
            draw_many(axes, periods_s, own, None, colour if len(kinds) > 1 else GREY)
        label = f"median of {len(own)}: {component}"
        if len(dampings) > 1:
            label += f", {100 * damping:g}%"
        style = {"color": colour, "linestyle": DASHES[dampings.index(damping) % len(DASHES)]}
        marker = "o" if len(periods_s) < 10 else ""
        axes.plot(periods_s, np.median(own, axis=0), label=label, marker=marker, lw=2.2, **style)


def _draw_spectra(axes: Any, result: Spectra, scale: str) -> None:
    columns, settings = columns_of(result), result.settings
    count = len(columns["record_id"])
    is_few = count <= min(_NAMED_LINES, _NAMED_RECORDS * len(settings.dampings))
    (_draw_each if is_few else _draw_crowd)(axes, result)
    spectrum_axes(axes, _LABELS[settings.kind], scale)
    dampings = ", ".join(f"{100 * each:g}%" for each in settings.dampings)
    simulated = "SIMULATED records: " if "simulated" in columns["provenance"] else ""
    is_fourier = settings.kind == "eas"
    how = f"smoothed with b = {settings.smoothing:g}" if is_fourier else f"{dampings} damping"
    axes.set_title(f"{simulated}{', '.join(sorted(set(columns['component'])))}; {how}")
    falls = settings.kind in ("psa", "sa")
    corner = (
        "lower left"
        if falls and scale.lower() == "log"
        else "upper right"
        if falls
        else "lower right"
    )
    axes.legend(loc=corner, fontsize=8)


@styled
def plot_spectra(spectra: Spectra, ax: Any = None, *, axes: str = "log") -> Figure:
    """Each spectrum by name, on a fine grid; or past seven records, all with their medians.

    `axes` is "log" or "linear".

    >>> import shakespec
    >>> figure = plot_spectra(shakespec.compute_spectra(shakespec.example_record()))
    >>> figure.axes[0].get_ylabel()
    'PSA (g)'
    """
    if not columns_of(spectra)["record_id"]:
        raise InputError("there are no spectra to plot; see `refused`")
    return draw_panels([partial(_draw_spectra, result=spectra, scale=axes)], ax)


def _draw_target(axes: Any, target: Target, scale: str) -> None:
    ends_s = target.periods_s[0], min(target.periods_s[-1], max(10, 2 * target.periods_s[0]))
    periods_s = np.union1d(np.geomspace(*ends_s, 400), target.periods_s.clip(*ends_s))
    psa_g, traits = target.at(periods_s), traits_of(target)
    defined = periods_s <= traits.defined_to_s
    axes.plot(periods_s[defined], psa_g[defined], color="black", label="target")
    if not defined.all():
        axes.plot(periods_s[~defined], psa_g[~defined], ":", color="black", label="extended")
    if traits.condition_s:
        spread = np.exp(sigma_ln(target, periods_s))
        band = {"color": GREY, "alpha": 0.35, "linewidth": 0, "label": "±1 sigma"}
        axes.fill_between(periods_s, psa_g / spread, psa_g * spread, **band)
    about = filter(None, ["PSA (g)", target.component, f"{100 * target.damping:g}% damping"])
    spectrum_axes(axes, ", ".join(about), scale)
    axes.set_title(wrapped(target.name))
    axes.legend()


@styled
def plot_target(target: Target, ax: Any = None, *, axes: str = "log") -> Figure:
    """A target to 10 s, with its scatter if it is conditional. `axes` is "log" or "linear".

    >>> import shakespec
    >>> plot_target(shakespec.ec8_target(0.25, "C"), axes="linear").axes[0].get_xscale()
    'linear'
    """
    return draw_panels([partial(_draw_target, target=target, scale=axes)], ax)
