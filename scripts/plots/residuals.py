"""Pictures of how models miss."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nets import Evaluation
from nets.data.examples import known_mean
from nets.scoring.comparison import spectra_of
from pipeline.tables.columns import numbers, texts

from .style import (
    Panel,
    draw_panels,
    line_style,
    log_axis,
    spectrum_axes,
    styled,
)

# What residuals are set against: the first column of each group that the table has.
_AGAINST = (
    {"magnitude": "Magnitude"},
    {
        "rjb_km": "Rjb (km)",
        "rhypo_km": "Hypocentral distance (km)",
        "repi_km": "Epicentral distance (km)",
    },
    {"vs30_m_s": "Vs30 (m/s)", "vs_m_s": "Vs (m/s)"},
)
# Each panel's label, and its scores with their lines' widths.
_BY_PERIOD = {
    "Rms ln error": {"rms_ln": 1.5},
    "Bias, ln(observed / predicted)": {"bias_ln": 1.5},
    "Tau (thin) and phi (thick), ln": {"tau_ln": 0.8, "phi_ln": 2.0},
}
_EXAMPLES = {"Good": 0.1, "Typical": 0.5, "Poor": 0.9}
_MARKERS = "osD^vPX"


def _quantity(result: Evaluation, model: str) -> str:
    own = result.residuals[model]
    return "psa_g" if "psa_g" in own else next(iter(own))


def _draw_against(axes: Any, result: Evaluation, choices: dict[str, str]) -> None:
    known = [name for name in choices if not np.isnan(numbers(result.table, name)).all()]
    if not known:
        axes.set_axis_off()
        return
    x = numbers(result.table, known[0])
    x = x if known[0] == "magnitude" else np.maximum(x, 0.5)
    for index, model in enumerate(result.residuals):
        quantity = _quantity(result, model)
        y = known_mean(result.residuals[model][quantity], axis=1)
        rows = np.flatnonzero(~np.isnan(x + y))
        style = line_style(index)
        if index == 0:
            axes.plot(x[rows], y[rows], ".", color=style["color"], markersize=2.5, alpha=0.3)
        bins = [own for own in np.array_split(rows[np.argsort(x[rows])], 8) if len(own)]
        centres = [[np.median(x[own]) for own in bins], [y[own].mean() for own in bins]]
        marker = _MARKERS[index % len(_MARKERS)]
        axes.plot(*centres, marker=marker, markersize=4, label=f" {model} ({quantity})", **style)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set(xlabel=choices[known[0]], ylabel="Mean ln(observed / predicted)")
    if known[0] != "magnitude":
        log_axis(axes, "x", choices[known[0]])


def _draw_by_period(axes: Any, result: Evaluation, label: str, widths: dict[str, float]) -> None:
    for index, model in enumerate(result.scores):
        if by_period := result.scores[model][_quantity(result, model)].get("by_period"):
            for name, width in widths.items():
                axes.plot(result.periods_s, by_period[name], linewidth=width, **line_style(index))
    log_axis(axes, "x", "Period (s)")
    axes.set_ylabel(label)


def _draw_example(axes: Any, result: Evaluation, word: str, share: float) -> None:
    """The record that the first model of spectra fits worse than `share` of the others."""
    examples, spectra, rows = spectra_of(result)
    assert examples is not None
    first = next(iter(spectra))
    quantity = _quantity(result, first)
    errors = known_mean(result.residuals[first][quantity][rows] ** 2, axis=1)
    ranked = np.argsort(errors)[: max(1, np.count_nonzero(~np.isnan(errors)))]
    row = ranked[int(share * len(ranked))]
    pga_g = examples.pga_g[row] if quantity == "psa_g" else 1
    observed = examples.psa_g[row] if quantity == "psa_g" else examples.shape[row]
    axes.plot(result.periods_s, observed, color="black", linewidth=1.8, label="observed")
    for index, model in enumerate(result.scores):
        if predicted := spectra.get(model):
            direct = quantity == "psa_g" and "psa_g" in result.residuals[model]
            values = predicted.psa_g[row] if direct else predicted.shape[row] * pga_g
            axes.plot(result.periods_s, values, **line_style(index))
    label = "PSA (g); shapes times the observed PGA" if quantity == "psa_g" else "PSA / PGA"
    spectrum_axes(axes, label)
    name = texts(result.table, "record_id")[rows[row]][:32] or f"row {rows[row] + 1}"
    axes.set_title(f"{word} fit: {name}")
    axes.legend()


@styled
def plot_evaluation(evaluation: Evaluation, ax: Any = None) -> Figure:
    """Residuals against magnitude, distance and site; errors by period; and three records.

    >>> import shakespec
    >>> table = shakespec.load_model("bssa14").predict(magnitude=[6, 7], rjb_km=10, vs30_m_s=400)
    >>> plot_evaluation(shakespec.evaluate(["crustal"], table)).axes[0].get_xlabel()
    'Magnitude'
    """
    panels: list[Panel] = [
        partial(_draw_against, result=evaluation, choices=choices) for choices in _AGAINST
    ]
    if spectra_of(evaluation)[1] and len(evaluation.periods_s) > 1:
        for label, widths in _BY_PERIOD.items():
            panels.append(partial(_draw_by_period, result=evaluation, label=label, widths=widths))
        for word, share in _EXAMPLES.items():
            panels.append(partial(_draw_example, result=evaluation, word=word, share=share))
    simulated = (texts(evaluation.table, "provenance") == "simulated").any()
    title = "SIMULATED data" if simulated else ""
    figure = draw_panels(panels, ax, title, 3, (12, 0.6 + 3.4 * len(panels) / 3))
    if ax is None:
        entries = [axes.get_legend_handles_labels() for axes in figure.axes[:3]]
        handles, labels = max(entries, key=lambda entry: len(entry[0]))
        figure.legend(handles, labels, loc="outside lower center", ncols=4)
    else:
        np.array(ax, dtype=object).flat[0].legend()
    return figure
