"""The flags that frame a picture, and the pictures that `spectra` can draw."""

from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING, Annotated

from typer import Option

import pipeline
from pipeline.errors import InputError

from .. import plots
from ..plots.framing import Frame
from .arguments import numbers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_KINDS = ("spectra", "adrs", "record", "husid", "pulse")
_MOST_CHANNELS = 3  # of one record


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


def _only_record(result: "pipeline.Spectra") -> tuple["pipeline.Record", "pipeline.Record"]:
    """The record of all the table's rows, which may each be of one channel; raw and corrected."""
    from pipeline.batch.references.reloading import reload
    from pipeline.batch.result import refs_of

    reloaded = [reload(ref) for ref in islice(refs_of(result), _MOST_CHANNELS + 1)]
    record_ids = []
    for found in reloaded:
        record_id = found.raw.record_id
        if result.settings.component == "as-recorded":
            label = found.raw.channels[found.row_channels[0]].header.label
            record_id = record_id.removesuffix(f"_{label}")
        record_ids.append(record_id)
    if len(set(record_ids)) > 1:
        raise InputError(
            "that picture is of one record, and there are several; name one record's files, "
            "or draw them all with 'shakespec process --plot'"
        )
    return reloaded[0].raw, replace(reloaded[0].corrected, record_id=record_ids[0])


def picture_of(result: "pipeline.Spectra", kind: str, axes: str, frame: Frame) -> "Figure":
    """`kind` is one of `PLOT_KINDS`."""
    if kind == "spectra":
        return frame.around(plots.plot_spectra(result, axes=axes))
    if kind == "adrs":
        return plots.plot_adrs(result, title=frame.title, xlim=frame.xlim, ylim=frame.ylim)
    as_read, record = _only_record(result)
    if kind == "pulse":
        return frame.around(plots.plot_pulse(record))
    before = as_read if as_read.header.correction != record.header.correction else None
    draw = plots.plot_record if kind == "record" else plots.plot_husid
    return frame.around(draw(record, before=before))
