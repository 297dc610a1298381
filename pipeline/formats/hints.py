"""What a user says of files that do not describe themselves."""

from dataclasses import dataclass

from pipeline.formats.sidecar import Sidecar
from pipeline.settings import Settings


@dataclass(frozen=True)
class Hints:
    """What a file that does not describe itself needs from outside."""

    dt_s: float | None = None
    units: str | None = None
    sidecar: Sidecar | None = None


def hints_of(settings: Settings) -> Hints:
    return Hints(settings.dt_s, settings.units)
