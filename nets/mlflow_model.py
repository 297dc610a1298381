"""A model in MLflow's own format: data with a loader, so that nothing is pickled.

The name shakespec on the public package index is not ours, so a logged model never requires it.
It carries the source that it needs instead.
"""

import shutil
import warnings
import zipfile
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from nets import mlflow_loader
from nets.models.card import Card
from nets.models.model import IDENTITY, Model

if TYPE_CHECKING:
    from mlflow.models import ModelSignature

# Python keeps the first module of a name that it imports. Under the name of 1.1's loader, this one
# would be passed over in a process that has already loaded a model of 1.1's.
_LOADER = "shakespec_mlflow_loader_2"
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
    source = mlflow_loader.installed_source(Path(__file__).parents[1])
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in source.items():
            archive.writestr(name, text)


def _example(card: Card) -> pd.DataFrame:
    """A scenario in the middle of the model's ranges."""
    scenario = {}
    for predictor in card.inputs:
        if predictor.low is not None and predictor.high is not None:
            middle = (predictor.low + predictor.high) / 2
            scenario[predictor.name] = float(f"{middle:.3g}")
    if "site_class" in scenario:
        scenario["site_class"] = 1.0  # a class has no middle
    return pd.DataFrame([scenario])


def _input_columns(card: Card) -> dict[str, bool]:
    """Each column that the model may be given, and whether it is required."""
    # A hypocentral distance or a shape network's velocity may be given by other columns.
    replaceable = ["rhypo_km"]
    if card.kind == "shape-network":
        replaceable += ["vs_m_s", "vs30_m_s"]
    required = {}
    for predictor in card.inputs:
        required[predictor.name] = not predictor.optional and predictor.name not in replaceable
    for name in _FURTHER_COLUMNS:
        required.setdefault(name, False)
    return required


def _signature(model: Model, example: pd.DataFrame) -> "ModelSignature":
    """Inputs are of any type, or MLflow would refuse a Vs30 of 400 for not being 400.0."""
    from mlflow.models import ModelSignature, infer_signature
    from mlflow.types.schema import AnyType, ColSpec, Schema

    columns = _input_columns(model.card)
    inputs = [ColSpec(AnyType(), name, required=required) for name, required in columns.items()]
    with warnings.catch_warnings(action="ignore"):
        outputs = infer_signature(model_output=model.predict(example)).outputs
    return ModelSignature(Schema(list(inputs)), outputs)


def save_for_mlflow(model: Model, scratch: Path) -> Path:
    """Write the model for MLflow inside a scratch folder, and return the folder to be logged."""
    import mlflow.pyfunc

    data = scratch / "shakespec"
    loader = scratch / f"{_LOADER}.py"
    example = _example(model.card)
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
