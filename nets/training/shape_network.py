"""Fitting the paper's network: full-batch gradient descent with momentum, best of several."""

from dataclasses import replace

import numpy as np
import torch

from nets.data.examples import Examples
from nets.data.splits import hold_out
from nets.models.card import Card
from nets.models.model import Model, arrays_of
from nets.models.shapes import TARGET_RANGE, ShapeNetwork, rescaled, scaled_inputs
from nets.training.descent import Weights, descend, forward, layer_groups, random_weights, tensor
from nets.training.fit import Fit
from nets.training.settings import NetworkConfig
from pipeline.units import FloatArray, Mask


def _span(values: FloatArray) -> list[list[float]]:
    return [np.fmin.reduce(values).tolist(), np.fmax.reduce(values).tolist()]


def _spread_out(weights: dict[str, FloatArray]) -> dict[str, FloatArray]:
    """Nguyen and Widrow's start: each hidden unit bends over its own part of the input range."""
    hidden = weights["hidden_weight"]
    _, inputs, units = hidden.shape
    length = 0.7 * units ** (1 / inputs)
    return weights | {
        "hidden_weight": hidden * length / np.linalg.norm(hidden, axis=1, keepdims=True),
        "hidden_bias": weights["hidden_bias"] * np.sqrt(inputs) * length,
        "output_weight": 0.1 * weights["output_weight"],
    }


def fit_shape_network(
    card: Card,
    examples: Examples,
    config: NetworkConfig,
    rng: np.random.Generator,
    device: torch.device,
    parent: Model | None,
) -> Fit:
    """Hold out validation rows, and keep the restart that validates best.

    With `redraw`, as in the paper, each restart has training and validation rows of its own.
    """
    groups = examples.events if config.split == "event" else np.arange(len(examples))
    share = config.validation_share / (1 - config.test_share)
    draws = config.restarts if config.redraw and not parent else 1
    held = np.array([hold_out(groups, share, rng) for _ in range(draws)])
    if parent:
        parameters = parent.card.parameters
        start = {name: own[None] for name, own in arrays_of(parent).items()}
    else:
        learnt = examples[~held.all(axis=0)]
        inputs = np.stack(list(learnt.values.values()), axis=1)
        parameters = {"input_range": _span(inputs), "shape_range": _span(learnt.shape)}
        sizes = (len(card.inputs), config.hidden, len(card.periods_s))
        start = _spread_out(random_weights(config.restarts, *sizes, rng))

    def batch(members: Mask) -> tuple[torch.Tensor, ...]:
        """The rows that any of these (draw, row) masks holds, and which of them count for each."""
        used = members.any(axis=0)
        targets = rescaled(examples[used].shape, parameters["shape_range"], TARGET_RANGE)
        counted = members[:, used, None] & ~np.isnan(targets)
        arrays = (scaled_inputs(examples[used].values, parameters), targets, counted)
        return tuple(tensor(each, device) for each in (*arrays, members.sum(axis=1)))

    def loss(weights: Weights, rows: tuple[torch.Tensor, ...]) -> torch.Tensor:
        inputs, targets, counted, counts = rows
        errors = (torch.sigmoid(forward(weights, inputs)) - targets) * counted
        return errors.square().sum(dim=(1, 2)) / (2 * counts)

    training, validation = batch(~held), batch(held)

    def losses(weights: Weights) -> tuple[torch.Tensor, torch.Tensor]:
        with torch.no_grad():
            held_loss = loss(weights, validation)
        return loss(weights, training), held_loss

    def optimiser(weights: Weights) -> torch.optim.Optimizer:
        groups = layer_groups(weights, config.hidden_step, config.output_step)
        return torch.optim.SGD(groups, momentum=config.momentum, weight_decay=config.weight_decay)

    descent = descend(start, losses, optimiser, config.max_epochs, config.patience, device)
    best = int(descent.validation_loss.argmin())
    arrays = {name: own[best] for name, own in descent.weights.items()}
    history = descent.history[:, :, best].T.tolist()
    curves = dict(zip(("training_loss", "validation_loss"), history, strict=True))
    return Fit(ShapeNetwork(replace(card, parameters=parameters), arrays), curves)
