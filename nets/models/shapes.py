"""Models of the spectral shape, PSA/PGA: Arjun and Kumar's network, and the mean shape."""

from typing import Any

import numpy as np

from nets.data.values import Values
from nets.models.model import Model, by_period
from pipeline.units import FloatArray

INPUT_RANGE = (-0.9, 0.9)
TARGET_RANGE = (0.05, 0.95)
_LEAST_SHAPE = 1e-4


def rescaled(values: FloatArray, source: Any, target: Any) -> FloatArray:
    """Map values linearly from one (low, high) to another."""
    (low, high), (new_low, new_high) = (np.array(each, dtype=float) for each in (source, target))
    return new_low + (values - low) / np.where(high > low, high - low, np.inf) * (
        new_high - new_low
    )


def scaled_inputs(values: Values, parameters: dict[str, Any]) -> FloatArray:
    return rescaled(np.stack(list(values.values()), axis=1), parameters["input_range"], INPUT_RANGE)


class ShapeNetwork(Model):
    """One tanh layer and a sigmoid output, a period to each output."""

    def _compute(self, values: Values) -> Values:
        weights, parameters = self._arrays, self.card.parameters
        inputs = scaled_inputs(values, parameters)
        hidden = np.tanh(inputs @ weights["hidden_weight"] + weights["hidden_bias"])
        output = 0.5 + 0.5 * np.tanh(
            0.5 * (hidden @ weights["output_weight"] + weights["output_bias"])
        )
        shape = rescaled(output, TARGET_RANGE, parameters["shape_range"])
        # The sigmoid reaches below 0.05, which at long periods would be a negative spectrum.
        least = np.maximum(np.array(parameters["shape_range"][0], dtype=float), _LEAST_SHAPE)
        return by_period("shape", self.card.periods_s, np.maximum(shape, least).T)


class MeanShape(Model):
    """The same shape for every scenario: the baseline that a shape model has to beat."""

    def _compute(self, values: Values) -> Values:
        shape = np.array(self.card.parameters["shape"], dtype=float)
        count = len(next(iter(values.values())))
        return by_period("shape", self.card.periods_s, np.repeat(shape[:, None], count, axis=1))
