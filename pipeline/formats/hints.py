"""What a user says of files that do not describe themselves."""

from dataclasses import dataclass, field

from pipeline.formats.sidecar import Sidecar
from pipeline.layout import Layout, checked_columns
from pipeline.settings import Settings


@dataclass(frozen=True)
class Hints:
    """What a file that does not describe itself needs from outside."""

    dt_s: float | None = None
    units: str | None = None
    sidecar: Sidecar | None = None
    layout: Layout = field(default_factory=Layout)


def hints_of(settings: Settings) -> Hints:
    layout = Layout(
        skip_lines=settings.skip_lines,
        take_lines=settings.take_lines,
        columns=checked_columns(settings.columns),
        along_rows=settings.along_rows,
        decimal_comma=settings.decimal_comma,
    )
    return Hints(settings.dt_s, settings.units, layout=layout)
