"""Presets and users' TOML files, checked key by key."""

import difflib
import tomllib
from importlib import resources
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, NonNegativeInt, ValidationError, model_validator

from pipeline.errors import InputError, naming, warn
from pipeline.files import PathLike, read_text
from pipeline.version import check_format_version

FORMAT_VERSION = 2
_INPUTS_SINCE_2 = ("depth_km", "region", "station")
_CHOICES = ("kind", "method", "split", "scale", "by_mechanism", "component", "tectonics")


class Section(BaseModel):
    """A table of settings in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class MappedColumn(Section):
    column: str
    scale: float = 1.0


class Config(Section):
    """What the settings of `train` and `evolve` have in common."""

    format_version: int = 1
    name: str = ""
    description: str = ""
    credit: str = ""
    cautions: tuple[str, ...] = ()
    seed: NonNegativeInt = 0
    min_magnitude: float | None = None
    max_distance_km: float | None = None
    include: tuple[str, ...] = ()  # of "borehole", "structural", "seabed", "vertical"
    component: str | None = None
    damping: float | None = None
    columns: dict[str, str | MappedColumn] = {}

    @model_validator(mode="before")
    @classmethod
    def _choices_in_lower_case(cls, settings: dict[str, Any]) -> dict[str, Any]:
        chosen = [key for key in _CHOICES if isinstance(settings.get(key), str)]
        return settings | {key: settings[key].lower() for key in chosen}

    def column_map(self) -> dict[str, Any]:
        return self.model_dump()["columns"]


ConfigType = TypeVar("ConfigType", bound=Config)


def preset_names() -> list[str]:
    files = resources.files("shakespec_configs").iterdir()
    return sorted(file.name.removesuffix(".toml") for file in files if file.name.endswith(".toml"))


def _preset_meant(settings: dict[str, Any]) -> str:
    """A config of format version 1 was laid over the presets of release 1.0, and still is."""
    name = Path(str(settings["extends"]).lower()).name.removesuffix(".toml")
    amplitudes = name.startswith("crustal")
    asks_for_more = amplitudes and any(x in str(settings.get("inputs")) for x in _INPUTS_SINCE_2)
    if (
        settings.get("format_version", 1 + asks_for_more) != 1
        or f"{name}-1.0" not in preset_names()
    ):
        return str(settings["extends"])
    if "format_version" not in settings and amplitudes:
        warn(f"the config extends {name}-1.0; for today's {name}, add format_version = 2")
    return f"{name}-1.0"


def read_toml(name_or_file: PathLike, *, preset_only: bool = False) -> dict[str, Any]:
    """A TOML file, or a preset by name, laid over the preset that its `extends` key names."""
    name = str(name_or_file)
    with naming(name):
        if Path(name).is_file() and not preset_only:
            text = read_text(name)
        elif (preset := Path(name.lower()).name.removesuffix(".toml")) in preset_names() and (
            name.lower() in (preset, f"configs/{preset}.toml")
        ):
            text = (resources.files("shakespec_configs") / f"{preset}.toml").read_text("utf-8")
        else:
            raise InputError(f"no such file or preset; the presets are {', '.join(preset_names())}")
        try:
            settings = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML ({error})") from None
        base = read_toml(_preset_meant(settings), preset_only=True) if "extends" in settings else {}
        settings.pop("extends", None)
    check_format_version(name, settings.get("format_version", FORMAT_VERSION), FORMAT_VERSION)
    # What a preset says of itself is not true of a model that someone derives from it.
    base = {key: x for key, x in base.items() if key not in ("name", "credit", "cautions")}
    return {"name": Path(name).stem} | base | settings


def validated(
    schema: type[ConfigType], settings: dict[str, Any], source: object, **overrides: Any
) -> ConfigType:
    """Settings as a config. Overrides that are None are ignored."""
    try:
        return schema(**settings | {key: x for key, x in overrides.items() if x is not None})
    except ValidationError as error:
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        key = ".".join(map(str, faults[0]["loc"]))
        if faults[0]["type"] != "extra_forbidden":
            raise InputError(f"{source}: {key}: {faults[0]['msg'].lower()}") from None
        close = difflib.get_close_matches(key, schema.model_fields, 1)
        hint = (
            f"did you mean {close[0]!r}?" if close else f"known: {', '.join(schema.model_fields)}"
        )
        raise InputError(f"{source}: unknown key {key!r}; {hint}") from None
