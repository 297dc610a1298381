"""Fitting release 1.0's amplitude network: the backbone, an ensemble on what it leaves, sigma."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from nets.data.blocks import blocks
from nets.data.examples import Examples
from nets.data.splits import hold_out
from nets.legacy.amplitudes import (
    TERMS,
    AmplitudeNetwork,
    all_terms,
    mechanism_terms,
    network_inputs,
)
from nets.models.card import Card
from nets.models.lattice import coordinates
from nets.models.model import Model, arrays_of
from nets.scoring.random_effects import Earthquakes
from nets.training import backbone
from nets.training.descent import (
    Descent,
    Weights,
    descend,
    forward,
    layer_groups,
    random_weights,
    tensor,
)
from nets.training.fit import Fit
from nets.training.settings import NetworkConfig
from pipeline.units import FloatArray

_BASIS_PERIODS_S = (0.03, 0.08, 0.2, 0.5, 1.2, 3.0, 8.0)
MOST_ENSEMBLE_ROWS = 20_000  # the backbone and the sigmas take all
_HEAVY, _ENOUGH_ROWS = 0.15, 100
_PARENT_EARTHQUAKES = 20  # how many new earthquakes weigh as much as a parent's sigma


def ln_motion_of(examples: Examples) -> FloatArray:
    peaks = np.column_stack([examples.pga_g, examples.pgv_cm_s]).astype(examples.psa_g.dtype)
    motion = np.hstack([peaks, examples.usable_psa_g])
    return np.log(motion, out=motion)


def ln_medians(median: Callable[[slice], FloatArray], like: FloatArray) -> FloatArray:
    """(row, output), from a function that gives (output, row) for some of the rows."""
    medians = np.empty_like(like)
    for rows in blocks(*like.shape):
        medians[rows] = median(rows).T
    return medians


def median_shapes(ln_median: FloatArray) -> FloatArray:
    shapes = ln_median[:, 2:] - ln_median[:, :1]
    return np.exp(shapes, out=shapes)


def _residuals(model: AmplitudeNetwork, examples: Examples) -> FloatArray:
    residuals = ln_motion_of(examples)
    residuals -= ln_medians(lambda rows: model.ln_median(examples[rows].values), residuals)
    return residuals


def row_weights(examples: Examples, near_km: float) -> FloatArray:
    """Near records count most: they govern design, and distant ones carry their region's crust."""
    distance_km = list(examples.values.values())[1]
    weights = examples.weight / (1 + (distance_km / near_km) ** 2)
    return weights / weights.max()


def period_basis(periods_s: tuple[float, ...]) -> FloatArray:
    """Broad bumps in ln period, (bump, output): networks that speak through them stay smooth."""
    ln_period = np.log(backbone.output_periods_s(periods_s))
    bumps = np.exp(-0.5 * ((ln_period - np.log(_BASIS_PERIODS_S)[:, None]) / 0.6) ** 2)
    return bumps / bumps.sum(axis=0)


