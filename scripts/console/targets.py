"""From a command's flags to its target spectrum."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import nets
import pipeline
from pipeline.errors import InputError

from .arguments import scenario_inputs
from .groups import Scenario

# The two codes that have flags of their own, beside NAME:KEY=VALUE.
_CODE_FLAGS = {"asce7": ("sds", "sd1", "tl"), "ec8": ("ag", "ground_type")}

Damping = Annotated[float | None, Option(help="Of the target.  [default: 0.05]")]
Condition = Annotated[
    float | None, Option(metavar="S", help="A model: its spectrum conditional at this period.")
]
Sa = Annotated[float | None, Option(metavar="G", help="With --condition: the PSA there.")]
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


def source_of(text: str) -> tuple[str, dict[str, str]]:
    """A target's name or path, and the parameters that follow it."""
    from pipeline.design.targets.parameters import split

    return (text, {}) if Path(text).exists() else split(text)


def _of_code(text: str, code: str, flags: TargetFlags) -> "pipeline.Target":
    from pipeline.design.targets.catalogue import CODES
    from pipeline.design.targets.parameters import keys_of

    given = {flag: getattr(flags, flag) for flag in _CODE_FLAGS.get(code, ())}
    given["spectrum_type"] = flags.spectrum_type if flags.spectrum_type != 1 else None
    given["damping"] = flags.damping if "damping" in keys_of(CODES[code]) else None
    return pipeline.code_target(text, **{key: x for key, x in given.items() if x is not None})


def _of_model(name: str, flags: TargetFlags, component: str, given: Any) -> "pipeline.Target":
    changes: Any = {
        "damping": flags.damping,
        "component": component if component == "rotd100" else "",
    }
    if flags.condition is None:
        return nets.model_target(name, flags.sigmas or 0, **changes, **given)
    level: Any = {"sa_g": flags.sa, "sigmas": flags.sigmas}
    return nets.conditional_target(name, flags.condition, **level, **changes, **given)


def target_of(
    text: str, flags: TargetFlags, scenario: Scenario, component: str
) -> "pipeline.Target":
    """A model's target is taken to RotD100, if that is the component."""
    from pipeline.design.targets.catalogue import CODES, code_named

    (name, parameters), given = source_of(text), scenario_inputs(scenario)
    code = code_named(name)
    for each, own in _CODE_FLAGS.items():
        spelt = ", ".join("--" + flag.replace("_", "-") for flag in own)
        present = [getattr(flags, flag) is not None for flag in own]
        if not (all(present) or parameters) if each == code else any(present):
            raise InputError(f"{spelt} go together with --target {each}")
    if flags.sa is not None and flags.condition is None:
        raise InputError("--sa goes with --condition")
    if not code and not Path(name).is_file():
        if name.lower() == "asce7-22":
            raise InputError("ASCE 7-22's spectrum comes from the USGS: name its JSON or CSV file")
        if parameters or not (given or Path(name).is_dir()):
            raise InputError(
                f"{name}: no such file, nor one of {', '.join(CODES)}; a model needs a scenario"
            )
        return _of_model(name, flags, component.lower(), given)
    if given or flags.sigmas or flags.condition is not None:
        raise InputError(
            "a scenario's flags, --sigmas and --condition apply only if the target is a model"
        )
    damping = 0.05 if flags.damping is None else flags.damping
    if "damping" in parameters and not code:
        raise InputError(f"{name}: give its damping by --damping")
    target = (
        _of_code(text, code, flags) if code else pipeline.read_target(name, damping, **parameters)
    )
    if flags.damping is not None and damping != target.damping:
        raise InputError(f"{target.name} is for a damping of {target.damping:g} only")
    return target
