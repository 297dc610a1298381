"""A workbook's sheets that are the directions of one record, by their names."""

from collections import Counter
from dataclasses import replace
from pathlib import PurePath

from obspy import Trace

from pipeline.formats.columns.file_name import NameWord, id_word
from pipeline.formats.columns.named_sets import (
    PlainFile,
    has_firm_direction,
    labelled,
    sets_by_name,
    why_no_pair,
)
from pipeline.formats.columns.title_directions import Wording
from pipeline.formats.plugin import is_refused
from pipeline.records import Header


def sheet_file_name(workbook_name: str, title: str) -> str:
    """The name under which one of several sheets is read."""
    return f"{PurePath(workbook_name).stem} {title}.xlsx".replace("/", " ")


def _as_part_of_record(trace: Trace, word: NameWord, workbook_name: str) -> Header:
    """A sheet's header with the direction in its name, and the station that its set shares."""
    header: Header = trace.stats.shakespec
    if not has_firm_direction(header):
        header = labelled(header, word.label)
    if header.site.station != PurePath(sheet_file_name(workbook_name, trace.stats.sheet)).stem:
        return header
    station = f"{PurePath(workbook_name).stem} {word.record_name.strip()}".strip()
    return replace(header, site=replace(header.site, station=station))


def _join(traces: list[Trace], words: list[NameWord], workbook_name: str) -> None:
    headers = [
        _as_part_of_record(trace, word, workbook_name)
        for trace, word in zip(traces, words, strict=True)
    ]
    places = [place for place, header in enumerate(headers) if not header.vertical]
    if len(places) != 2:
        return
    cause = why_no_pair(
        [headers[place] for place in places],
        [traces[place].stats.delta for place in places],
        [traces[place].stats.npts for place in places],
    )
    if len({(headers[place].site.station, headers[place].event.id) for place in places}) > 1:
        cause = "their titles name different stations or earthquakes"
    titles = " and ".join(traces[place].stats.sheet for place in places)
    record_id = id_word(f"{PurePath(workbook_name).stem} {words[0].record_name}")
    for trace, header in zip(traces, headers, strict=True):
        if cause:
            alone = trace.stats.shakespec
            notes = (*alone.notes, f"sheets {titles} were not paired: {cause}")
            trace.stats.shakespec = replace(alone, notes=notes)
        elif header.recording == Wording.of_recording(header.recording).recording:
            trace.stats.shakespec = replace(header, recording="", record_id=record_id)


def pair_sheets(traces: list[Trace], workbook_name: str) -> None:
    """Make one record of sheets of one series each, whose names differ only in the direction."""
    counts = Counter(trace.stats.sheet for trace in traces)
    lone = [trace for trace in traces if counts[trace.stats.sheet] == 1 and not is_refused(trace)]
    sheets = [PlainFile(f"{trace.stats.sheet}.xlsx", trace.stats.npts) for trace in lone]
    for named_set in sets_by_name(sheets):
        _join([lone[place] for place in named_set], list(named_set.values()), workbook_name)
