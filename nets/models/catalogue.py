"""Models by name or by folder."""

import hashlib
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from safetensors.numpy import load

from nets.data.values import NAMES
from nets.legacy.amplitudes import AmplitudeNetwork
from nets.models.card import FORMAT_VERSION, Card, Input
from nets.models.equation import Equation
from nets.models.folder import CARD_FILE, WEIGHTS_FILE
from nets.models.model import Model, outputs_for
from nets.models.published import equations, pygmm_models
from nets.models.shapes import MeanShape, ShapeNetwork
from nets.models.sites import SiteNetwork
from pipeline import limits
from pipeline.errors import InputError, naming, one_line
from pipeline.files import PathLike, read_bytes, read_json
from pipeline.version import check_format_version

PRETRAINED = Path(__file__).parents[1] / "pretrained"

# Each kind of model folder, and its class. A folder never names the code that reads it.
_KINDS: dict[str, type[Model]] = {
    "shape-network": ShapeNetwork,
    "mean-shape": MeanShape,
    "amplitude-network": AmplitudeNetwork,
    "equation": Equation,
}
# Modules that offer `NAMES` and `load(name)`.
_PUBLISHED = (equations, pygmm_models)


def _weights(folder: Path, checksum: str) -> dict[str, Any]:
    with naming(folder / WEIGHTS_FILE):
        data = read_bytes(folder / WEIGHTS_FILE, limits.RECORD_FILE_BYTES)
        if hashlib.sha256(data).hexdigest() != checksum:
            raise InputError(f"it is damaged, or is not the file that {CARD_FILE} describes")
        return load(data)


def _from_folder(folder: Path) -> Model:
    path = folder / CARD_FILE
    with naming(path):
        stored = read_json(path)
    check_format_version(str(path), stored.get("format_version"), FORMAT_VERSION)
    arrays = _weights(folder, stored["weights_sha256"]) if "weights_sha256" in stored else {}
    try:
        stored.setdefault("magnitude_type", "")
        own = {each.name: stored[each.name] for each in fields(Card)}
        own |= {name: tuple(own[name]) for name in ("outputs", "periods_s", "cautions")}
        own["inputs"] = tuple(Input(**each) for each in own["inputs"])
        card = Card(**own)
        kind = _KINDS[card.kind]
        model = (SiteNetwork if "stations" in card.parameters else kind)(card, arrays)
        # One trial prediction finds what a damaged card would otherwise spring on its user.
        with np.errstate(all="ignore"):
            trial = {
                each.name: "" if each.name in NAMES else each.high or 0.0 for each in card.inputs
            }
            outputs_for(model, {name: np.array([value]) for name, value in trial.items()})
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: not a valid model ({one_line(error)})") from error
    return model


def _shipped_names() -> list[str]:
    return sorted(path.parent.name for path in PRETRAINED.glob(f"*/{CARD_FILE}"))


def _all_names() -> list[str]:
    return _shipped_names() + [name for module in _PUBLISHED for name in module.NAMES]


def load_model(name_or_folder: PathLike | Model) -> Model:
    """A model folder, or a shipped or published model by name. A folder wins over a name.

    >>> load_model("three-input").card.outputs
    ('shape',)
    """
    if isinstance(name_or_folder, Model):
        return name_or_folder
    path, name = Path(name_or_folder), str(name_or_folder).lower()
    if (path / CARD_FILE).is_file():
        return _from_folder(path)
    if path.name == CARD_FILE and path.is_file():
        return _from_folder(path.parent)
    if name in _shipped_names():
        return _from_folder(PRETRAINED / name)
    for module in _PUBLISHED:
        if name in module.NAMES:
            return module.load(name)
    if path.is_dir():
        raise InputError(f"{path}: the folder holds no {CARD_FILE}")
    raise InputError(f"{path}: no such model or folder; the names are {', '.join(_all_names())}")


def list_models() -> list[Model]:
    """Every shipped and published model.

    >>> "bssa14" in [model.card.name for model in list_models()]
    True
    """
    shipped = [_from_folder(PRETRAINED / name) for name in _shipped_names()]
    return shipped + [module.load(name) for module in _PUBLISHED for name in module.NAMES]


def choose_model(inputs: Iterable[str]) -> Model:
    """The best shipped model that can work from the named inputs.

    >>> choose_model(["magnitude", "rhypo_km", "vs30_m_s"])
    <Model crustal-hypocentral>
    """
    given = set(inputs)
    if {"repi_km", "depth_km"} <= given:
        given.add("rhypo_km")
    needs = {
        "crustal": {"magnitude", "rjb_km", "vs30_m_s"},
        "crustal-hypocentral": {"magnitude", "rhypo_km", "vs30_m_s"},
        "six-input": {"magnitude", "rhypo_km", "vs_m_s", "vp_m_s", "spt_n", "density_kg_m3"},
        "three-input": {"magnitude", "rhypo_km", "vs_m_s"},
    }
    name = next((name for name, wanted in needs.items() if wanted <= given), None)
    if name is None:
        raise InputError(
            "give a magnitude, a distance (rhypo_km or rjb_km) and a site (vs30_m_s or a soil log)"
            + "; for a subduction interface and rrup_km, name the model interface"
            * ("rrup_km" in given)
        )
    return _from_folder(PRETRAINED / name)
