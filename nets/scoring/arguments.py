"""What a caller passes for models and for the choice of rows, as the type that it is meant to be.

Where the meaning is plain it is converted, and anything else is refused by the argument's name.
"""

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nets.models.catalogue import load_model
from nets.models.model import Model
from pipeline.arguments import one_number, one_text, refuse
from pipeline.errors import InputError

_A_MODEL = "a model, or the name or folder of one"


class LabelledModel(NamedTuple):
    label: str  # what its scores go under
    model: Model


def one_model(name: str, argument: object) -> Model:
    """A model, from itself, its name, its folder, or the `Fit` that holds it."""
    if isinstance(argument, Model | str | os.PathLike):
        return load_model(argument)
    fitted = getattr(argument, "model", None)
    if not isinstance(fitted, Model):
        refuse(name, _A_MODEL, argument)
    return fitted


def _as_list(argument: object) -> list[object]:
    """The members of a collection, nothing for None, and anything else by itself."""
    if argument is None:
        return []
    if isinstance(argument, np.ndarray):
        return argument.ravel().tolist()
    # Text and tables can be iterated too, but over their letters and their headings.
    is_one_thing = isinstance(argument, str | bytes) or hasattr(argument, "columns")
    if isinstance(argument, Iterable) and not is_one_thing:
        return list(argument)
    return [argument]


def _labelled(argument: object) -> LabelledModel:
    model = one_model("each of models", argument)
    if isinstance(argument, str | os.PathLike):
        return LabelledModel(Path(argument).name or model.card.name, model)
    return LabelledModel(model.card.name, model)


def labelled_models(models: object) -> list[LabelledModel]:
    """One model or several, each under its key in a dict, its folder's name, or its card's."""
    if isinstance(models, Mapping):
        labelled = [
            LabelledModel(str(label), one_model("each of models", model))
            for label, model in models.items()
        ]
    else:
        labelled = [_labelled(model) for model in _as_list(models)]
    if not labelled:
        raise InputError("give a list of at least one model")
    return labelled


def text_list(name: str, argument: object) -> list[str]:
    """One word or several, as a list."""
    return [one_text(f"each of {name}", word) for word in _as_list(argument)]


def optional_text(name: str, argument: object) -> str | None:
    if argument is None:
        return None
    return one_text(name, argument)


def optional_number(name: str, argument: object) -> float | None:
    """NaN is refused: as a limit it would keep every row, and say nothing."""
    if argument is None:
        return None
    number = one_number(name, argument)
    if math.isnan(number):
        refuse(name, "a number", number)
    return number
