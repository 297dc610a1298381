"""The papers' diagnostics, and the plain regression that an equation has to be judged beside."""

import numpy as np

from nets.data.values import Values
from nets.equations.problem import Problem
from nets.equations.variables import DISTANCES, VELOCITIES
from pipeline.units import FloatArray

_NEAR_SOURCE_KM = 6.0  # Within about this distance the regression's motions level off.


def _ratio(numerator: float, denominator: float) -> float:
    """NaN unless the denominator is above zero."""
    if denominator > 1e-300:
        return float(numerator / denominator)
    return np.nan


def correlation(observed: FloatArray, predicted: FloatArray) -> float:
    """Pearson's R; NaN if either is constant."""
    if np.ptp(observed) == 0 or np.ptp(predicted) == 0:
        return np.nan
    return float(np.corrcoef(observed, predicted)[0, 1])


def agreement(observed: FloatArray, predicted: FloatArray) -> dict[str, float]:
    """R, rmse, MAE, the usual R², and Kermani's uncentred R², which flatters any model.

    >>> scores = agreement(np.array([1.0, 3.0]), np.array([2.0, 2.0]))
    >>> scores["r2"], scores["r2_uncentred"]
    (0.0, 0.8)
    """
    errors = observed - predicted
    squares = float(errors @ errors)
    return {
        "r": correlation(observed, predicted),
        "rmse": (squares / len(errors)) ** 0.5,
        "mae": float(np.abs(errors).mean()),
        "r2": 1 - _ratio(squares, observed.var() * len(errors)),
        "r2_uncentred": 1 - _ratio(squares, float(observed @ observed)),
    }


def golbraikh_tropsha(observed: FloatArray, predicted: FloatArray) -> dict[str, float]:
    """The checks of external validity as Gandomi's Table 4 has them; `passed` counts, of five."""
    r = correlation(observed, predicted)
    # These are the slopes of the two regression lines through the origin, and the R² of each.
    product = float(observed @ predicted)
    k = _ratio(product, float(observed @ observed))
    k_prime = _ratio(product, float(predicted @ predicted))
    r0_squared = 1 - _ratio(np.mean((predicted - k * predicted) ** 2), predicted.var())
    r0_prime_squared = 1 - _ratio(np.mean((observed - k_prime * observed) ** 2), observed.var())
    m = _ratio(r**2 - r0_squared, r**2)
    n = _ratio(r**2 - r0_prime_squared, r**2)
    checks = [r > 0.8, 0.85 < k < 1.15, 0.85 < k_prime < 1.15, m < 0.1, n < 0.1]
    return {
        "k": k,
        "k_prime": k_prime,
        "r0_squared": r0_squared,
        "r0_prime_squared": r0_prime_squared,
        "m": m,
        "n": n,
        "passed": checks.count(True),
    }


def gandomi_error(observed: FloatArray, predicted: FloatArray) -> float:
    """(RMSE + MAE) / R², the part of Gandomi's equation 8 that belongs to one set of rows."""
    scores = agreement(observed, predicted)
    if scores["r"] > 0:
        return (scores["rmse"] + scores["mae"]) / scores["r"] ** 2
    return np.inf


def objective(learning: float, validation: float, counts: tuple[int, int]) -> float:
    """Gandomi's equation 8: errors on learning and validation rows, the latter counted twice.

    >>> objective(1.0, 2.0, counts=(80, 20))
    1.4
    """
    learning_rows, validation_rows = counts
    if not validation_rows:
        return learning
    validation_weight = min(1.0, 2 * validation_rows / (learning_rows + validation_rows))
    return (1 - validation_weight) * learning + validation_weight * validation


def _regression_terms(values: Values) -> list[FloatArray]:
    terms = []
    for name, column in values.items():
        if name in DISTANCES:
            r_km = np.hypot(column, _NEAR_SOURCE_KM)
            terms += [np.log(r_km), r_km]
            if "magnitude" in values:
                terms.append(values["magnitude"] * np.log(r_km))
        elif name == "magnitude":
            terms += [column, column**2]
        elif name in VELOCITIES:
            terms.append(np.log(column))
        else:
            terms.append(column)
    return terms


def regression(problem: Problem) -> FloatArray:
    """Least squares for the target's logarithm on all but the test rows; every row's prediction.

    With magnitude, a distance and Vs30 it has seven terms: 1, M, M², ln r, M ln r, r and ln Vs30,
    where r = hypot(distance, 6 km). Any other input gets one linear term.
    """
    training = problem.training
    columns = [np.ones(len(training))]
    for term in _regression_terms(problem.values):
        if np.ptp(term[training]):
            columns.append((term - term[training].mean()) / term[training].std())
    matrix = np.column_stack(columns)
    weights, *_ = np.linalg.lstsq(matrix[training], np.log(problem.observed[training]), rcond=1e-8)
    return np.exp(matrix @ weights)
