"""From a table's rows to a trained shape network: split, scale, start, train and store.

The network and its training loop are in `arjun_kumar.py`.
"""

import math
from dataclasses import replace

import numpy as np
import torch

from nets.data.examples import Examples
from nets.data.splits import hold_out, split_groups
from nets.data.values import Indices
from nets.models.card import Card
from nets.models.model import Model, arrays_of
from nets.models.shapes import Scaling, ShapeNetwork, input_matrix
from nets.training.arjun_kumar import ArjunKumarNetwork, Batch, train_network
from nets.training.descent import Descent, random_weights, repeatable, tensor
from nets.training.fit import Fit
from nets.training.settings import NetworkConfig
from pipeline.units import FloatArray, Mask

# Each step takes all the training rows, as in the paper, unless the table has more than these.
_MOST_ROWS_AT_ONCE = 10_000
_BATCH_ROWS = 2500  # to a step, in such a table; twice as many validate
_NGUYEN_WIDROW_FACTOR = 0.7
_OUTPUT_WEIGHT_SHRINKAGE = 0.1  # the sigmoids start near their middle, where they learn fastest


def fit_shape_network(
    card: Card,
    examples: Examples,
    config: NetworkConfig,
    rng: np.random.Generator,
    device: torch.device,
    parent: Model | None,
) -> Fit:
    """Train several restarts, and keep the one that validates best.

    To fine-tune a `parent`, there is one restart, with the parent's weights and scaling.
    """
    if parent:
        validates = draw_validation_rows(examples, config, 1, rng)
        scaling = Scaling.of(parent.card)
        start = {name: layer[None] for name, layer in arrays_of(parent).items()}
    else:
        validates = draw_validation_rows(examples, config, config.restarts, rng)
        ever_trains = ~validates.all(axis=0)
        inputs = input_matrix(card, examples.values)
        scaling = Scaling.spanning(inputs[ever_trains], examples.shape[ever_trains])
        start = starting_weights(card, config, rng)

    card = replace(card, parameters=scaling.as_parameters())
    rows = _deal(validates, 2 * _BATCH_ROWS, rng)[0]
    validation = _batch(card, examples[rows], validates[:, rows], device)
    training = [
        _batch(card, examples[rows], ~validates[:, rows], device)
        for rows in _deal(~validates, _BATCH_ROWS, rng)
    ]

    network = ArjunKumarNetwork({name: tensor(layer, device) for name, layer in start.items()})
    with repeatable(device):
        descent = train_network(network, training, validation, config)
    return best_restart(card, descent)


def draw_validation_rows(
    examples: Examples, config: NetworkConfig, restarts: int, rng: np.random.Generator
) -> Mask:
    """Which rows validate, as (restart, row). The others train; the test rows are gone already.

    With `redraw`, each restart has a draw, like the paper's four data sets; else they share one.
    """
    groups = split_groups(examples.events, config.split)
    share = config.validation_share / (1 - config.test_share)
    if config.redraw:
        return np.array([hold_out(groups, share, rng) for _ in range(restarts)])
    return hold_out(groups, share, rng)[None]


def starting_weights(
    card: Card, config: NetworkConfig, rng: np.random.Generator
) -> dict[str, FloatArray]:
    """Nguyen and Widrow's start: each hidden unit bends over its own part of the input range."""
    inputs = len(card.inputs)
    weights = random_weights(config.restarts, inputs, config.hidden, len(card.periods_s), rng)
    length = _NGUYEN_WIDROW_FACTOR * config.hidden ** (1 / inputs)  # of each unit's weights
    drawn_length = np.linalg.norm(weights["hidden_weight"], axis=1, keepdims=True)
    weights["hidden_weight"] = weights["hidden_weight"] * length / drawn_length
    weights["hidden_bias"] = weights["hidden_bias"] * np.sqrt(inputs) * length
    weights["output_weight"] *= _OUTPUT_WEIGHT_SHRINKAGE
    return weights


def best_restart(card: Card, descent: Descent) -> Fit:
    """The restart of least validation error, with the weights that it had at that minimum."""
    best = int(descent.validation_loss.argmin())
    weights = {name: layer[best] for name, layer in descent.weights.items()}
    training_loss, validation_loss = descent.history[:, :, best].T.tolist()
    curves = {"training_loss": training_loss, "validation_loss": validation_loss}
    return Fit(ShapeNetwork(card, weights), curves)


def _deal(wanted: Mask, batch_rows: int, rng: np.random.Generator) -> list[Indices]:
    """The rows that any restart wants: all together, or of a large table in random batches."""
    rows = np.flatnonzero(wanted.any(axis=0))
    is_large = wanted.shape[1] > _MOST_ROWS_AT_ONCE
    batches = math.ceil(len(rows) / batch_rows) if is_large else 1
    return [np.sort(batch) for batch in np.array_split(rng.permutation(rows), batches)]


def _batch(card: Card, examples: Examples, in_set: Mask, device: torch.device) -> Batch:
    """These rows, scaled as the card says. `in_set` marks each restart's, as (restart, row)."""
    scaling = Scaling.of(card)
    inputs = scaling.scale_inputs(input_matrix(card, examples.values))
    targets = scaling.scale_shapes(examples.shape)
    return Batch(
        inputs=tensor(inputs[None], device),
        targets=tensor(targets, device),
        counted=torch.tensor(in_set[:, :, None] & ~np.isnan(targets), device=device),
        record_count=tensor(in_set.sum(axis=1), device),
    )
