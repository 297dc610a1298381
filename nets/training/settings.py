"""The settings of `train`."""

from itertools import product
from typing import Annotated, Literal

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

    hidden: Size = 58  # units in the hidden layer
    hidden_step: Step = 1.0  # the steps and the momentum are those of the paper's Table 2
    output_step: Step = 0.1
    momentum: float = Field(0.7, ge=0, lt=1)
    restarts: int = Field(4, ge=1, le=100)  # the best is kept; of an amplitude network, all are
    max_epochs: int = Field(4000, ge=1, le=1_000_000)
    patience: int = Field(500, ge=1)  # epochs without a better validation loss, before stopping
    weight_decay: float = Field(0.0, ge=0)
    near_km: float | None = Field(None, gt=0)  # amplitude networks: a row here weighs a half
    redraw: bool = False  # shape networks: each restart draws its own validation rows
    # Amplitude networks. Without `tectonics`, one is fitted as release 1.0 did.
    tectonics: Literal["crustal", "interface"] | None = None
    velocity_optional: bool = False

    sweep_hidden: tuple[Size, ...] = Field((20, 40, 58), min_length=1)
    sweep_steps: tuple[tuple[Step, Step], ...] = Field(((1.0, 0.1), (0.3, 0.3)), min_length=1)

    @property
    def predicts_shape_only(self) -> bool:
        """Whether this is Arjun and Kumar's network for PSA/PGA, and not an amplitude network."""
        return self.kind == "shape-network"

    @property
    def has_site_effects(self) -> bool:
        """Whether this is an amplitude network with terms for regions and stations."""
        return self.kind == "amplitude-network" and self.tectonics is not None

    def sweep(self) -> list[dict[str, float]]:
        """The settings that change at each point of a sweep."""
        points = product(self.sweep_hidden, self.sweep_steps)
        return [
            {"hidden": hidden, "hidden_step": hidden_step, "output_step": output_step}
            for hidden, (hidden_step, output_step) in points
        ]
