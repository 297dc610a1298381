"""Whose each column is, where one table holds several records: "Newhall EW" and "Sylmar NS"."""

import re
from itertools import combinations
from typing import NamedTuple

from pipeline.formats.columns.clock import rises
from pipeline.formats.columns.contents import Series
from pipeline.formats.columns.dialect import split
from pipeline.formats.columns.names import Name
from pipeline.formats.columns.parts import Parts
from pipeline.formats.columns.words import folded
from pipeline.labels import are_numbered_pair, counts_records, is_direction, is_vertical
from pipeline.units import find_unit, split_unit

# Words that describe a channel, and so tell no record from another.
_OF_A_CHANNEL = re.compile(
    r"a|ag|ch|chn|chan(nel)?|[ck]anal|[ck]omp(onente?)?|composante|dir(ection|eccion|ezione)?"
    r"|col(umn)?|axis|eje|asse|hor(iz(ontal)?)?|h|deg(rees?)?|along|across|lateral|major|minor"
    r"|first|second|third|fault|strike|normal|parallel|perpendicular|in|of|the|[方]?向|分量|成分|動"
)
# The first cell of a row that says whose the columns are.
_ROW_LABEL = re.compile(
    r"((station|site|record|earthquake|event|motion)( name| id)?|name|estacion|registro|台站):?"
)
_WORD_OR_NUMBER = re.compile(r"[^\W\d_]+|\d+")
_MOST_ROWS_OF_OWNERS = 3  # such as the earthquake, the station and the sensor
_LARGEST_CHANNEL_NUMBER = 3  # after a station's name


class _Owner(NamedTuple):
    words: tuple[str, ...]
    numbers: tuple[int, ...]
    name: str


def _owner(texts: list[str]) -> _Owner:
    """What names say besides a direction, a quantity and a unit."""
    tokens = []
    for text in texts:
        for word in Name(text, split_unit(text)[0]).words:
            if word.isdecimal() or not (is_direction(word) or find_unit(word)):
                tokens += _WORD_OR_NUMBER.findall(word)
    tokens = [token for token in tokens if not _OF_A_CHANNEL.fullmatch(folded(token))]
    words = tuple(folded(token) for token in tokens if not token.isdecimal())
    numbers = tuple(int(token[:9]) for token in tokens if token.isdecimal())
    return _Owner(words, numbers, " ".join(tokens))


def _is_row_of_owners(cells: list[str], parts: Parts) -> bool:
    """Whether cells stand over the columns that they name. A title may have commas too."""
    table = parts.table
    if any(cells[table.width :]) or any(re.search("[:=]", cell) for cell in cells[1:]):
        return False
    if not cells[0] or _ROW_LABEL.fullmatch(folded(cells[0])):
        return True
    filled = [index for index, cell in enumerate(cells) if cell]
    if rises(table.values[:, 0]):
        return all(rises(table.values[:, index]) for index in filled)
    has_merged_cells = len(filled) <= filled[-1]
    return has_merged_cells or (len(cells) == table.width and table.dialect.delimiter != ",")


def _rows_of_owners(parts: Parts) -> list[list[str]]:
    """The rows above the columns' names. Names that the user gives replace them."""
    delimiter = parts.table.dialect.delimiter
    if not delimiter or any(parts.layout.names_by_index().values()):
        return []
    rows = [split(line, delimiter) for line in parts.title_lines[-_MOST_ROWS_OF_OWNERS:]]
    rows = [cells for cells in rows if _is_row_of_owners(cells, parts)]
    return [cells for cells in rows if sum(map(bool, cells)) > 1]


def _cell_over(cells: list[str], place: int) -> str:
    """The nearest name at or before a place, which is where a merged cell leaves it."""
    names = [cell for cell in cells[: place + 1] if _owner([cell]).words]
    return names[-1] if names else ""


def _count_records(owners: list[_Owner]) -> bool:
    """Whether the numbers beside the same words count records, and not channels or degrees."""
    numbers = [owner.numbers for owner in owners]
    if len(set(numbers)) < 2:
        return False
    if len(set(numbers)) < len(numbers):
        return True
    words = owners[0].words
    if not words or not all(numbers):
        return False
    if any(map(counts_records, words)):
        return True
    last_numbers = [owner.numbers[-1] for owner in owners]
    are_azimuths = abs(last_numbers[0] - last_numbers[1]) in (90, 270)
    return max(last_numbers) > _LARGEST_CHANNEL_NUMBER and not are_azimuths


def _may_pair(labels: list[str]) -> bool:
    has_directions = sum(map(is_direction, labels)) > 1
    return has_directions or any(are_numbered_pair(*two) for two in combinations(labels, 2))


def _written_owners(series: list[Series], parts: Parts) -> list[_Owner]:
    rows = _rows_of_owners(parts)
    owners: list[_Owner] = []
    for channel in series:
        column = channel.column
        texts = [_cell_over(cells, column.place) for cells in rows]
        if is_direction(column.name.label):
            texts.append(column.name.stem)
        owner = _owner(texts)
        if owners and not owner.name:  # as in "Newhall EW, NS"
            owner = owners[-1]
        owners.append(owner)
    return owners


def owners_of(series: list[Series], parts: Parts) -> list[str]:
    """The name of each column's record; none at all, if the horizontals may be of one record."""
    if not _may_pair([channel.label for channel in series]):
        return []
    owners = _written_owners(series, parts)
    is_horizontal = [not is_vertical(channel.label) for channel in series]
    horizontals = [owner for owner, flat in zip(owners, is_horizontal, strict=True) if flat]
    name_by_key: dict[object, str] = {}
    names = []
    for owner in owners:
        namesakes = [other for other in horizontals if other.words == owner.words]
        key = (owner.words, owner.numbers if _count_records(namesakes) else ())
        names.append(name_by_key.setdefault(key, owner.name))
    if len({name for name, flat in zip(names, is_horizontal, strict=True) if flat}) < 2:
        return []
    return names
