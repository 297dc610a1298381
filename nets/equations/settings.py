"""The settings of `evolve`: a method's preset, a user's file over it, and flags over both."""

from typing import Annotated, Any, Literal

from pydantic import Field

from nets.config import Config, read_toml, validated
from pipeline.errors import InputError, check_choice
from pipeline.files import PathLike

METHODS = ("gp", "gp-ols", "ga")
Share = Annotated[float, Field(ge=0, le=1)]


class EvolveConfig(Config):
    """The presets explain each key. Those with defaults here belong to some methods only."""

    seed: int = Field(0, ge=0)
    method: Literal["gp", "gp-ols", "ga"]
    target: str
    inputs: tuple[str, ...] = ()
    scale: Literal["auto", "log", "linear"] = "auto"
    split: Literal["auto", "event", "random"] = "auto"
    test_share: float = Field(gt=0, le=0.5)
    validation_share: float = Field(ge=0, le=0.3)
    population: int = Field(ge=4, le=100_000)
    generations: int = Field(ge=1, le=100_000)
    tournament: int = Field(ge=1, le=100)
    crossover: Share
    mutation: Share
    search_nodes: int = Field(ge=5, le=150)
    max_nodes: int | None = Field(None, ge=5, le=150)
    size_penalty: float = Field(ge=0, le=10)
    require_decay: bool = True
    require_growth: bool = True
    by_mechanism: Literal["equations", "offsets", "none"] = "none"
    functions: tuple[Literal["add", "sub", "mul", "div", "ln", "exp"], ...] = Field(
        ("add", "sub", "mul"), min_length=1
    )
    constants: bool = False
    plain_distance: bool = False
    max_depth: int = Field(12, ge=2, le=40)
    node_change: Share = 0.25
    min_error_reduction: Share = 0.0

    def most_nodes_searched(self) -> int:
        """The size of the largest equation that the search may hold."""
        return max(self.search_nodes, self.max_nodes or 0)


def read_config(method: str | None, config: PathLike | None, **overrides: Any) -> EvolveConfig:
    """A file that names its own method, or extends a preset, needs no `method` beside it."""
    from_file = {}
    if config is not None:
        from_file = read_toml(config)
    named_method = from_file.get("method", method or "gp-ols")
    asked_for_another = method is not None and str(named_method).lower() != method.lower()
    if "method" in from_file and asked_for_another:
        raise InputError(f"{config}: its method is {named_method}, and {method} was asked for")
    method = check_choice("method", named_method, METHODS)
    preset = read_toml(str(method), preset_only=True)
    return validated(EvolveConfig, preset | from_file, config or method, **overrides)
