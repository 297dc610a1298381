"""Models by name or by folder."""

import hashlib
import os
import re
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from safetensors.numpy import load

from nets.legacy.amplitudes import AmplitudeNetwork
from nets.models.card import FORMAT_VERSION, Card, Input, has_site_effects
from nets.models.equation import Equation
from nets.models.folder import CARD_FILE, ROWS_FILE, WEIGHTS_FILE
from nets.models.model import Model, trial_outputs
from nets.models.published import equations, pygmm_models
from nets.models.regional import RegionalNetwork
from nets.models.shapes import MeanShape, ShapeNetwork
from nets.models.sites import SiteNetwork
from pipeline import limits
from pipeline.arguments import refuse
from pipeline.errors import InputError, naming, one_line
from pipeline.files import PathLike, read_bytes, read_json
from pipeline.units import FloatArray
from pipeline.version import check_format_version

PRETRAINED = Path(__file__).parents[1] / "pretrained"

# Each kind of model folder, and its class. A folder never names the code that reads it.
_KINDS: dict[str, type[Model]] = {
    "shape-network": ShapeNetwork,
    "mean-shape": MeanShape,
    "amplitude-network": AmplitudeNetwork,  # or a `SiteNetwork`, if its card lists stations
    "equation": Equation,
}
# Modules that offer `NAMES` and `load(name)`.
_PUBLISHED = (equations, pygmm_models)
# The shipped models that `choose_model` may take, the best first, and what each needs.
_NEEDED_INPUTS = {
    "crustal": {"magnitude", "rjb_km", "vs30_m_s"},
    "crustal-hypocentral": {"magnitude", "rhypo_km", "vs30_m_s"},
    "six-input": {"magnitude", "rhypo_km", "vs_m_s", "vp_m_s", "spt_n", "density_kg_m3"},
    "three-input": {"magnitude", "rhypo_km", "vs_m_s"},
}


def _read_weights(folder: Path, checksum: str) -> dict[str, FloatArray]:
    with naming(folder / WEIGHTS_FILE):
        data = read_bytes(folder / WEIGHTS_FILE, limits.RECORD_FILE_BYTES)
        if hashlib.sha256(data).hexdigest() != checksum:
            raise InputError(f"it is damaged, or is not the file that {CARD_FILE} describes")
        return load(data)


def _read_rows(folder: Path, checksum: object) -> bytes:
    """Empty if the file is gone or is another's, since the model predicts as well without it."""
    if not checksum or not (folder / ROWS_FILE).is_file():
        return b""
    with naming(folder / ROWS_FILE):
        data = read_bytes(folder / ROWS_FILE, limits.TABLE_FILE_BYTES)
    return data if hashlib.sha256(data).hexdigest() == checksum else b""


def _card_from(stored: dict[str, Any]) -> Card:
    stored = {"magnitude_type": ""} | stored  # release 1.0 did not write it
    contents = {field.name: stored[field.name] for field in fields(Card)}
    for name in ("outputs", "periods_s", "cautions"):
        contents[name] = tuple(contents[name])
    contents["inputs"] = tuple(Input(**stored_input) for stored_input in contents["inputs"])
    return Card(**contents)


def _class_of(card: Card) -> type[Model]:
    model_class = _KINDS[card.kind]
    if "surroundings" in card.parameters:
        return RegionalNetwork
    if has_site_effects(card):
        return SiteNetwork
    return model_class


def _from_folder(folder: Path) -> Model:
    path = folder / CARD_FILE
    with naming(path):
        stored = read_json(path)
    check_format_version(str(path), stored.get("format_version"), FORMAT_VERSION)
    arrays = {}
    if "weights_sha256" in stored:
        arrays = _read_weights(folder, stored["weights_sha256"])
    rows = _read_rows(folder, stored.get("rows_sha256"))
    try:
        card = _card_from(stored)
        model = _class_of(card)(card, arrays, rows)
        # One trial prediction finds what a damaged card would otherwise spring on its user.
        trial_outputs(model)
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        # A card's values reach our own lines unchecked, so a damaged one can raise any of these.
        raise InputError(f"{path}: not a valid model ({one_line(error)})") from error
    return model


def _shipped_names() -> list[str]:
    return sorted(path.parent.name for path in PRETRAINED.glob(f"*/{CARD_FILE}"))


def _all_names() -> list[str]:
    names = _shipped_names()
    for module in _PUBLISHED:
        names += module.NAMES
    return names


def model_named(name: str) -> Model:
    """One of `_all_names`."""
    for module in _PUBLISHED:
        if name in module.NAMES:
            return module.load(name)
    return _from_folder(PRETRAINED / name)


def load_model(name_or_folder: PathLike | Model) -> Model:
    """A model folder, or a shipped or published model by name. A folder wins over a name.

    `name_or_folder` may also be a folder's `model.json`, a model, or a `Fit`, which holds one.

    >>> load_model("three-input").card.outputs
    ('shape',)
    """
    model = getattr(name_or_folder, "model", name_or_folder)
    if isinstance(model, Model):
        return model
    if not isinstance(name_or_folder, str | os.PathLike):
        refuse("a model", "a name, a folder or a Model", name_or_folder)
    path = Path(name_or_folder)
    # Unlike `Path.is_file`, these answer False for text that is too long to be a path.
    if os.path.isfile(path / CARD_FILE):
        return _from_folder(path)
    if path.name == CARD_FILE and os.path.isfile(path):
        return _from_folder(path.parent)
    name = str(name_or_folder).lower()
    if name in _all_names():
        return model_named(name)
    if os.path.isdir(path):
        raise InputError(f"{path}: the folder holds no {CARD_FILE}")
    current = [name for name in _all_names() if not re.search(r"-\d\.\d$", name)]
    raise InputError(f"{path}: no such model or folder; the names are {', '.join(current)}")


def list_models() -> list[Model]:
    """Every shipped and published model.

    >>> "bssa14" in [model.card.name for model in list_models()]
    True
    """
    return [model_named(name) for name in _all_names()]


def _column_names(inputs: Iterable[str]) -> set[str]:
    if isinstance(inputs, str):
        return set(re.split(r"[,\s]+", inputs))
    if not np.iterable(inputs):
        refuse("the inputs", "the names of columns", inputs)
    return {name for name in inputs if isinstance(name, str)}


def choose_model(inputs: Iterable[str]) -> Model:
    """The best shipped model that can work from `inputs`, the names of the columns at hand.

    >>> choose_model(["magnitude", "rhypo_km", "vs30_m_s"])
    <Model crustal-hypocentral>
    """
    available = _column_names(inputs)
    if {"repi_km", "depth_km"} <= available:
        available.add("rhypo_km")
    for name, needed in _NEEDED_INPUTS.items():
        if needed <= available:
            return model_named(name)
    if {"magnitude", "repi_km", "vs30_m_s"} <= available:  # from which its Rjb is estimated
        return model_named("crustal")
    advice = "give a magnitude, a distance (rhypo_km or rjb_km) and a site (vs30_m_s or a soil log)"
    if "rrup_km" in available:
        advice += "; for a subduction interface and rrup_km, name the model interface"
    raise InputError(advice)
