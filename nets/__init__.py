"""A table in, a predictor out. `__all__` is the public API; the modules are not."""

from typing import TYPE_CHECKING

from pipeline.lazy import exporter

if TYPE_CHECKING:
    from nets.equations.evolution import evolve
    from nets.models.catalogue import choose_model, list_models, load_model
    from nets.models.design_target import model_target
    from nets.models.model import Model
    from nets.scoring.comparison import Evaluation, evaluate
    from nets.tracking import list_runs, track
    from nets.training.fit import Fit
    from nets.training.networks import train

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
        "models.catalogue": ["choose_model", "list_models", "load_model"],
        "equations.evolution": ["evolve"],
        "scoring.comparison": ["Evaluation", "evaluate"],
        "models.model": ["Model"],
        "models.design_target": ["model_target"],
        "tracking": ["list_runs", "track"],
        "training.fit": ["Fit"],
        "training.networks": ["train"],
    },
)
