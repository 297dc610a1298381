"""Fitting the physical backbone: regression with earthquake random effects and weak priors."""

from itertools import product

import numpy as np
from scipy import linalg

from nets.data.blocks import blocks
from nets.data.examples import known_mean
from nets.legacy.amplitudes import TERMS, backbone_terms
from nets.scoring.random_effects import Earthquakes
from pipeline.units import FloatArray

# The standard deviation of each coefficient of `TERMS`, and of a mechanism's, about `prior_mean`.
# Those of the path and the site are narrow: one well-recorded region would otherwise set them.
PRIOR_SPREAD = np.array([20, 1, 0.15, 0.4, 0.05, 0.1, 0.1, 0.1, 0.2, 0.5, 0.7, 0.07, 0.07, 0.07])
# How far one region's coefficients may be expected to lie from a parent model's.
REGIONAL_SPREAD = np.array(
    [0.25, 0.05, 0.02, 0.05, 0.1, 0.02, 0.2, 0.15, 0.05, 0.05, 0.2, 0.02, 0.02, 0.02]
)
_FORMS = [
    {"depth_km": depth_km, "depth_growth": growth, "hinge": hinge}
    for depth_km, growth, hinge in product((3.0, 4.5, 6.5, 9.0), (0.0, 0.4), (5.75, 6.25, 6.75))
]
_SMOOTHING_LN_PERIOD = 0.25
_SHAPE_RIDGE = 500.0
_SHAPE_LOSS = 0.1


def output_periods_s(periods_s: tuple[float, ...]) -> FloatArray:
    """The period that each output behaves like: PGA as the shortest, PGV as the middle ones."""
    return np.clip([0.03, 0.7, *periods_s], 0.03, 10)


def prior_mean(periods_s: tuple[float, ...]) -> FloatArray:
    """Round textbook coefficients, (term, output): 1/R spreading, absorption that grows with
    frequency, and soft sites that amplify long periods most."""
    mean = np.array([0, 1.0, 0, 0.5, -1.0, 0.1, 0, 0, 0, 0, 0, 0, 0, 0])
    mean = np.repeat(mean[:, None], len(periods_s) + 2, axis=1)
    at = np.log(output_periods_s(periods_s)), np.log([0.03, 0.1, 0.3, 1, 3, 10])
    mean[TERMS.index("distance")] = np.interp(*at, [-0.6, -0.8, -0.6, -0.4, -0.3, -0.2])
    mean[TERMS.index("ln site velocity")] = np.interp(*at, [-0.5, -0.4, -0.6, -0.9, -1.0, -0.7])
    return mean


def regress(
    terms: FloatArray,
    ln_motion: FloatArray,
    weights: FloatArray,
    quakes: Earthquakes,
    mean: FloatArray,
    spread: FloatArray,
) -> tuple[FloatArray, float]:
    """Coefficients (term, output), and their misfit: the negative log likelihood."""
    coefficients = np.full((terms.shape[1], ln_motion.shape[1]), np.nan)
    tau, phi = np.full(ln_motion.shape[1], 0.35), np.full(ln_motion.shape[1], 0.55)
    for _ in range(2):
        misfit = 0.0
        for output, motion in enumerate(ln_motion.T):
            weight = (weights * ~np.isnan(motion))[:, None]
            if not weight.any():
                continue
            rows = np.column_stack([terms, np.nan_to_num(motion)])
            rows -= (
                quakes.shares(weight, tau[output], phi[output])
                * quakes.sums(rows * weight)[quakes.of_row]
            )
            rows *= np.sqrt(weight)
            x, y = rows[:, :-1] / phi[output], rows[:, -1] / phi[output]
            pull = x.T @ y + mean[:, output] / spread**2
            own = linalg.solve(x.T @ x + np.diag(spread**-2.0), pull, assume_a="pos")
            coefficients[:, output] = own
            counts = quakes.sums(weight)
            misfit += ((y - x @ own) ** 2).sum() / 2 + weight.sum() * np.log(phi[output])
            misfit += np.log1p(counts * (tau[output] / phi[output]) ** 2).sum() / 2
        tau, phi = quakes.sigmas(ln_motion - np.matmul(terms, coefficients, dtype=ln_motion.dtype))
        tau, phi = np.fmax(tau, 0.15), np.fmax(phi, 0.05)
    return coefficients, misfit


