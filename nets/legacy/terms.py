"""The terms of release 1.0's backbone, under the names and with the priors that it gave them."""

from dataclasses import replace

from nets.models.physical_terms import terms_named
from nets.models.terms import Prior, Term
from pipeline.labels import MECHANISMS


def _with_prior(name: str, prior: Prior, stored_as: str = "") -> Term:
    (term,) = terms_named([name])
    return replace(term, name=stored_as or name, prior=prior)


# Round textbook coefficients: 1/R spreading, absorption that grows with frequency, and soft sites
# that amplify long periods most. The spreads of the path and the site are narrow, because one
# well-recorded region would otherwise set them.
BACKBONE_TERMS = (
    _with_prior("constant", Prior(0, 20, tuning_spread=0.25)),
    _with_prior("magnitude below the hinge", Prior(1, 1, tuning_spread=0.05)),
    _with_prior("magnitude squared", Prior(0, 0.15, tuning_spread=0.02), stored_as="its square"),
    _with_prior("magnitude above the hinge", Prior(0.5, 0.4, tuning_spread=0.05)),
    _with_prior("ln distance", Prior(-1, 0.05, tuning_spread=0.1)),
    _with_prior("magnitude times ln distance", Prior(0.1, 0.1, tuning_spread=0.02)),
    _with_prior("distance", Prior((-0.6, -0.8, -0.6, -0.4, -0.3, -0.2), 0.1, tuning_spread=0.2)),
    _with_prior(
        "ln site velocity", Prior((-0.5, -0.4, -0.6, -0.9, -1.0, -0.7), 0.1, tuning_spread=0.15)
    ),
    _with_prior(
        "ln site velocity squared",
        Prior(0, 0.2, tuning_spread=0.05),
        stored_as="its square on stiff sites",
    ),
    _with_prior("soft soil in strong shaking", Prior(0, 0.5, tuning_spread=0.05)),
    _with_prior("magnitude below 5", Prior(0, 0.7, tuning_spread=0.2)),
)
MECHANISM_TERMS = tuple(
    _with_prior(mechanism, Prior(0, 0.07, tuning_spread=0.02)) for mechanism in MECHANISMS
)
TERMS = (*BACKBONE_TERMS, *MECHANISM_TERMS)
