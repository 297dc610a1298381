"""The papers' diagnostics, and the plain regression that an equation has to be judged beside."""

import numpy as np

from nets.equations.problem import DISTANCES, VELOCITIES, Problem
from pipeline.units import FloatArray

_NEAR_SOURCE_KM = 6.0


def _ratio(above: float, below: float) -> float:
    return float(above / below) if below > 1e-300 else np.nan


def correlation(observed: FloatArray, predicted: FloatArray) -> float:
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
    product, r = float(observed @ predicted), correlation(observed, predicted)
    k = _ratio(product, float(observed @ observed))
    k_prime = _ratio(product, float(predicted @ predicted))
    r0 = 1 - _ratio(np.mean((predicted - k * predicted) ** 2), predicted.var())
    r0_prime = 1 - _ratio(np.mean((observed - k_prime * observed) ** 2), observed.var())
    m, n = _ratio(r**2 - r0, r**2), _ratio(r**2 - r0_prime, r**2)
    passed = sum([r > 0.8, 0.85 < k < 1.15, 0.85 < k_prime < 1.15, m < 0.1, n < 0.1])
    return {
        **{"k": k, "k_prime": k_prime, "r0_squared": r0, "r0_prime_squared": r0_prime},
        **{"m": m, "n": n, "passed": passed},
    }


def gandomi_error(observed: FloatArray, predicted: FloatArray) -> float:
    """(RMSE + MAE) / R², the part of Gandomi's equation 8 that belongs to one set of rows."""
    own = agreement(observed, predicted)
    return (own["rmse"] + own["mae"]) / own["r"] ** 2 if own["r"] > 0 else np.inf


def objective(learning: float, validation: float, counts: tuple[int, int]) -> float:
    """Gandomi's equation 8: errors on learning and validation rows, the latter counted twice.

    >>> objective(1.0, 2.0, counts=(80, 20))
    1.4
    """
    share = min(1.0, 2 * counts[1] / sum(counts))
    return (1 - share) * learning + share * validation if share else learning


def regression(problem: Problem) -> FloatArray:
    """Least squares for the target's logarithm on all but the test rows; every row's prediction.

    With magnitude, a distance and Vs30 it has seven terms: 1, M, M², ln r, M ln r, r and ln Vs30,
    where r = hypot(distance, 6 km). Any other input gets one linear term.
    """
    magnitude, terms = problem.values.get("magnitude"), []
    for name, own in problem.values.items():
        if name in DISTANCES:
            r = np.hypot(own, _NEAR_SOURCE_KM)
            terms += [np.log(r), r] + ([] if magnitude is None else [magnitude * np.log(r)])
        elif name == "magnitude":
            terms += [own, own**2]
        else:
            terms.append(np.log(own) if name in VELOCITIES else own)
    train = ~problem.test
    scaled = [(own - own[train].mean()) / own[train].std() for own in terms if np.ptp(own[train])]
    matrix = np.column_stack([np.ones(len(train)), *scaled])
    weights = np.linalg.lstsq(matrix[train], np.log(problem.observed[train]), rcond=1e-8)[0]
    return np.exp(matrix @ weights)
