"""From a command's flags to its target spectrum."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, NamedTuple

from typer import Option

import nets
import pipeline
from pipeline.errors import InputError

from .arguments import ScenarioInputs, as_typed, numbers, scenario_inputs
from .groups import Scenario, without_none

USUAL_DAMPING = 0.05
_MOST_LEVELS = 50

# The two codes that have flags of their own, beside NAME:KEY=VALUE.
_CODE_FLAGS = {"asce7": ("sds", "sd1", "tl"), "ec8": ("ag", "ground_type")}

Damping = Annotated[float | None, Option(help="Of the target.  [default: 0.05]")]
Condition = Annotated[
    float | None, Option(metavar="S", help="A model: its spectrum conditional at this period.")
]
Sa = Annotated[
    str | None, Option(metavar="G[,G]", help="The PSA at --condition; several give stripes.")
]
Sigmas = Annotated[float | None, Option(help="A model: how many sigmas above its median.")]


@dataclass(frozen=True)
class TargetFlags:
    """Details of the target."""

    damping: Damping = None
    sds: Annotated[float | None, Option(metavar="G", help="ASCE 7: SDS.")] = None
    sd1: Annotated[float | None, Option(metavar="G", help="ASCE 7: SD1.")] = None
    tl: Annotated[float | None, Option(metavar="S", help="ASCE 7: TL.")] = None
    ag: Annotated[float | None, Option(metavar="G", help="Eurocode 8: ag, on ground A.")] = None
    ground_type: Annotated[str | None, Option(help="Eurocode 8: A to E.")] = None
    spectrum_type: Annotated[int, Option(help="Eurocode 8: 1 or 2.")] = 1
    sigmas: Sigmas = None
    condition: Condition = None
    sa: Sa = None


class TargetSource(NamedTuple):
    """A target as it was typed: NAME:KEY=VALUE,..."""

    name: str  # of a code or a model, or a path
    parameters: dict[str, str]


def source_of(text: str) -> TargetSource:
    """A target's name or path, and the parameters that follow it."""
    from pipeline.design.targets.parameters import split_unless_file

    return TargetSource(*split_unless_file(text))


def _check_code_flags(chosen_code: str, source: TargetSource, flags: TargetFlags) -> None:
    """A code needs all of its flags, unless parameters follow its name; no other takes any."""
    for code, names in _CODE_FLAGS.items():
        are_given = [getattr(flags, name) is not None for name in names]
        is_incomplete = code == chosen_code and not all(are_given) and not source.parameters
        is_misplaced = code != chosen_code and any(are_given)
        if is_incomplete or is_misplaced:
            typed = ", ".join(as_typed(name) for name in names)
            raise InputError(f"{typed} go together with --target {code}")


def _check_could_be_model(source: TargetSource, inputs: ScenarioInputs) -> None:
    """What is neither a code nor a file is taken for a model, unless it is plainly a slip."""
    from pipeline.design.targets.catalogue import CODES

    if source.name.lower() == "asce7-22":
        raise InputError("ASCE 7-22's spectrum comes from the USGS: name its JSON or CSV file")
    looks_like_model = bool(inputs) or Path(source.name).is_dir()
    if source.parameters or not looks_like_model:
        codes = ", ".join(CODES)
        raise InputError(
            f"{source.name}: no such file, nor one of {codes}; a model needs a scenario"
        )


def _model_target(
    model: str, flags: TargetFlags, component: str, inputs: ScenarioInputs, sa_g: float | None
) -> "pipeline.Target":
    if component != "rotd100":  # the only one that published factors convert to
        component = ""
    if flags.condition is None:
        sigmas = flags.sigmas or 0
        return nets.model_target(
            model, sigmas, damping=flags.damping, component=component, **inputs
        )
    return nets.conditional_target(
        model,
        flags.condition,
        sa_g=sa_g,
        sigmas=flags.sigmas,
        damping=flags.damping,
        component=component,
        **inputs,
    )


def _code_target(text: str, code: str, flags: TargetFlags) -> "pipeline.Target":
    from pipeline.design.targets.catalogue import CODES
    from pipeline.design.targets.parameters import keys_of

    parameters = {name: getattr(flags, name) for name in _CODE_FLAGS.get(code, ())}
    if flags.spectrum_type != TargetFlags.spectrum_type:
        parameters["spectrum_type"] = flags.spectrum_type
    if "damping" in keys_of(CODES[code]):
        parameters["damping"] = flags.damping
    return pipeline.code_target(text, **without_none(parameters))


def _file_target(text: str, source: TargetSource, damping: float | None) -> "pipeline.Target":
    if "damping" in source.parameters:
        raise InputError(f"{source.name}: give its damping by --damping")
    if damping is None:
        damping = USUAL_DAMPING
    return pipeline.read_target(text, damping)


def levels_of(flags: TargetFlags) -> list[float]:
    """Those of --sa, in g, without repeats."""
    if flags.sa is None:
        return []
    levels_g = list(dict.fromkeys(float(f"{level:g}") for level in numbers("--sa", flags.sa)))
    if not 0 < len(levels_g) <= _MOST_LEVELS or not all(0 < level < 20 for level in levels_g):
        raise InputError(
            f"--sa takes up to {_MOST_LEVELS} levels, above 0 and below 20 g; not {flags.sa!r}"
        )
    return levels_g


def target_of(
    text: str | None, flags: TargetFlags, scenario: Scenario, component: str, sa_g: float | None
) -> "pipeline.Target":
    """The target of the code, file or model that `text` names, with the PSA `sa_g` if one is given.

    A model's target is taken to RotD100, if that is the `component`.
    """
    from pipeline.design.targets.catalogue import code_named

    source = source_of(text) if text else TargetSource("", {})
    inputs = scenario_inputs(scenario)
    code = code_named(source.name)
    _check_code_flags(code, source, flags)
    if sa_g is not None and flags.condition is None:
        raise InputError("--sa goes with --condition")
    if not text and sa_g is None:
        raise InputError("give --target; or --sa and --period, to scale every record to one PSA")

    if text and not code and not Path(source.name).is_file():
        _check_could_be_model(source, inputs)
        return _model_target(source.name, flags, component.lower(), inputs, sa_g)

    if inputs or flags.sigmas or (flags.condition is not None and sa_g is None):
        raise InputError(
            "a scenario's flags, --sigmas and --condition apply only if the target is a model"
        )
    target = _stated_target(text, source, code, flags) if text else None
    if target is not None and sa_g is None:
        return target
    damping = USUAL_DAMPING if flags.damping is None else flags.damping
    return pipeline.stripe_target(flags.condition or 0, sa_g or 0, target, damping=damping)


def _stated_target(
    text: str, source: TargetSource, code: str, flags: TargetFlags
) -> "pipeline.Target":
    target = _code_target(text, code, flags) if code else _file_target(text, source, flags.damping)
    if flags.damping is not None and flags.damping != target.damping:
        raise InputError(f"{target.name} is for a damping of {target.damping:g} only")
    return target
