"""Pictures of a training and of a prediction."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from nets.models.card import Card, unit_of
from pipeline.tables.columns import period_columns

from ..console.terminal import cell
from .records import draw_many
from .style import COLOURS, GREY, line_style, log_axis, new_figure, spectrum_axes

if TYPE_CHECKING:
    from nets import Fit

_NAMED_SCENARIOS = 7


def _title(card: Card) -> str:
    return card.name + " (trained on SIMULATED records)" * bool(card.data.get("simulated"))


def training_figure(fit: "Fit") -> Figure:
    card, test = fit.model.card, fit.tables["test"]
    figure, grid = new_figure(1, 1 + bool(fit.curves), (10, 4), squeeze=False)
    if fit.curves:
        axes = grid[0, 0]
        for index, (name, curve) in enumerate(fit.curves.items()):
            axes.plot(
                np.arange(len(curve)) + 1, curve, label=name.replace("_", " "), **line_style(index)
            )
        if card.kind == "shape-network":
            kept = np.nanargmin(fit.curves["validation_loss"]) + 1
            axes.axvline(kept, color=GREY, linewidth=1, label="weights kept")
        log_axis(axes, "x", "Epoch")
        axes.set_ylabel("Loss")
        axes.legend()
    axes = grid[0, -1]
    observed, predicted = (
        np.stack([test[f"{name}_shape_{each:g}"] for each in card.periods_s], axis=1)
        for name in ("observed", "predicted")
    )
    if (observed > 0).any():
        draw_many(axes, card.periods_s, observed, f"{len(observed)} test records")
        for index, (name, shapes) in enumerate((("observed", observed), ("predicted", predicted))):
            mean = np.nanmean(np.where(np.isnan(observed), np.nan, shapes), axis=0)
            axes.plot(card.periods_s, mean, linewidth=2, label=f"mean {name}", **line_style(index))
        spectrum_axes(axes, "PSA / PGA")
        axes.legend()
    figure.suptitle(_title(card))
    return figure


def _scenario_label(card: Card, columns: dict[str, Any], row: int) -> str:
    given = [each for each in card.inputs if each.name in columns and cell(columns[each.name][row])]
    names = (
        each.name.removesuffix("_kg_m3").removesuffix("_m_s").removesuffix("_km") for each in given
    )
    return ", ".join(
        f"{name} {cell(columns[each.name][row])} {each.unit}".strip()
        for name, each in zip(names, given, strict=True)
    )


def _peaks_figure(card: Card, columns: dict[str, Any]) -> Figure:
    names = [name for name in card.outputs if name in columns]
    figure, grid = new_figure(len(names), 1, (7.5, 1.5 + 2 * len(names)), squeeze=False)
    for axes, name in zip(grid[:, 0], names, strict=True):
        axes.plot(np.arange(len(columns[name])) + 1, columns[name], "o", color=COLOURS[0])
        axes.set(xlabel="Scenario", ylabel=f"{name} ({unit_of(name)})", ylim=(0, None))
        axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    figure.suptitle(_title(card))
    return figure


def prediction_figure(card: Card, columns: dict[str, Any]) -> Figure:
    if not card.periods_s:
        return _peaks_figure(card, columns)
    in_g = bool(period_columns(columns, "psa_g"))
    ordinates = period_columns(columns, "psa_g" if in_g else "shape")
    periods_s = list(ordinates)
    spectra = np.stack([columns[name] for name in ordinates.values()], axis=1)
    figure, axes = new_figure()
    if len(spectra) > _NAMED_SCENARIOS:
        draw_many(axes, periods_s, spectra, f"{len(spectra)} scenarios")
    else:
        for row, spectrum in enumerate(spectra):
            label = _scenario_label(card, columns, row)
            axes.plot(periods_s, spectrum, linewidth=2, label=label, **line_style(row))
    if len(spectra) == 1 and f"sigma_ln_{periods_s[0]:g}" in columns:
        spread = np.exp([columns[f"sigma_ln_{each:g}"][0] for each in periods_s])
        band = (spectra[0] / spread, spectra[0] * spread)
        axes.fill_between(
            periods_s, *band, color=COLOURS[0], alpha=0.18, linewidth=0, label="±1 sigma"
        )
    spectrum_axes(axes, "PSA (g)" if in_g else "PSA / PGA")
    axes.set_title(
        ", ".join(filter(None, [_title(card), card.component, f"{100 * card.damping:g}% damping"]))
    )
    axes.legend(loc="lower left", fontsize=8)
    return figure
