"""The settings of `train`."""

from typing import Annotated, Any, Literal

from pydantic import Field

from nets.config import Config
from pipeline.settings import PERIODS_S

Share = Annotated[float, Field(gt=0, lt=0.5)]
Step = Annotated[float, Field(gt=0, le=100)]
Size = Annotated[int, Field(ge=1, le=2000)]


class NetworkConfig(Config):
    """The defaults are those of Arjun and Kumar's networks."""

    kind: Literal["shape-network", "amplitude-network"] = "shape-network"
    inputs: tuple[str, ...] = Field(min_length=1)
    periods_s: tuple[Annotated[float, Field(gt=0)], ...] = Field(PERIODS_S, min_length=1)
    split: Literal["event", "random"] = "event"
    validation_share: Share = 0.1
    test_share: Share = 0.1

    hidden: Size = 58
    hidden_step: Step = 1.0
    output_step: Step = 0.1
    momentum: float = Field(0.7, ge=0, lt=1)
    restarts: int = Field(4, ge=1, le=100)  # the best is kept; of an amplitude network, all are
    max_epochs: int = Field(4000, ge=1, le=1_000_000)
    patience: int = Field(500, ge=1)
    weight_decay: float = Field(0.0, ge=0)
    near_km: float | None = Field(None, gt=0)  # amplitude networks: a row here weighs a half
    redraw: bool = False  # shape networks: each restart draws its own validation rows
    # Amplitude networks. Without `tectonics`, one is fitted as release 1.0 did.
    tectonics: Literal["crustal", "interface"] | None = None
    velocity_optional: bool = False

    sweep_hidden: tuple[Size, ...] = Field((20, 40, 58), min_length=1)
    sweep_steps: tuple[tuple[Step, Step], ...] = Field(((1.0, 0.1), (0.3, 0.3)), min_length=1)

    def sweep(self) -> list[dict[str, Any]]:
        return [
            {"hidden": hidden, "hidden_step": first, "output_step": second}
            for hidden in self.sweep_hidden
            for first, second in self.sweep_steps
        ]
