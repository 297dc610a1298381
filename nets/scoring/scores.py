"""How far predictions lie from observations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nets.data.examples import Examples, known_mean, positive
from nets.data.values import Values
from nets.scoring.random_effects import Earthquakes
from pipeline.tables.columns import interpolated, period_columns
from pipeline.units import FloatArray

BANDS = ("excellent", "very_good", "good", "incorrect")
_BAND_EDGES = (0.1, 0.2, 0.3)
_RESAMPLES = 1000
_LEAST_EARTHQUAKES = 5  # resampling fewer gives an interval that only looks narrow


@dataclass(frozen=True)
class Predicted:
    """Arrays (row, period); NaN where a model gives nothing."""

    shape: FloatArray
    psa_g: FloatArray
    sigma_ln: FloatArray

    def __getitem__(self, rows: Any) -> "Predicted":
        return Predicted(self.shape[rows], self.psa_g[rows], self.sigma_ln[rows])


def predicted_spectra(outputs: Values, periods_s: Sequence[float]) -> Predicted:
    """A model's output columns as spectra at the given periods."""
    count = len(next(iter(outputs.values())))

    def at_periods(columns: dict[float, str]) -> FloatArray:
        if not columns:
            return np.full((count, len(periods_s)), np.nan)
        values = np.stack([outputs[name] for name in columns.values()], axis=1)
        same = list(columns) == list(periods_s)
        return values if same else interpolated(np.array(list(columns)), values, periods_s)

    psa = period_columns(outputs, "psa_g")
    sigmas = {key: name for key in psa if (name := f"sigma_ln_{key:g}") in outputs}
    psa_g = at_periods(psa)
    shapes = period_columns(outputs, "shape")
    shape = (
        psa_g / outputs["pga_g"][:, None]
        if "pga_g" in outputs and not shapes
        else at_periods(shapes)
    )
    return Predicted(shape, psa_g, at_periods(sigmas))


def paper_loss(observed: FloatArray, predicted: FloatArray) -> FloatArray:
    """Each record's Σ(error²)/2N over the ordinates that it has, in PSA/PGA.

    >>> paper_loss(np.array([[1.0, 2.0, np.nan]]), np.array([[1.0, 1.0, 5.0]]))
    array([0.25])
    """
    return known_mean((observed - predicted) ** 2, axis=1) / 2


def interval(totals: FloatArray, counts: FloatArray, events: Any) -> list[float] | None:
    """The 95% interval of Σtotals / Σcounts, from resampling whole earthquakes."""
    sums = Earthquakes(events).sums(np.column_stack([totals, counts]))
    sums = sums[sums[:, 1] > 0]
    if len(sums) < _LEAST_EARTHQUAKES:
        return None
    even = np.full(len(sums), 1 / len(sums))
    drawn = np.random.default_rng(0).multinomial(len(sums), even, _RESAMPLES) @ sums
    return np.percentile(drawn[:, 0] / drawn[:, 1], [2.5, 97.5]).tolist()


def residual_scores(residuals: FloatArray, events: Any, sigma_ln: Any = np.nan) -> dict[str, Any]:
    """Of ln(observed / predicted), (row, output): its size and bias, and tau and phi about that."""
    known = ~np.isnan(residuals)
    bias = known_mean(residuals, axis=0)
    tau, phi = Earthquakes(events).sigmas(residuals - bias)
    squares = interval(np.nansum(residuals**2, axis=1), known.sum(axis=1), events)
    within = np.where(np.isnan(residuals + sigma_ln), np.nan, np.abs(residuals) <= sigma_ln)
    scores = {
        "rms_ln": float(np.sqrt(known_mean(residuals**2))),
        "rms_ln_interval": squares and np.sqrt(squares).tolist(),
        "bias_ln": float(known_mean(residuals)),
        "bias_ln_interval": interval(np.nansum(residuals, axis=1), known.sum(axis=1), events),
        "tau_ln": float(np.sqrt(known_mean(tau**2))),
        "phi_ln": float(np.sqrt(known_mean(phi**2))),
        "within_one_sigma": float(known_mean(within)),
    }
    if residuals.shape[1] > 1:
        rms = np.sqrt(known_mean(residuals**2, axis=0))
        by_period = {"rms_ln": rms, "bias_ln": bias, "tau_ln": tau, "phi_ln": phi}
        scores["by_period"] = {name: own.tolist() for name, own in by_period.items()}
    return scores


def ln_residuals(examples: Examples, predicted: Predicted) -> dict[str, FloatArray]:
    """Of the shape at every ordinate, as the paper scores; of PSA inside the usable band."""
    both = {
        "shape": np.log(examples.shape / positive(predicted.shape)),
        "psa_g": np.log(examples.usable_psa_g / positive(predicted.psa_g)),
    }
    return {name: own for name, own in both.items() if not np.isnan(own).all()}


def spectrum_scores(examples: Examples, predicted: Predicted) -> dict[str, Any]:
    """The scores of "shape" and of "psa_g", for whichever of them is predicted."""
    scores: dict[str, Any] = {"rows": len(examples), "earthquakes": len(set(examples.events))}
    for name, residuals in ln_residuals(examples, predicted).items():
        sigma = predicted.sigma_ln if name == "psa_g" else np.nan
        scores[name] = residual_scores(residuals, examples.events, sigma)
    if "shape" in scores:
        loss = paper_loss(examples.shape, predicted.shape)
        known = ~np.isnan(loss)
        band = np.digitize(loss[known], _BAND_EDGES)
        scores["shape"] |= {name: float((band == index).mean()) for index, name in enumerate(BANDS)}
        scores["shape"]["loss"] = float(loss[known].mean())
        scores["shape"]["excellent_interval"] = interval(
            1.0 * (loss < _BAND_EDGES[0]), 1.0 * known, examples.events
        )
    return scores


def score_rows(scores: Mapping[str, Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Scores by model and then by quantity, as the rows of a short table."""
    shown = ("rms_ln", "bias_ln", "tau_ln", "phi_ln", "within_one_sigma", "excellent")
    return [
        {"model": model, "quantity": quantity} | {name: found.get(name, np.nan) for name in shown}
        for model, quantities in scores.items()
        for quantity, found in quantities.items()
        if isinstance(found, dict)
    ]
