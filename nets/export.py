"""A model as a file for another program: OpenQuake's GMPETable."""

from pathlib import Path
from typing import Any

import numpy as np

from nets.models.card import Card
from nets.models.catalogue import load_model
from nets.models.equation import sigma_column
from nets.models.model import Model, predicted_columns
from nets.models.scenarios import warn_of_unused
from pipeline.errors import InputError, check_choice
from pipeline.files import PathLike, check_writable, replacing
from pipeline.tables.columns import period_columns
from pipeline.units import FloatArray
from pipeline.version import VERSION

_METRICS = {"rjb_km": "rjb", "rrup_km": "rrup", "rhypo_km": "rhypo", "repi_km": "repi"}
# OpenQuake draws straight lines through distance in plain units, so the grid must be dense.
_MAGNITUDE_STEP = 0.05
_DISTANCE_RATIO = 1.05  # from one node to the next, of the distance plus `_OFFSET_KM`
_OFFSET_KM = 1.0


def _grid(card: Card) -> tuple[str, FloatArray, FloatArray]:
    """The distance's name, and magnitudes and distances that span the model's ranges."""
    ranges = {each.name: (each.low or 0, each.high or 0) for each in card.inputs}
    distances = [name for name in ranges if name in _METRICS]
    if "magnitude" not in ranges or len(distances) != 1:
        raise InputError(f"{card.name}: OpenQuake needs a model of magnitude and one distance")
    low, high = np.array(ranges["magnitude"]) / _MAGNITUDE_STEP
    steps = np.arange(np.floor(low + 1e-9), np.ceil(high - 1e-9) + 1)
    ends_km = np.array(ranges[distances[0]]) + _OFFSET_KM
    count = int(np.log(ends_km[1] / ends_km[0]) / np.log(_DISTANCE_RATIO)) + 2
    magnitudes = (steps * _MAGNITUDE_STEP).round(2).clip(*ranges["magnitude"])
    distances_km = (np.geomspace(ends_km[0], ends_km[1], count) - _OFFSET_KM).clip(
        *ranges[distances[0]]
    )
    return distances[0], magnitudes, distances_km


def _measures(columns: dict[str, Any], card: Card) -> dict[str, dict[float, str]]:
    """OpenQuake's name for each measure that has a median and a sigma, and its columns."""

    def whole(name: str) -> bool:
        own = [columns.get(each, np.nan) for each in (name, sigma_column(name))]
        return name not in [each.name for each in card.inputs] and bool(
            np.isfinite(own[0] * own[1]).all()
        )

    ordinates = {
        period: name for period, name in period_columns(columns, "psa_g").items() if whole(name)
    }
    peaks = {
        key: {0.0: name} for key, name in (("PGA", "pga_g"), ("PGV", "pgv_cm_s")) if whole(name)
    }
    if not (peaks or ordinates):
        raise InputError(
            f"{card.name} gives no PGA, PGV or PSA with a sigma, which OpenQuake needs"
        )
    return peaks | ({"SA": ordinates} if ordinates else {})


def export_model(
    model: PathLike | Model, path: PathLike, file_format: str = "openquake", **site: Any
) -> None:
    """Write a model as an HDF5 table for OpenQuake's `GMPETable`, over its whole range.

    A table is of magnitude and distance alone. `site` fixes the model's other inputs, named as
    for `Model.predict`: `vs30_m_s`, and if wanted `mechanism`, `region`, `station` and so on.

    >>> import os, tempfile
    >>> path = os.path.join(tempfile.mkdtemp(), "crustal.hdf5")
    >>> export_model("crustal", path, vs30_m_s=760, region="italy")
    >>> os.path.isfile(path)
    True
    """
    import h5py

    check_choice("format", file_format, ("openquake",))
    check_writable(path)
    card = (model := load_model(model)).card
    if "psa_g" not in card.outputs and "shape" in card.outputs:
        raise InputError(f"{card.name} gives only a shape, and OpenQuake needs amplitudes")
    distance, magnitudes, distances_km = _grid(card)
    if {"magnitude", distance} & site.keys() or any(np.ndim(each) for each in site.values()):
        raise InputError("a table is for one site, and spans all magnitudes and distances")
    warn_of_unused(card, site)
    at_km, at_magnitude = np.meshgrid(distances_km, magnitudes, indexing="ij")
    columns = predicted_columns(
        model, site | {"magnitude": at_magnitude.ravel(), distance: at_km.ravel()}
    )
    measures = _measures(columns, card)
    with replacing(Path(path)) as scratch, h5py.File(scratch, "w") as file:
        file.attrs.update(
            model=card.name, site=str(site), component=card.component, shakespec=VERSION
        )
        file["Mw"], file["Distances"] = magnitudes, at_km[:, None, :]
        file["Distances"].attrs["metric"] = _METRICS[distance]
        for group, column_of in (("IMLs", str), ("Total", sigma_column)):
            for measure, names in measures.items():
                tables = [columns[column_of(name)].reshape(at_km.shape) for name in names.values()]
                file.create_dataset(
                    f"{group}/{measure}",
                    data=np.stack(tables, axis=1),
                    dtype="f4",
                    compression="gzip",
                )
            if "SA" in measures:
                file[f"{group}/T"] = list(measures["SA"])
