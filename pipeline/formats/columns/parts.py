"""A text taken apart into its numbers, its columns' names and its title."""

from dataclasses import dataclass, replace

from pipeline.formats.columns import chosen, gaps, wrapping
from pipeline.formats.columns.lead import take_lead
from pipeline.formats.columns.names import Name, take_names
from pipeline.formats.columns.side_by_side import names_over_samples
from pipeline.formats.columns.table import Table, find_table
from pipeline.formats.columns.title import Title, read_title
from pipeline.labels import is_direction
from pipeline.layout import Layout


@dataclass(frozen=True)
class Parts:
    table: Table
    names: list[Name]  # one for each of the table's columns
    title: Title
    title_lines: list[str]  # the words above the table, without its headings
    layout: Layout  # the user's, in terms of the columns of `table`
    notes: list[str]
    is_unwrapped: bool  # the file has the samples along its rows
    names_records: bool  # each name stood over the times and samples of a record


def _are_surely_headings(names: list[Name], table: Table) -> bool:
    """Whether the words above a table head its columns. A title may have as many by chance."""
    if all(is_direction(name.label) for name in names):
        return True
    return bool(table.dialect.delimiter) and all(name.heading for name in names)


def _unwrapped(table: Table, names: list[Name], layout: Layout) -> tuple[Table, Layout] | None:
    """The table with one sample a row, if the user says or the numbers show that it has more."""
    if layout.along_rows:
        return chosen.joined_along_rows(table, layout)
    if layout.columns or _are_surely_headings(names, table):
        return None
    unwrapped = wrapping.unwrapped(table)
    if unwrapped is None:
        return None
    return unwrapped, layout


def take_apart(text: str, layout: Layout, dt_s: float | None) -> Parts:
    whole_table = find_table(text, layout)
    lead, table = take_lead(whole_table, dt_s, is_first_row_known=layout.skip_lines is not None)
    gaps.check_no_blank_fields(table)
    headings, title_lines = take_names(table)
    names = names_over_samples(headings, table)
    names_records = names != headings

    unwrapped = _unwrapped(table, names, layout)
    if unwrapped:
        table, layout = unwrapped
        names = [Name()] * table.width
        title_lines = table.above

    heading_lines = set(table.above) - set(title_lines)
    above = [line for line in whole_table.above if line not in heading_lines]
    title = read_title(above + lead.rows + table.below)
    title = replace(title, counts=title.counts + lead.counts, steps_s=title.steps_s + lead.steps_s)
    notes = lead.notes + list(table.notes)
    return Parts(table, names, title, title_lines, layout, notes, bool(unwrapped), names_records)
