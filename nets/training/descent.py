"""Gradient descent with early stopping, on several small networks at once.

Restarts, or an ensemble's members, are the first axis of every tensor. Each one's best weights
are tracked on the device, so the host waits for it only once in `CHECK_EVERY` epochs.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import ArrayLike

from nets.data.blocks import return_freed_memory
from pipeline.errors import InputError
from pipeline.units import FloatArray

CHECK_EVERY = 50
LAYERS = ("hidden_weight", "hidden_bias", "output_weight", "output_bias")

Weights = dict[str, torch.Tensor]
Losses = Callable[[Weights], tuple[torch.Tensor, torch.Tensor]]


@dataclass(frozen=True)
class Descent:
    """Each network's best weights and validation loss, and its (epoch, 2, network) losses."""

    weights: dict[str, FloatArray]
    validation_loss: FloatArray
    history: FloatArray


def choose_device(name: str) -> torch.device:
    """ "auto" takes CUDA, then MPS, then the CPU."""
    present = {
        "cuda": torch.cuda.is_available(),
        "mps": torch.backends.mps.is_available(),
        "cpu": True,
    }
    name = name.lower()
    if name == "auto":
        name = next(kind for kind, there in present.items() if there)
    kind, _, index = name.partition(":")
    if kind not in present or (index and not index.isdecimal()):
        raise InputError(f"device must be auto, cpu, cuda, cuda:N or mps, not {name!r}")
    if not present[kind] or (kind == "cuda" and int(index or 0) >= torch.cuda.device_count()):
        raise InputError(f"there is no {name} device here; use --device auto")
    return torch.device(name)


def tensor(values: ArrayLike, device: torch.device) -> torch.Tensor:
    return torch.tensor(np.nan_to_num(np.asarray(values, dtype=np.float32)), device=device)


def random_weights(
    count: int, inputs: int, hidden: int, outputs: int, rng: np.random.Generator
) -> dict[str, FloatArray]:
    """Drawn by NumPy, so that a seed gives the same start on every device."""
    shapes = ((inputs, hidden), (1, hidden), (hidden, outputs), (1, outputs))
    fans = (inputs, inputs, hidden, hidden)
    return {
        name: rng.uniform(-1, 1, (count, *shape)) / np.sqrt(fan)
        for name, shape, fan in zip(LAYERS, shapes, fans, strict=True)
    }


def forward(weights: Weights, inputs: torch.Tensor) -> torch.Tensor:
    """A tanh layer and a linear one: (row, input) to (network, row, output)."""
    each = inputs.expand(len(weights["hidden_weight"]), -1, -1)
    doubled = torch.baddbmm(2 * weights["hidden_bias"], each, 2 * weights["hidden_weight"])
    hidden = 2 * torch.sigmoid(doubled) - 1  # tanh, several times as fast on some processors
    return torch.baddbmm(weights["output_bias"], hidden, weights["output_weight"])


def layer_groups(weights: Weights, hidden_step: float, output_step: float) -> list[dict]:
    return [
        {"params": [weights[name] for name in LAYERS[:2]], "lr": hidden_step},
        {"params": [weights[name] for name in LAYERS[2:]], "lr": output_step},
    ]


@contextmanager
def repeatable(device: torch.device) -> Iterator[None]:
    """Sums in another order round differently, and the seed would no longer fix the model.

    On the CPU, that means one thread. On a GPU, it means torch's deterministic kernels: the usual
    `index_add`, for one, adds in whatever order its threads arrive.
    """
    threads = torch.get_num_threads()
    switches = device.type != "cpu" and not torch.are_deterministic_algorithms_enabled()
    torch.set_num_threads(1)
    if switches:
        os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")  # as torch's notes ask
        torch.use_deterministic_algorithms(True, warn_only=True)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
        if switches:
            torch.use_deterministic_algorithms(False)


class Tracker:
    """The state of early stopping, all of it on the device."""

    def __init__(self, weights: Weights, max_epochs: int) -> None:
        first = weights[LAYERS[0]]
        self.best = {name: own.detach().clone() for name, own in weights.items()}
        self.least = first.new_full((len(first),), torch.inf)
        self.stale = first.new_zeros(len(first))
        self.history = first.new_zeros((max_epochs, 2, len(first)))

    def step(
        self, epoch: int, weights: Weights, losses: Losses, optimiser: torch.optim.Optimizer
    ) -> None:
        training, validation = losses(weights)
        with torch.no_grad():
            better = validation < self.least
            self.least = torch.where(better, validation, self.least)
            self.stale = (self.stale + 1) * ~better
            for name, own in weights.items():
                self.best[name] = torch.where(better[:, None, None], own, self.best[name])
            self.history[epoch] = torch.stack([training, validation])
        optimiser.zero_grad()
        training.sum().backward()
        optimiser.step()


def descend(
    start: dict[str, FloatArray],
    losses: Losses,
    make_optimiser: Callable[[Weights], torch.optim.Optimizer],
    max_epochs: int,
    patience: int,
    device: torch.device,
) -> Descent:
    """Train until no network's validation loss has fallen for `patience` epochs."""
    weights = {name: tensor(own, device).requires_grad_() for name, own in start.items()}
    optimiser, tracker = make_optimiser(weights), Tracker(weights, max_epochs)
    with repeatable(device):
        for epoch in range(max_epochs):
            tracker.step(epoch, weights, losses, optimiser)
            if (epoch + 1) % CHECK_EVERY == 0:
                return_freed_memory()
                if tracker.stale.min().item() >= patience:
                    break
    return Descent(
        {name: own.cpu().numpy() for name, own in tracker.best.items()},
        tracker.least.cpu().numpy(),
        tracker.history[: epoch + 1].cpu().numpy(),
    )
