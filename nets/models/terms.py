"""What a term of a regression is. The terms themselves are in `physical_terms.py`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nets.models.roles import Predictors
from pipeline.arguments import refuse
from pipeline.units import FloatArray

PRIOR_PERIODS_S = (0.03, 0.1, 0.3, 1, 3, 10)
ByPeriod = float | tuple[float, ...]  # one value for all periods, or one at each of those


@dataclass(frozen=True)
class Form:
    """The constants inside the terms, which a linear regression cannot solve for."""

    depth_km: float  # the near-source depth at magnitude 6, which makes motion saturate nearby
    depth_growth: float  # of the logarithm of that depth, for a unit of magnitude
    hinge: float  # the magnitude above which motion grows more slowly


@dataclass(frozen=True)
class Prior:
    """What a term's coefficient is expected to be before any table is seen.

    It is normally distributed, with this `mean` and the standard deviation `spread`.
    """

    mean: ByPeriod
    spread: ByPeriod
    on_interface: "Prior | None" = None  # the mean and spread for a subduction interface
    regional_spread: float | None = None  # how far a region may depart; None if it may not
    tuning_spread: float = 0.03  # how far a user's table may move a model that it fine-tunes


@dataclass(frozen=True)
class Term:
    """One physical term of an amplitude model: ln motion is a sum of coefficients times terms.

    `name` is what a model's card calls the term. `function(inputs, form)` gives its value in each
    scenario: `inputs` has the arrays `magnitude`, `distance_km`, `vs30_m_s`, `depth_km` and
    `mechanism`, and `form` has the model's `hinge` magnitude and near-source depth. `prior` has
    the `mean` and `spread` that are expected of its coefficient, and may be given as that pair.
    Each is one number, or one at each of 0.03, 0.1, 0.3, 1, 3 and 10 s. `source` says where the
    term comes from. `Model.terms` lists a model's terms.

    >>> import shakespec
    >>> terms = {term.name: term for term in shakespec.load_model("crustal").terms}
    >>> spreading = terms["ln distance"]
    >>> spreading.prior.mean, spreading.prior.spread
    (-1, 0.05)
    >>> spreading.source
    'after Boore and others (2014)'
    """

    name: str
    function: Callable[[Predictors, Form], FloatArray]
    prior: Prior
    source: str

    def __post_init__(self) -> None:
        if not callable(self.function):
            refuse("a term's function", "a function of the inputs and the form", self.function)
        if isinstance(self.prior, Prior):
            return
        if not isinstance(self.prior, tuple | list) or len(self.prior) != 2:
            refuse("a term's prior", "a mean and a spread", self.prior)
        object.__setattr__(self, "prior", Prior(*self.prior))

    def __repr__(self) -> str:
        return f"<Term {self.name}>"


def term_values(terms: Sequence[Term], predictors: Predictors, form: Form) -> FloatArray:
    """The regression's design matrix, (scenario, term)."""
    return np.stack([term.function(predictors, form) for term in terms], axis=1)
