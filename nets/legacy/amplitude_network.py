"""Fitting release 1.0's amplitude network: the backbone, an ensemble on what it leaves, sigma."""

from dataclasses import asdict, replace

import numpy as np
import torch

from nets.data.examples import Examples
from nets.legacy.amplitudes import AmplitudeNetwork, network_inputs
from nets.legacy.backbone import Motions, choose_form, regress
from nets.legacy.terms import BACKBONE_TERMS, TERMS
from nets.models.amplitude_outputs import PSA
from nets.models.card import Card
from nets.models.model import Model, arrays_of
from nets.models.roles import Predictors
from nets.models.terms import term_values
from nets.scoring.random_effects import Earthquakes
from nets.training.descent import Descent, Weights, descend, forward, tensor
from nets.training.ensemble import MOST_ENSEMBLE_ROWS, Ensemble, loss_curves, spaced_outputs
from nets.training.fit import Fit
from nets.training.motions import ln_medians, ln_motion_of, row_weights
from nets.training.output_periods import extend_over_periods, period_basis, smoothed
from nets.training.priors import general_prior, tuning_prior
from nets.training.settings import NetworkConfig
from nets.training.shape_correction import median_shapes, shape_correction, shape_weights
from pipeline.units import FloatArray

_ENSEMBLE_OUTPUTS = 14  # about so many train the networks
_LEAST_SIGMA = 0.05
_HEAVY_SHARE = 0.15  # of the greatest weight; sigma comes from the rows that weigh more
_ENOUGH_ROWS = 100  # for the sigma of one output
_PARENT_EARTHQUAKES = 20  # how many new earthquakes weigh as much as a parent's sigma
_SMALL_SHAPE_WEIGHT = 0.02
_SHAPE_RIDGE_ROWS = 500.0


def _ln_medians(model: AmplitudeNetwork, examples: Examples, like: FloatArray) -> FloatArray:
    """(row, output)."""
    predictors = Predictors.of(examples.values)
    return ln_medians(lambda rows: model.ln_median(predictors[rows]), like)


def _residuals(model: AmplitudeNetwork, examples: Examples) -> FloatArray:
    residuals = ln_motion_of(examples)
    residuals -= _ln_medians(model, examples, like=residuals)
    return residuals


def _fit_networks(examples: Examples, residuals: FloatArray, ensemble: Ensemble) -> Descent:
    config = ensemble.config
    device = ensemble.device
    outputs = spaced_outputs(residuals.shape[1], _ENSEMBLE_OUTPUTS)
    residuals = residuals[:, outputs]
    earthquakes = Earthquakes(examples.events)
    tau, phi = np.fmax(earthquakes.sigmas(residuals), _LEAST_SIGMA)
    weight_of_row = row_weights(examples, config.near_km or np.inf)
    weight_of_ordinate = np.where(np.isnan(residuals), 0, weight_of_row[:, None])
    split = ensemble.split(ensemble.groups(examples), weight_of_row)

    inputs = tensor(network_inputs(Predictors.of(examples.values)), device)
    basis = tensor(period_basis(examples.periods_s)[:, outputs], device)
    targets = tensor(residuals, device)
    ordinate_weights = tensor(weight_of_ordinate, device)
    earthquake_shares = tensor(earthquakes.shares(weight_of_ordinate, tau, phi), device)
    earthquake_of_row = torch.tensor(earthquakes.of_row, device=device)
    earthquake_count = int(earthquakes.of_row.max()) + 1

    def losses(weights: Weights) -> tuple[torch.Tensor, torch.Tensor]:
        errors = forward(weights, inputs) @ basis - targets  # (network, row, output)
        sums = errors.new_zeros((len(errors), earthquake_count, errors.shape[2]))
        sums = sums.index_add(1, earthquake_of_row, errors * ordinate_weights)
        # With its earthquake's share taken off, a well-recorded earthquake cannot outvote the rest.
        independent = errors - earthquake_shares * sums.index_select(1, earthquake_of_row)
        return split.losses((independent.square() * ordinate_weights).mean(dim=2))

    start = ensemble.first_weights(input_count=inputs.shape[1], output_count=len(basis))
    return descend(start, losses, ensemble.optimiser, config.max_epochs, config.patience, device)


def _ordinate_counts(examples: Examples) -> FloatArray:
    """By output."""
    return (~np.isnan(ln_motion_of(examples))).sum(axis=0)