def choose_form(
    points: FloatArray,
    mechanism: FloatArray,
    ln_motion: FloatArray,
    weights: FloatArray,
    quakes: Earthquakes,
    mean: FloatArray,
) -> dict[str, float]:
    """The near-source depth and the magnitude hinge that fit a spread of outputs best."""

    def misfit(form: dict[str, float]) -> float:
        terms = np.hstack([backbone_terms(points, form), mechanism])
        return regress(terms, ln_motion[:, ::9], weights, quakes, mean[:, ::9], PRIOR_SPREAD)[1]

    return min(_FORMS, key=misfit)


def shape_correction(
    terms: FloatArray,
    median_shape: FloatArray,
    shape: FloatArray,
    weights: FloatArray,
    periods_s: tuple[float, ...],
    ridge_rows: float = _SHAPE_RIDGE,
) -> FloatArray:
    """Coefficients (term, period) from the ratio of medians to the most typical shape, in ln.

    Shapes are skewed and are judged by their squared error, so that ratio lies a few percent too
    low. Records are reweighted by exp(-loss / 0.1): a few with a sharp resonance cannot lead.
    """
    centre, spread = terms.mean(axis=0), terms.std(axis=0) + 1e-3
    standard = np.column_stack([np.ones(len(terms)), ((terms - centre) / spread)[:, 1:]])
    ridge = np.diag([1.0] + [ridge_rows] * (terms.shape[1] - 1))
    change, loss = np.zeros((terms.shape[1], len(periods_s))), np.empty(len(terms))
    for _ in range(6):  # Gauss-Newton
        for rows in blocks(*shape.shape):
            fitted = median_shape[rows] * np.exp(standard[rows] @ change)
            loss[rows] = known_mean((shape[rows] - fitted) ** 2, axis=1) / 2
        trust = np.nan_to_num(weights / weights.mean() * np.exp(-loss / _SHAPE_LOSS))
        for period, (observed, median) in enumerate(zip(shape.T, median_shape.T, strict=True)):
            errors = observed / (median * np.exp(standard @ change[:, period])) - 1
            weighted = standard.T * (trust * ~np.isnan(errors))
            pull = weighted @ np.nan_to_num(errors) - ridge @ change[:, period]
            change[:, period] += np.linalg.solve(weighted @ standard + ridge, pull).clip(-0.3, 0.3)
    # That loss is blind to long periods, where the shape is small: there the medians stand.
    change *= np.clip(1 - np.log(np.array(periods_s) / 0.7) / 1.5, 0, 1)
    change[1:] /= spread[1:, None]
    change[0] -= centre[1:] @ change[1:]
    return smoothed(np.pad(change, ((0, 0), (2, 0))), periods_s)[:, 2:]


def smoothed(values: FloatArray, periods_s: tuple[float, ...]) -> FloatArray:
    """Values (..., output) made smooth in period by local straight lines; PGA and PGV stay."""
    known = np.flatnonzero(~np.isnan(np.atleast_2d(values)[0, 2:]))
    ln_period = np.log(periods_s)[known]
    if len(known) < 3:
        return values
    lag = ln_period - ln_period[:, None]
    weight = np.exp(-0.5 * (lag / _SMOOTHING_LN_PERIOD) ** 2) * np.abs(np.gradient(ln_period))
    first, second = ((weight * lag**power).sum(axis=1, keepdims=True) for power in (1, 2))
    kernel = weight * (second + 1e-9 - lag * first)
    result = values.copy()
    result[..., 2 + known] = values[..., 2 + known] @ (kernel / kernel.sum(axis=1, keepdims=True)).T
    return result
