"""`shakespec export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import nets

from ..console.arguments import naming_missing_flags, scenario_inputs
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
    loaded_model = nets.load_model(model)
    site = scenario_inputs(scenario)
    takes_vs30 = any(model_input.name == "vs30_m_s" for model_input in loaded_model.card.inputs)
    site_is_given = "vs30_m_s" in site or "station" in site
    if takes_vs30 and not site_is_given:
        site["vs30_m_s"] = _REFERENCE_ROCK_M_S
    with naming_missing_flags():
        nets.export_model(loaded_model, output, file_format, **site)
    conditions = ", ".join(f"{name} {site[name]}" for name in site) or "any site"
    name = loaded_model.card.name
    say(f"Wrote {name} to {output}, for {conditions}. In a logic tree, name it as:")
    say("  [GMPETable]")
    say(f'  gmpe_table = "{output.name}"')
