"""A table in, a predictor out. `__all__` is the public API; the modules are not."""

from typing import TYPE_CHECKING

from pipeline.lazy import exporter

if TYPE_CHECKING:
    from nets.catalogue import choose_model, list_models, load_model
    from nets.equations.evolution import evolve
    from nets.evaluation import Evaluation, evaluate
    from nets.fit import Fit
    from nets.model import Model
    from nets.scenario_target import model_target
    from nets.tracking import list_runs, track
    from nets.training import train

__all__ = [
    "Evaluation",
    "Fit",
    "Model",
    "choose_model",
    "evaluate",
    "evolve",
    "list_models",
    "list_runs",
    "load_model",
    "model_target",
    "track",
    "train",
]

__getattr__ = exporter(
    __name__,
    {
        "catalogue": ["choose_model", "list_models", "load_model"],
        "equations.evolution": ["evolve"],
        "evaluation": ["Evaluation", "evaluate"],
        "model": ["Model"],
        "scenario_target": ["model_target"],
        "tracking": ["list_runs", "track"],
        "fit": ["Fit"],
        "training": ["train"],
    },
)
