"""The flags that frame a picture."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from pipeline.errors import InputError

from ..plots.framing import Frame
from .arguments import numbers


@dataclass(frozen=True)
class Framing:
    """The picture's title and limits."""

    title: Annotated[str | None, Option(metavar="TEXT", help="Heads the picture.")] = None
    xlim: Annotated[str | None, Option(metavar="LOW,HIGH", help="Limits of its x axis.")] = None
    ylim: Annotated[str | None, Option(metavar="LOW,HIGH", help="Limits of its y axis.")] = None

    def frame(self, plot: object) -> Frame:
        """`plot` is the value of --plot."""
        if not plot and self != Framing():
            raise InputError("--title, --xlim and --ylim go with --plot")
        xlim = None if self.xlim is None else numbers("--xlim", self.xlim)
        ylim = None if self.ylim is None else numbers("--ylim", self.ylim)
        return Frame(self.title, xlim, ylim)
