"""How far predictions lie from observations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nets.data.blocks import blocks, precision_for
from nets.data.examples import Examples, known_mean, positive
from nets.data.values import Values
from nets.scoring.random_effects import Earthquakes
from pipeline.tables.columns import interpolated, period_columns
from pipeline.units import FloatArray

BANDS = ("excellent", "very_good", "good", "incorrect")
_BAND_EDGES = (0.1, 0.2, 0.3)
_RESAMPLES = 1000
_LEAST_EARTHQUAKES = 5  # resampling fewer gives an interval that only looks narrow


@dataclass
class Predicted:
    """Arrays (row, period); NaN where a model gives nothing."""

    shape: FloatArray
    psa_g: FloatArray
    sigma_ln: FloatArray

    def __getitem__(self, rows: Any) -> "Predicted":
        return Predicted(self.shape[rows], self.psa_g[rows], self.sigma_ln[rows])

    @classmethod
    def blank(cls, count: int, periods: int) -> "Predicted":
        """It takes no memory but for what `fill` puts in."""
        return cls(*[np.broadcast_to(np.float32(np.nan), (count, periods))] * 3)

    def fill(self, rows: Any, outputs: Values, periods_s: Sequence[float]) -> None:
        """Put a model's output columns in these rows."""
        precision = precision_for(len(self.shape))
        for name, values in vars(_predicted_spectra(outputs, periods_s)).items():
            if not np.isnan(values).all():
                if not (whole := getattr(self, name)).flags.writeable:
                    is_rough = name == "sigma_ln" and precision is np.float32
                    setattr(self, name, whole.astype(np.float16 if is_rough else precision, "C"))
                getattr(self, name)[rows] = values


def _predicted_spectra(outputs: Values, periods_s: Sequence[float]) -> Predicted:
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
    rng, draws = np.random.default_rng(0), range(_RESAMPLES)
    sizes = [len(draws[block]) for block in blocks(_RESAMPLES, len(sums))]
    drawn = np.vstack([rng.multinomial(len(sums), even, size) @ sums for size in sizes])
    return np.percentile(drawn[:, 0] / drawn[:, 1], [2.5, 97.5]).tolist()


def residual_scores(residuals: FloatArray, events: Any, sigma_ln: Any = np.nan) -> dict[str, Any]:
    """Of ln(observed / predicted), (row, output): its size and bias, and tau and phi about that."""
    quakes, sigma_ln = Earthquakes(events), np.broadcast_to(sigma_ln, residuals.shape)
    counts, sums, squares = np.zeros((3, len(residuals)))
    rms, bias, tau, phi = np.empty((4, residuals.shape[1]))
    with_sigma, within_sigma = np.zeros(2)
    for outputs in blocks(residuals.shape[1], len(residuals)):
        block, sigma = residuals[:, outputs].astype(float), sigma_ln[:, outputs]
        counts += (~np.isnan(block)).sum(axis=1)
        sums += np.nansum(block, axis=1)
        squares += np.nansum(block**2, axis=1)
        rms[outputs] = np.sqrt(known_mean(block**2, axis=0))
        bias[outputs] = known_mean(block, axis=0)
        tau[outputs], phi[outputs] = quakes.sigmas(block - bias[outputs])
        with_sigma += np.count_nonzero(~np.isnan(block + sigma))
        within_sigma += np.count_nonzero(np.abs(block) <= sigma)
    total, mean_squares = counts.sum() or np.nan, interval(squares, counts, events)
    scores: dict[str, Any] = {
        "rms_ln": float(np.sqrt(squares.sum() / total)),
        "rms_ln_interval": mean_squares and np.sqrt(mean_squares).tolist(),
        "bias_ln": float(sums.sum() / total),
        "bias_ln_interval": interval(sums, counts, events),
        "tau_ln": float(np.sqrt(known_mean(tau**2))),
        "phi_ln": float(np.sqrt(known_mean(phi**2))),
        "within_one_sigma": float(within_sigma / (with_sigma or np.nan)),
    }
    if residuals.shape[1] > 1:
        by_period = {"rms_ln": rms, "bias_ln": bias, "tau_ln": tau, "phi_ln": phi}
        scores["by_period"] = {name: values.tolist() for name, values in by_period.items()}
    return scores


def _ln_residuals(examples: Examples, predicted: Predicted) -> dict[str, FloatArray]:
    """Of the shape at every ordinate, as the paper scores; of PSA inside the usable band."""
    found = {}
    for name, values in {"shape": predicted.shape, "psa_g": predicted.psa_g}.items():
        if np.isnan(values).all():
            continue
        residuals = examples.shape if name == "shape" else examples.usable_psa_g
        for rows in blocks(*residuals.shape):
            residuals[rows] = np.log(residuals[rows] / positive(values[rows]))
        if not np.isnan(residuals).all():
            found[name] = residuals
    return found


def spectrum_scores(
    examples: Examples, predicted: Predicted
) -> tuple[dict[str, Any], dict[str, FloatArray]]:
    """The scores and the residuals of "shape" and of "psa_g", for whichever is predicted."""
    found = _ln_residuals(examples, predicted)
    scores: dict[str, Any] = {"rows": len(examples), "earthquakes": len(set(examples.events))}
    for name, residuals in found.items():
        sigma = predicted.sigma_ln if name == "psa_g" else np.nan
        scores[name] = residual_scores(residuals, examples.events, sigma)
    if "shape" in scores:
        parts = blocks(*predicted.shape.shape)
        loss = np.hstack(
            [paper_loss(examples[rows].shape, predicted.shape[rows]) for rows in parts]
        )
        known = ~np.isnan(loss)
        band = np.digitize(loss[known], _BAND_EDGES)
        scores["shape"] |= {name: float((band == index).mean()) for index, name in enumerate(BANDS)}
        scores["shape"]["loss"] = float(loss[known].mean())
        scores["shape"]["excellent_interval"] = interval(
            1.0 * (loss < _BAND_EDGES[0]), 1.0 * known, examples.events
        )
    return scores, found


def score_rows(scores: Mapping[str, Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Scores by model and then by quantity, as the rows of a short table."""
    shown = ("rms_ln", "bias_ln", "tau_ln", "phi_ln", "within_one_sigma", "excellent")
    return [
        {"model": model, "quantity": quantity} | {name: found.get(name, np.nan) for name in shown}
        for model, quantities in scores.items()
        for quantity, found in quantities.items()
        if isinstance(found, dict)
    ]
