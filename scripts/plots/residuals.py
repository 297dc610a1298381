"""Pictures of how models miss."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from nets.data.examples import known_mean
from pipeline.tables.columns import numbers, texts

from .style import line_style, log_axis, new_figure, spectrum_axes

if TYPE_CHECKING:
    from nets import Evaluation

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
_MARKERS = "osD^vPX"


def _quantity(result: "Evaluation", model: str) -> str:
    own = result.residuals[model]
    return "psa_g" if "psa_g" in own else next(iter(own))


def _draw_against(axes: Any, result: "Evaluation", choices: dict[str, str]) -> None:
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


def _draw_by_period(row: Any, result: "Evaluation") -> None:
    for index, model in enumerate(result.scores):
        if by_period := result.scores[model][_quantity(result, model)].get("by_period"):
            style = line_style(index)
            row[0].plot(result.periods_s, by_period["rms_ln"], **style)
            row[1].plot(result.periods_s, by_period["bias_ln"], **style)
            row[2].plot(result.periods_s, by_period["tau_ln"], linewidth=0.8, **style)
            row[2].plot(result.periods_s, by_period["phi_ln"], linewidth=2, **style)
    labels = ("Rms ln error", "Bias, ln(observed / predicted)", "Tau (thin) and phi (thick), ln")
    for axes, label in zip(row, labels, strict=True):
        log_axis(axes, "x", "Period (s)")
        axes.set_ylabel(label)


def _draw_spectra(row: Any, result: "Evaluation") -> None:
    """The records that the first model of spectra fits well, typically and badly."""
    first = next(iter(result._spectra))
    quantity, examples = _quantity(result, first), result._examples
    errors = known_mean(result.residuals[first][quantity] ** 2, axis=1)
    ranked = np.argsort(errors)[: np.count_nonzero(~np.isnan(errors))]
    assert examples is not None
    for axes, share, word in zip(row, (0.1, 0.5, 0.9), ("Good", "Typical", "Poor"), strict=True):
        at = ranked[int(share * len(ranked))]
        pga_g = examples.pga_g[at] if quantity == "psa_g" else 1
        observed = examples.psa_g[at] if quantity == "psa_g" else examples.shape[at]
        axes.plot(result.periods_s, observed, color="black", linewidth=1.8, label="observed")
        for index, model in enumerate(result.scores):
            if own := result._spectra.get(model):
                direct = quantity == "psa_g" and "psa_g" in result.residuals[model]
                values = own.psa_g[at] if direct else own.shape[at] * pga_g
                axes.plot(result.periods_s, values, **line_style(index))
        spectrum_axes(
            axes, "PSA (g); shapes times the observed PGA" if quantity == "psa_g" else "PSA / PGA"
        )
        axes.set_title(
            f"{word} fit: {texts(result.table, 'record_id')[at][:32] or f'row {at + 1}'}"
        )
    row[0].legend()


def evaluation_figure(result: "Evaluation") -> Figure:
    rows = 3 if result._spectra and len(result.periods_s) > 1 else 1
    figure, grid = new_figure(rows, 3, (12, 0.6 + 3.4 * rows), squeeze=False)
    for axes, choices in zip(grid[0], _AGAINST, strict=True):
        _draw_against(axes, result, choices)
    if rows > 1:
        _draw_by_period(grid[1], result)
        _draw_spectra(grid[2], result)
    entries = max(
        (axes.get_legend_handles_labels() for axes in grid[0]), key=lambda own: len(own[0])
    )
    simulated = "SIMULATED data" * bool((texts(result.table, "provenance") == "simulated").any())
    figure.legend(*entries, loc="outside upper center", ncols=4, title=simulated)
    return figure
