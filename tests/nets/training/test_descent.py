import numpy as np
import pytest
import torch

from nets.training import descent
from pipeline import InputError

CPU = torch.device("cpu")


def start():
    return descent.random_weights(2, 3, 5, 4, np.random.default_rng(0))


def sgd(weights):
    return torch.optim.SGD(descent.layer_groups(weights, 1.0, 0.1), momentum=0.7)


def problem(device):
    rng = np.random.default_rng(1)
    x, y = rng.uniform(-1, 1, (20, 3)), rng.uniform(0, 1, (20, 4))
    inputs, targets = descent.tensor(x, device), descent.tensor(y, device)

    def losses(weights):
        errors = (torch.sigmoid(descent.forward(weights, inputs)) - targets).square()
        return errors[:, :15].sum(dim=(1, 2)) / 30, errors[:, 15:].sum(dim=(1, 2)) / 10

    return x, y, losses


def test_steps_are_textbook_backpropagation_with_momentum():
    x, y, losses = problem(CPU)
    x, y = x[:15], y[:15]
    w = [own[0].copy() for own in start().values()]
    change, expected = [0, 0, 0, 0], []
    for _ in range(30):
        hidden = np.tanh(x @ w[0] + w[1])
        output = 1 / (1 + np.exp(-(hidden @ w[2] + w[3])))
        expected.append(((output - y) ** 2).sum() / (2 * len(x)))
        late = (output - y) * output * (1 - output) / len(x)
        early = late @ w[2].T * (1 - hidden**2)
        slopes = [x.T @ early, early.sum(0), hidden.T @ late, late.sum(0)]
        for layer, step in enumerate((1.0, 1.0, 0.1, 0.1)):
            change[layer] = 0.7 * change[layer] - step * slopes[layer]
            w[layer] += change[layer]
    found = descent.descend(start(), losses, sgd, 30, 100, CPU)
    np.testing.assert_allclose(found.history[:, 0, 0], expected, rtol=1e-4)


def test_stops_early_and_restores_the_best_weights():
    losses = problem(CPU)[2]
    found = descent.descend(start(), losses, sgd, 5000, 100, CPU)
    assert len(found.history) < 5000
    restored = losses({name: torch.tensor(own) for name, own in found.weights.items()})[1]
    np.testing.assert_allclose(restored, found.history[:, 1].min(axis=0), rtol=1e-6)
    assert (restored.numpy() < found.history[-1, 1]).all()


def test_a_step_stays_on_its_device_and_never_waits_for_it():
    # The meta device holds no values: reading one, or mixing in a CPU tensor, raises.
    meta = torch.device("meta")
    weights = {name: descent.tensor(own, meta).requires_grad_() for name, own in start().items()}
    tracker, optimiser = descent.Tracker(weights, 3), sgd(weights)
    for epoch in range(3):
        tracker.step(epoch, weights, problem(meta)[2], optimiser)
    assert {own.device for own in (*tracker.best.values(), tracker.least, tracker.history)} == {
        meta
    }


def test_the_host_waits_once_in_many_epochs(monkeypatch):
    calls, item = [], torch.Tensor.item
    monkeypatch.setattr(torch.Tensor, "item", lambda self: calls.append(1) or item(self))
    descent.descend(start(), problem(CPU)[2], sgd, 200, 1000, CPU)
    assert len(calls) == 200 // descent.CHECK_EVERY


@pytest.mark.parametrize(
    ("cuda", "mps", "expected"), [(True, True, "cuda"), (False, True, "mps"), (False, False, "cpu")]
)
def test_auto_takes_cuda_then_mps_then_the_cpu(monkeypatch, cuda, mps, expected):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: cuda)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: int(cuda))
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: mps)
    assert descent.choose_device("auto").type == expected
    if not cuda:
        with pytest.raises(InputError, match="no cuda device"):
            descent.choose_device("cuda")


def test_a_gpu_gets_deterministic_kernels_while_it_trains():
    with descent.repeatable(torch.device("cuda")):
        assert torch.are_deterministic_algorithms_enabled()
    assert not torch.are_deterministic_algorithms_enabled()
