"""Fitting the paper's network: gradient descent with momentum, best of several."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np
import torch

from nets.data.examples import Examples
from nets.data.splits import hold_out
from nets.models.card import Card
from nets.models.model import Model, arrays_of
from nets.models.shapes import TARGET_RANGE, ShapeNetwork, rescaled, scaled_inputs
from nets.training.descent import (
    Weights,
    descend,
    forward,
    layer_groups,
    random_weights,
    tensor,
)
from nets.training.fit import Fit
from nets.training.settings import NetworkConfig
from pipeline.units import FloatArray, Mask

_MOST_ROWS_AT_ONCE = 10_000
_BATCH_ROWS = 2500  # to a step, in a table of more; twice as many validate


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

    With `redraw`, as in the paper, each restart has training and validation rows of its own. Each
    step takes all the rows; in a large table, it takes the next of several batches of them.
    """
    groups = examples.events if config.split == "event" else np.arange(len(examples))
    share = config.validation_share / (1 - config.test_share)
    draws = config.restarts if config.redraw and not parent else 1
    held = np.array([hold_out(groups, share, rng) for _ in range(draws)])
    if parent:
        parameters = parent.card.parameters
        start = {name: own[None] for name, own in arrays_of(parent).items()}
    else:
        learnt = ~held.all(axis=0)
        inputs = np.stack(list(examples.values.values()), axis=1)[learnt]
        parameters = {"input_range": _span(inputs), "shape_range": _span(examples.shape[learnt])}
        sizes = (len(card.inputs), config.hidden, len(card.periods_s))
        start = _spread_out(random_weights(config.restarts, *sizes, rng))

    def batches(members: Mask, size: int) -> Iterator[tuple[torch.Tensor, ...]]:
        """The rows that any of these (draw, row) masks holds, and which of them count for each."""
        used = np.flatnonzero(members.any(axis=0))
        count = 1 if len(examples) <= _MOST_ROWS_AT_ONCE else -(-len(used) // size)
        for rows in map(np.sort, np.array_split(rng.permutation(used), count)):
            targets = rescaled(examples[rows].shape, parameters["shape_range"], TARGET_RANGE)
            inputs, counts = (
                scaled_inputs(examples[rows].values, parameters),
                members[:, rows].sum(1),
            )
            counted = torch.tensor(members[:, rows, None] & ~np.isnan(targets), device=device)
            yield counted, *(tensor(each, device) for each in (inputs, targets, counts))

    def loss(weights: Weights, rows: tuple[torch.Tensor, ...]) -> torch.Tensor:
        counted, inputs, targets, counts = rows
        errors = (torch.sigmoid(forward(weights, inputs)) - targets) * counted
        return errors.square().sum(dim=(1, 2)) / (2 * counts)

    training, validation = cycle(batches(~held, _BATCH_ROWS)), next(batches(held, 2 * _BATCH_ROWS))

    def losses(weights: Weights) -> tuple[torch.Tensor, torch.Tensor]:
        with torch.no_grad():
            held_loss = loss(weights, validation)
        return loss(weights, next(training)), held_loss

    def optimiser(weights: Weights) -> torch.optim.Optimizer:
        groups = layer_groups(weights, config.hidden_step, config.output_step)
        return torch.optim.SGD(groups, momentum=config.momentum, weight_decay=config.weight_decay)

    descent = descend(start, losses, optimiser, config.max_epochs, config.patience, device)
    best = int(descent.validation_loss.argmin())
    arrays = {name: own[best] for name, own in descent.weights.items()}
    history = descent.history[:, :, best].T.tolist()
    curves = dict(zip(("training_loss", "validation_loss"), history, strict=True))
    return Fit(ShapeNetwork(replace(card, parameters=parameters), arrays), curves)
