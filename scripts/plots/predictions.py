"""Pictures of what a model predicts."""

import textwrap
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nets.models.card import unit_of
from pipeline.display import cell
from pipeline.errors import InputError
from pipeline.tables.columns import numbers, period_columns
from pipeline.units import FloatArray

from .accepting import as_table, wrong_kind
from .framing import Frame, Limits
from .style import (
    COLOURS,
    TRAINED_ON_SIMULATED,
    Layout,
    UserAxes,
    draw_many,
    draw_panels,
    line_style,
    percent,
    spectrum_axes,
    styled,
)

if TYPE_CHECKING:
    import pandas as pd

_Prediction = Mapping[str, Any]  # its columns by name, with a row for each scenario
_Labels = Mapping[str, Any]  # what `nets.models.model.labels_of` says of its model

_NAMED_SCENARIOS = len(COLOURS)
_LABEL_CHARACTERS = 95  # to a line
_PEAKS = ("pga_g", "pgv_cm_s", "pgd_cm", "pgv_pga_s")
_USUAL_INPUTS = ("magnitude", "rjb_km", "rhypo_km", "vs30_m_s", "vs_m_s", "mechanism")
_SPECTRUM_LABELS = {"psa_g": "PSA (g)", "shape": "PSA / PGA"}  # the first that is there is drawn


def _scenario_label(prediction: _Prediction, inputs: Sequence[str], row: int) -> str:
    """Such as "magnitude 7, rjb 10 km"."""
    phrases = []
    for name in inputs:
        if name not in prediction or name.endswith(("_latitude", "_longitude")):
            continue
        amount = cell(prediction[name][row])
        if amount:
            bare_name = name.removesuffix("_kg_m3").removesuffix("_m_s").removesuffix("_km")
            phrases.append(f"{bare_name} {amount} {unit_of(name)}".strip())
    for place, label in (("station", "site"), ("event", "epicentre")):
        names = [f"{place}_latitude", f"{place}_longitude"]
        if all(name in inputs and name in prediction for name in names):
            latitude, longitude = (prediction[name][row] for name in names)
            if not np.isnan(latitude + longitude):
                phrases.append(f"{label} {latitude:.3f},{longitude:.3f}")
    return textwrap.fill(", ".join(phrases), _LABEL_CHARACTERS)


def _draw_peak(axes: Axes, name: str, peaks: FloatArray) -> None:
    axes.plot(np.arange(len(peaks)) + 1, peaks, "o", color=COLOURS[0])
    axes.set(xlabel="Scenario", ylabel=f"{name} ({unit_of(name)})", ylim=(0, None))
    axes.locator_params("x", integer=True, min_n_ticks=1)


def _draw_sigma_band(
    axes: Axes, prediction: _Prediction, periods_s: list[float], median: FloatArray
) -> None:
    """Shade ±1 sigma about a lone scenario, in the colour of the line that was drawn last."""
    factor = np.exp([prediction[f"sigma_ln_{period_s:g}"][0] for period_s in periods_s])
    axes.fill_between(
        periods_s,
        median / factor,
        median * factor,
        color=axes.lines[-1].get_color(),
        alpha=0.18,
        linewidth=0,
        label="±1 sigma",
    )


def _draw_spectra(axes: Axes, prediction: _Prediction, inputs: Sequence[str], prefix: str) -> None:
    ordinates = period_columns(prediction, prefix)
    periods_s = list(ordinates)
    spectra = np.stack([prediction[name] for name in ordinates.values()], axis=1)
    if len(spectra) > _NAMED_SCENARIOS:
        draw_many(axes, periods_s, spectra, f"{len(spectra)} scenarios")
    else:
        styles_taken = len(axes.lines)  # by what is on a user's axes already
        for row, spectrum in enumerate(spectra):
            label = _scenario_label(prediction, inputs, row)
            style = line_style(styles_taken + row)
            axes.plot(periods_s, spectrum, linewidth=2, label=label, **style)
    if len(spectra) == 1 and f"sigma_ln_{periods_s[0]:g}" in prediction:
        _draw_sigma_band(axes, prediction, periods_s, spectra[0])
    spectrum_axes(axes, _SPECTRUM_LABELS[prefix])
    axes.legend(loc="lower left", fontsize=8)


def _model_title(prediction: _Prediction, labels: _Labels) -> str:
    title = labels.get("model", "Prediction")
    provenance = prediction.get("provenance", [])
    if len(provenance) and provenance[0] == "simulated":
        title += TRAINED_ON_SIMULATED
    return title


def _spectra_figure(prediction: _Prediction, labels: _Labels, prefix: str, ax: UserAxes) -> Figure:
    title = _model_title(prediction, labels)
    if labels.get("component"):
        title += f", {labels['component']}"
    if "damping" in labels:
        title += f", {percent(labels['damping'])} damping"
    inputs = labels.get("inputs", _USUAL_INPUTS)
    panel = partial(_draw_spectra, prediction=prediction, inputs=inputs, prefix=prefix)
    return draw_panels([panel], ax, title)


def _peaks_figure(prediction: _Prediction, labels: _Labels, ax: UserAxes) -> Figure:
    inputs = labels.get("inputs", _USUAL_INPUTS)
    lone_ordinates = period_columns(prediction, "psa_g").values()
    candidates = dict.fromkeys([*_PEAKS, *lone_ordinates, *labels.get("outputs", [])])
    names = [name for name in candidates if name in prediction and name not in inputs]
    if not names:
        raise InputError("the table holds no predicted spectrum or peak to plot")
    panels = [partial(_draw_peak, name=name, peaks=prediction[name]) for name in names]
    layout = Layout((7.5, 1.5 + 2 * len(names)))
    return draw_panels(panels, ax, _model_title(prediction, labels), layout)


@styled
def prediction_figure(prediction: _Prediction, labels: _Labels, ax: UserAxes = None) -> Figure:
    """`plot_prediction` of arrays by name, for the command, which does without pandas."""
    for prefix in _SPECTRUM_LABELS:
        if len(period_columns(prediction, prefix)) > 1:
            return _spectra_figure(prediction, labels, prefix, ax)
    return _peaks_figure(prediction, labels, ax)


def _columns_of(table: "pd.DataFrame") -> _Prediction:
    """The table's columns as arrays. Those that are drawn must hold numbers."""
    if table.empty:
        raise InputError("the prediction has no rows to plot")
    columns = {str(name): np.asarray(table[name]) for name in table}
    drawn_names = [name for name in _PEAKS if name in table]
    for prefix in _SPECTRUM_LABELS:
        drawn_names += period_columns(table, prefix).values()
    return columns | {name: numbers(table, name) for name in drawn_names}


def plot_prediction(
    prediction: "pd.DataFrame",
    ax: UserAxes = None,
    *,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Figure:
    """The spectra or peaks of a prediction; a lone scenario gets ±1 sigma.

    `prediction` is what `Model.predict` returns, or some of its rows. `ax` is the Matplotlib axes
    to draw on, or a list with one for each peak.
    `title` heads the picture; `xlim` and `ylim` are the limits of its axes.

    >>> import shakespec
    >>> prediction = shakespec.load_model("crustal").predict(magnitude=7, rjb_km=10, vs30_m_s=400)
    >>> plot_prediction(prediction).axes[0].get_title()
    'crustal, rotd50, 5% damping'
    """
    table = as_table(prediction)
    if table is None:
        raise wrong_kind("plot_prediction", "the table that Model.predict returns", prediction)
    figure = prediction_figure(_columns_of(table), getattr(prediction, "attrs", {}), ax)
    return Frame(title, xlim, ylim).around(figure, ax)
