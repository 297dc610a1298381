"""`shakespec export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import nets
from pipeline.errors import InputError

from ..console.arguments import flag_for, scenario_inputs
from ..console.groups import Scenario
from ..console.terminal import say

_REFERENCE_ROCK_M_S = 760.0


def export(
    model: Annotated[str, Argument(metavar="MODEL", help="A name or a folder.")],
    *,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="Write here: .hdf5.")],
    file_format: Annotated[str, Option("--format", help="openquake: a GMPETable.")] = "openquake",
    scenario: Scenario,
) -> None:
    """Write a model for OpenQuake, at one site.

    The flags of a scenario fix all but the magnitude and the distance. Without --vs30 or
    --station, the site is rock of 760 m/s.

    \b
    Example:
      shakespec export crustal --format openquake --vs30 400 --region italy -o italy.hdf5
    """
    from nets.models.scenarios import MissingInputsError

    chosen, site = nets.load_model(model), scenario_inputs(scenario)
    takes_vs30 = "vs30_m_s" in [each.name for each in chosen.card.inputs]
    if takes_vs30 and not {"vs30_m_s", "station"} & site.keys():
        site["vs30_m_s"] = _REFERENCE_ROCK_M_S
    try:
        nets.export_model(chosen, output, file_format, **site)
    except MissingInputsError as error:
        raise InputError(f"{error}; add {' '.join(map(flag_for, error.names))}") from None
    fixed = ", ".join(f"{name} {value}" for name, value in site.items()) or "any site"
    say(f"Wrote {chosen.card.name} to {output}, for {fixed}. In a logic tree, name it as:")
    say("  [GMPETable]")
    say(f'  gmpe_table = "{output.name}"')