def _sigmas(
    model: AmplitudeNetwork, examples: Examples, weights: FloatArray
) -> dict[str, FloatArray]:
    """From the rows that weigh most, if they are enough at every period that any row has."""
    heavy_examples = examples[weights > _HEAVY_SHARE * weights.max()]
    needed = np.minimum(_ordinate_counts(examples), _ENOUGH_ROWS)
    if (_ordinate_counts(heavy_examples) >= needed).all():
        examples = heavy_examples
    sigmas = Earthquakes(examples.events).sigmas(_residuals(model, examples))
    tau, phi = smoothed(np.array(sigmas), examples.periods_s)
    return {"tau": tau, "phi": phi}


def _coefficient_arrays(coefficients: FloatArray) -> dict[str, FloatArray]:
    """Coefficients (term, output), as the two arrays that a model stores."""
    backbone, mechanism = np.split(coefficients, [len(BACKBONE_TERMS)])
    return {"backbone": backbone, "mechanism": mechanism}


def _backbone_change(examples: Examples, parent: AmplitudeNetwork) -> FloatArray:
    """Shrunken changes to a parent's coefficients, (term, output)."""
    design = term_values(TERMS, Predictors.of(examples.values), parent.form)
    residuals = Motions(_residuals(parent, examples), examples.weight, Earthquakes(examples.events))
    change = regress(design, residuals, tuning_prior(TERMS, examples.periods_s)).coefficients
    has_period = ~np.isnan(change[:, PSA].sum(axis=0))
    change = extend_over_periods(change, has_period)
    return smoothed(np.nan_to_num(change), examples.periods_s)


def _pooled_sigma(sigma: FloatArray, earthquake_count: int, parent_sigma: FloatArray) -> FloatArray:
    sigma = np.where(np.isnan(sigma), parent_sigma, sigma)
    squares = earthquake_count * sigma**2 + _PARENT_EARTHQUAKES * parent_sigma**2
    return np.sqrt(squares / (earthquake_count + _PARENT_EARTHQUAKES))


def _fine_tune(card: Card, examples: Examples, parent: AmplitudeNetwork) -> Fit:
    """The backbone and the sigmas change. A small table cannot inform the networks."""
    card = replace(card, parameters=parent.card.parameters)
    arrays = arrays_of(parent)
    for name, change in _coefficient_arrays(_backbone_change(examples, parent)).items():
        arrays[name] = arrays[name] + change

    earthquake_count = len(set(examples.events))
    for name, sigma in _sigmas(AmplitudeNetwork(card, arrays), examples, examples.weight).items():
        pooled = _pooled_sigma(sigma, earthquake_count, parent_sigma=arrays[name])
        arrays[name] = smoothed(pooled, examples.periods_s)
    return Fit(AmplitudeNetwork(card, arrays))


def _fit_afresh(card: Card, examples: Examples, ensemble: Ensemble) -> Fit:
    periods_s = examples.periods_s
    predictors = Predictors.of(examples.values)
    ln_motion = ln_motion_of(examples)
    weights = row_weights(examples, ensemble.config.near_km or np.inf)

    motions = Motions(ln_motion, weights, Earthquakes(examples.events))
    prior = general_prior(TERMS, "crustal", periods_s)
    form = choose_form(predictors, motions, prior)
    design = term_values(TERMS, predictors, form)
    coefficients = smoothed(regress(design, motions, prior).coefficients, periods_s)

    rows = np.arange(len(examples))
    if len(rows) > MOST_ENSEMBLE_ROWS:
        rows = ensemble.rng.permutation(rows)[:MOST_ENSEMBLE_ROWS]
    residuals = ln_motion[rows] - design[rows] @ coefficients
    descent = _fit_networks(examples[rows], residuals, ensemble)

    parameters = {"form": asdict(form), "terms": [term.name for term in BACKBONE_TERMS]}
    card = replace(card, parameters=parameters)
    arrays = _coefficient_arrays(coefficients) | descent.weights
    arrays["basis"] = period_basis(periods_s)
    median_model = AmplitudeNetwork(card, dict(arrays))

    arrays |= _sigmas(median_model, examples, weights)
    arrays["shape"] = shape_correction(
        design,
        median_shapes(_ln_medians(median_model, examples, like=ln_motion)),
        examples,
        shape_weights(weights, predictors.magnitude, _SMALL_SHAPE_WEIGHT),
        _SHAPE_RIDGE_ROWS,
    )
    return Fit(AmplitudeNetwork(card, arrays), loss_curves(descent))


def fit_amplitude_network(
    card: Card,
    examples: Examples,
    config: NetworkConfig,
    rng: np.random.Generator,
    device: torch.device,
    parent: Model | None,
) -> Fit:
    """Complete `card` with what is learnt from `examples`, afresh or from a `parent`."""
    if isinstance(parent, AmplitudeNetwork):
        return _fine_tune(card, examples, parent)
    return _fit_afresh(card, examples, Ensemble(config, rng, device))
