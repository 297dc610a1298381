"""Pictures of a training and of a prediction."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from nets.models.card import unit_of
from pipeline.display import cell
from pipeline.errors import InputError
from pipeline.tables.columns import period_columns

from .style import (
    COLOURS,
    GREY,
    Panel,
    draw_many,
    draw_panels,
    line_style,
    log_axis,
    spectrum_axes,
    styled,
)

if TYPE_CHECKING:
    import pandas as pd

    from nets import Fit

_NAMED_SCENARIOS = 7
_SIMULATED = " (trained on SIMULATED records)"
_PEAKS = ("pga_g", "pgv_cm_s", "pgd_cm", "pgv_pga_s")
_USUAL_INPUTS = ("magnitude", "rjb_km", "rhypo_km", "vs30_m_s", "vs_m_s", "mechanism")


def _draw_losses(axes: Any, fit: "Fit") -> None:
    for index, (name, curve) in enumerate(fit.curves.items()):
        epochs = np.arange(len(curve)) + 1
        axes.plot(epochs, curve, label=name.replace("_", " "), **line_style(index))
    if fit.model.card.kind == "shape-network":
        kept = np.nanargmin(fit.curves["validation_loss"]) + 1
        axes.axvline(kept, color=GREY, linewidth=1, label="weights kept")
    log_axis(axes, "x", "Epoch")
    axes.set_ylabel("Loss")
    axes.legend()


def _draw_test_shapes(axes: Any, fit: "Fit") -> None:
    periods_s, test = fit.model.card.periods_s, fit.tables["test"]
    if not test:
        axes.set(title="No records were held out", xticks=[], yticks=[])
        return
    observed, predicted = (
        np.stack([test[f"{name}_shape_{period_s:g}"] for period_s in periods_s], axis=1)
        for name in ("observed", "predicted")
    )
    if (observed > 0).any():
        draw_many(axes, periods_s, observed, f"{len(observed)} test records")
        for index, (name, shapes) in enumerate((("observed", observed), ("predicted", predicted))):
            mean = np.nanmean(np.where(np.isnan(observed), np.nan, shapes), axis=0)
            axes.plot(periods_s, mean, linewidth=2, label=f"mean {name}", **line_style(index))
        spectrum_axes(axes, "PSA / PGA")
        axes.legend()


@styled
def plot_training(fit: "Fit", ax: Any = None) -> Figure:
    """The losses by epoch, and the test records' shapes against the predicted ones.

    >>> import tempfile, shakespec
    >>> files = shakespec.simulate_records(tempfile.mkdtemp(), events=6, stations=3)
    >>> table = shakespec.compute_spectra(files).table.assign(vs30_m_s=400.0)
    >>> fit = shakespec.train(table, start_from="crustal-hypocentral")
    >>> plot_training(fit).axes[-1].get_ylabel()
    'PSA / PGA'
    """
    card = fit.model.card
    if card.kind == "equation" or "test" not in fit.tables:
        raise InputError("plot_training takes what train returns; plot_equation takes evolve's")
    panels: list[Panel] = [partial(_draw_losses, fit=fit)] if fit.curves else []
    panels.append(partial(_draw_test_shapes, fit=fit))
    title = card.name + (_SIMULATED if card.data.get("simulated") else "")
    return draw_panels(panels, ax, title, len(panels), (10, 4))


def _scenario_label(columns: dict[str, Any], inputs: list[str], row: int) -> str:
    words = []
    for name in inputs:
        if name in columns and (value := cell(columns[name][row])):
            short = name.removesuffix("_kg_m3").removesuffix("_m_s").removesuffix("_km")
            words.append(f"{short} {value} {unit_of(name)}".strip())
    return ", ".join(words)


def _draw_peak(axes: Any, name: str, values: Any) -> None:
    axes.plot(np.arange(len(values)) + 1, values, "o", color=COLOURS[0])
    axes.set(xlabel="Scenario", ylabel=f"{name} ({unit_of(name)})", ylim=(0, None))
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def _draw_predicted_spectra(
    axes: Any, columns: dict[str, Any], inputs: list[str], prefix: str
) -> None:
    ordinates = period_columns(columns, prefix)
    periods_s = list(ordinates)
    spectra = np.stack([columns[name] for name in ordinates.values()], axis=1)
    if len(spectra) > _NAMED_SCENARIOS:
        draw_many(axes, periods_s, spectra, f"{len(spectra)} scenarios")
    else:
        first = len(axes.lines)  # on a user's axes, carry on from the styles that are taken
        for row, spectrum in enumerate(spectra):
            label = _scenario_label(columns, inputs, row)
            axes.plot(periods_s, spectrum, linewidth=2, label=label, **line_style(first + row))
    if len(spectra) == 1 and f"sigma_ln_{periods_s[0]:g}" in columns:
        spread = np.exp([columns[f"sigma_ln_{period_s:g}"][0] for period_s in periods_s])
        band, colour = (spectra[0] / spread, spectra[0] * spread), axes.lines[-1].get_color()
        axes.fill_between(periods_s, *band, color=colour, alpha=0.18, linewidth=0, label="±1 sigma")
    spectrum_axes(axes, "PSA (g)" if prefix == "psa_g" else "PSA / PGA")
    axes.legend(loc="lower left", fontsize=8)


@styled
def prediction_figure(columns: dict[str, Any], labels: Mapping[Any, Any], ax: Any = None) -> Figure:
    """`plot_prediction` of arrays by name, for the command, which does without pandas."""
    title = labels.get("model", "Prediction")
    if "simulated" in list(columns.get("provenance", [])[:1]):
        title += _SIMULATED
    prefixes = [prefix for prefix in ("psa_g", "shape") if len(period_columns(columns, prefix)) > 1]
    inputs = labels.get("inputs", list(_USUAL_INPUTS))
    if not prefixes:
        names = [*_PEAKS, *period_columns(columns, "psa_g").values(), *labels.get("outputs", [])]
        names = [name for name in dict.fromkeys(names) if name in columns and name not in inputs]
        if not names:
            raise InputError("the table holds no predicted spectrum or peak to plot")
        peaks = [partial(_draw_peak, name=name, values=columns[name]) for name in names]
        return draw_panels(peaks, ax, title, size=(7.5, 1.5 + 2 * len(names)))
    if labels.get("component"):
        title += f", {labels['component']}"
    if "damping" in labels:
        title += f", {100 * labels['damping']:g}% damping"
    panel = partial(_draw_predicted_spectra, columns=columns, inputs=inputs, prefix=prefixes[0])
    return draw_panels([panel], ax, title)


def plot_prediction(prediction: "pd.DataFrame", ax: Any = None) -> Figure:
    """The spectra or peaks of what `Model.predict` returns; a lone scenario gets ±1 sigma.

    >>> import shakespec
    >>> prediction = shakespec.load_model("crustal").predict(magnitude=7, rjb_km=10, vs30_m_s=400)
    >>> plot_prediction(prediction).axes[0].get_title()
    'crustal, rotd50, 5% damping'
    """
    columns = {str(name): np.asarray(prediction[name]) for name in prediction}
    return prediction_figure(columns, getattr(prediction, "attrs", {}), ax)
