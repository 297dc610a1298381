"""A model in MLflow's own format: data with a loader, so that nothing is pickled.

The name shakespec on the public package index is not ours, so a logged model never requires it.
It carries the source that it needs instead.
"""

import shutil
import warnings
import zipfile
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

import pipeline
from nets import mlflow_loader
from nets.models.card import Card
from nets.models.model import IDENTITY, Model

_LOADER = "shakespec_mlflow_loader"
_REQUIREMENTS = ("lazy-loader", "mlflow", "numpy", "pandas", "pygmm", "safetensors")
_FURTHER_COLUMNS = (
    *IDENTITY,
    "magnitude_type",
    "repi_km",
    "depth_km",
    "pga_g",
    "vs_m_s",
    "vs30_m_s",
)


def _write_source(path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for package in (Path(__file__).parent, Path(pipeline.__file__).parent):
            for file in sorted((*package.rglob("*.py"), *package.rglob("*.pyi"))):
                archive.write(file, file.relative_to(package.parent).as_posix())


def _example(card: Card) -> pd.DataFrame:
    """A scenario in the middle of the model's ranges."""
    ranged = [each for each in card.inputs if each.low is not None and each.high is not None]
    middle = {
        each.name: [float(f"{((each.low or 0) + (each.high or 0)) / 2:.3g}")] for each in ranged
    }
    return pd.DataFrame(middle | ({"site_class": [1.0]} if "site_class" in middle else {}))


def _signature(model: Model, example: pd.DataFrame) -> Any:
    """Inputs are of any type, or MLflow would refuse a Vs30 of 400 for not being 400.0."""
    from mlflow.models import ModelSignature, infer_signature
    from mlflow.types.schema import AnyType, ColSpec, Schema

    # A hypocentral distance or a velocity may be given by other columns.
    replaceable = (
        ("rhypo_km", "vs_m_s", "vs30_m_s") if model.card.kind == "shape-network" else ("rhypo_km",)
    )
    required = {
        each.name: not each.optional and each.name not in replaceable for each in model.card.inputs
    }
    required |= {name: False for name in _FURTHER_COLUMNS if name not in required}
    inputs = [ColSpec(AnyType(), name, required=needed) for name, needed in required.items()]
    with warnings.catch_warnings(action="ignore"):
        outputs = infer_signature(model_output=model.predict(example)).outputs
    return ModelSignature(Schema(list(inputs)), outputs)


def save_for_mlflow(model: Model, scratch: Path) -> Path:
    """Write it somewhere in a scratch folder, and say where."""
    import mlflow.pyfunc

    data, loader, example = scratch / "shakespec", scratch / f"{_LOADER}.py", _example(model.card)
    model.save(data)
    _write_source(data / mlflow_loader.SOURCE_FILE)
    shutil.copyfile(mlflow_loader.__file__, loader)
    with warnings.catch_warnings(action="ignore"):
        mlflow.pyfunc.save_model(
            scratch / "model",
            loader_module=_LOADER,
            data_path=str(data),
            code_paths=[str(loader)],
            signature=_signature(model, example),
            input_example=example,
            pip_requirements=[f"{name}=={metadata.version(name)}" for name in _REQUIREMENTS],
        )
    return scratch / "model"
