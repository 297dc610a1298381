"""MLflow's way into a logged model. Stored runs name this module, so it must keep its name."""

from typing import Any

from nets.models.catalogue import load_model


class _Predictor:
    def __init__(self, folder: str) -> None:
        self._model = load_model(folder)

    def predict(self, model_input: Any, params: Any = None) -> Any:
        return self._model.predict(model_input)


def _load_pyfunc(folder: str) -> _Predictor:
    return _Predictor(folder)