def _ensemble(
    examples: Examples,
    residuals: FloatArray,
    config: NetworkConfig,
    rng: np.random.Generator,
    device: torch.device,
) -> Descent:
    """Each member starts as no correction at all, and stops by earthquakes of its own."""
    outputs = slice(None, None, max(1, residuals.shape[1] // 14))  # neighbours say the same
    residuals, quakes = residuals[:, outputs], Earthquakes(examples.events)
    tau, phi = (np.fmax(each, 0.05) for each in quakes.sigmas(residuals))
    groups = examples.events if config.split == "event" else np.arange(len(examples))
    held = np.array(
        [hold_out(groups, config.validation_share, rng) for _ in range(config.restarts)]
    )
    weights = row_weights(examples, config.near_km or np.inf)
    each_ordinate = weights[:, None] * ~np.isnan(residuals)
    inputs, basis, targets, weight, shares, learn, check = (
        tensor(each, device)
        for each in (
            network_inputs(coordinates(examples.values)),
            period_basis(examples.periods_s)[:, outputs],
            residuals,
            each_ordinate,
            quakes.shares(each_ordinate, tau, phi),
            ~held / (~held @ weights)[:, None],
            held / (held @ weights)[:, None],
        )
    )
    of_row = torch.tensor(quakes.of_row, device=device)
    count = int(quakes.of_row.max()) + 1

    def losses(weights: Weights) -> tuple[torch.Tensor, torch.Tensor]:
        errors = forward(weights, inputs) @ basis - targets
        sums = errors.new_zeros((len(errors), count, errors.shape[2]))
        sums = sums.index_add(1, of_row, errors * weight)
        # With its earthquake's share taken off, a well-recorded earthquake cannot outvote the rest.
        each = ((errors - shares * sums.index_select(1, of_row)).square() * weight).mean(dim=2)
        return (each * learn).sum(dim=1), (each * check).sum(dim=1)

    def optimiser(weights: Weights) -> torch.optim.Optimizer:
        groups = layer_groups(weights, config.hidden_step, config.output_step)
        return torch.optim.Adam(groups, weight_decay=config.weight_decay)

    start = random_weights(config.restarts, 3, config.hidden, len(_BASIS_PERIODS_S), rng)
    start["output_weight"] *= 0
    start["output_bias"] *= 0
    return descend(start, losses, optimiser, config.max_epochs, config.patience, device)


def _sigmas(
    model: AmplitudeNetwork, examples: Examples, weights: FloatArray
) -> dict[str, FloatArray]:
    """From the rows that weigh most, if they are enough at every period that any row has."""
    heavy = weights > _HEAVY * weights.max()
    counts = [(~np.isnan(ln_motion_of(rows))).sum(axis=0) for rows in (examples[heavy], examples)]
    if (counts[0] >= np.minimum(counts[1], _ENOUGH_ROWS)).all():
        examples = examples[heavy]
    residuals = _residuals(model, examples)
    both = backbone.smoothed(
        np.array(Earthquakes(examples.events).sigmas(residuals)), examples.periods_s
    )
    return dict(zip(("tau", "phi"), both, strict=True))


def _split_terms(coefficients: FloatArray) -> dict[str, Any]:
    return {"backbone": coefficients[: len(TERMS)], "mechanism": coefficients[len(TERMS) :]}


def _adjusted(card: Card, examples: Examples, parent: AmplitudeNetwork) -> Fit:
    """Fine-tuning: shrunken changes to the backbone. A small table cannot inform the networks."""
    form, values = parent.card.parameters["form"], examples.values
    terms = all_terms(values, form)
    residuals = _residuals(parent, examples)
    change, _ = backbone.regress(
        terms,
        residuals,
        examples.weight,
        Earthquakes(examples.events),
        np.zeros((terms.shape[1], residuals.shape[1])),
        backbone.REGIONAL_SPREAD,
    )
    # Beyond the table's periods the nearest change carries on, so that no step appears.
    seen = np.flatnonzero(~np.isnan(change[0, 2:]))
    for row in change:
        row[2:] = np.interp(np.arange(len(row) - 2), seen, row[2:][seen])
    change = backbone.smoothed(np.nan_to_num(change), examples.periods_s)
    arrays = arrays_of(parent)
    arrays |= {name: arrays[name] + own for name, own in _split_terms(change).items()}
    card = replace(card, parameters=parent.card.parameters)
    count = len(set(examples.events))
    for name, own in _sigmas(AmplitudeNetwork(card, arrays), examples, examples.weight).items():
        own = np.where(np.isnan(own), arrays[name], own)
        pooled = (count * own**2 + _PARENT_EARTHQUAKES * arrays[name] ** 2) / (
            count + _PARENT_EARTHQUAKES
        )
        arrays[name] = backbone.smoothed(np.sqrt(pooled), examples.periods_s)
    return Fit(AmplitudeNetwork(card, arrays))


def fit_amplitude_network(
    card: Card,
    examples: Examples,
    config: NetworkConfig,
    rng: np.random.Generator,
    device: torch.device,
    parent: Model | None,
) -> Fit:
    if isinstance(parent, AmplitudeNetwork):
        return _adjusted(card, examples, parent)
    points, mechanism = coordinates(examples.values), mechanism_terms(examples.values)
    ln_motion, quakes = ln_motion_of(examples), Earthquakes(examples.events)
    weights = row_weights(examples, config.near_km or np.inf)
    prior = backbone.prior_mean(examples.periods_s)
    form = backbone.choose_form(points, mechanism, ln_motion, weights, quakes, prior)
    terms = all_terms(examples.values, form)
    coefficients, _ = backbone.regress(
        terms, ln_motion, weights, quakes, prior, backbone.PRIOR_SPREAD
    )
    coefficients = backbone.smoothed(coefficients, examples.periods_s)
    is_large = len(examples) > MOST_ENSEMBLE_ROWS
    rows = rng.permutation(len(examples))[:MOST_ENSEMBLE_ROWS] if is_large else slice(None)
    left = ln_motion[rows] - terms[rows] @ coefficients
    descent = _ensemble(examples[rows], left, config, rng, device)
    arrays = (
        _split_terms(coefficients) | descent.weights | {"basis": period_basis(examples.periods_s)}
    )
    card = replace(card, parameters={"form": form, "terms": list(TERMS)})
    medians = AmplitudeNetwork(card, dict(arrays))
    arrays |= _sigmas(medians, examples, weights)
    ratio = median_shapes(
        ln_medians(lambda rows: medians.ln_median(examples[rows].values), ln_motion)
    )
    # The shape is for the paper's earthquakes; smaller ones have narrower spectra.
    weights = weights * np.where(points[:, 0] >= 5, 1, 0.02)
    arrays["shape"] = backbone.shape_correction(
        terms, ratio, examples.shape, weights, examples.periods_s
    )
    history = descent.history.mean(axis=2).T.tolist()
    curves = dict(zip(("training_loss", "validation_loss"), history, strict=True))
    return Fit(AmplitudeNetwork(card, arrays), curves)
