"""MLflow's way into a logged model. Stored runs name this module, so it must keep its name."""

from pathlib import Path
from typing import TYPE_CHECKING

from nets import mlflow_loader

if TYPE_CHECKING:
    import pandas as pd


class Predictor:
    """The model in a folder, with the `predict` that MLflow calls."""

    def __init__(self, folder: str) -> None:
        # This imports `pipeline`, so it waits until that name is known to be ours.
        from nets.models.catalogue import load_model

        self._model = load_model(folder)

    def predict(self, model_input: "pd.DataFrame", params: object = None) -> "pd.DataFrame":
        return self._model.predict(model_input)


def _load_pyfunc(folder: str) -> object:
    """Models logged by 1.0 and 1.1 come here even when a user's `pipeline` hides ours."""
    if mlflow_loader.names_lead_to_shakespec():
        return Predictor(folder)
    source = mlflow_loader.installed_source(Path(__file__).parents[1])
    return mlflow_loader.load_privately(folder, source)
