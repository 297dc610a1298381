"""The files that a cell of a `source` or `file` column names.

Such a cell has ";" between its files, and "!" between an archive and its member. The user's folders
and files may have either in their names too, so each one is judged by what stands around it.
"""

import re

# A file's ending, such as .at2, .090 or .mseed. The end of a magnitude such as M6.9 is none.
_ENDING = re.compile(r"\.\w{1,5}$")
_MAGNITUDE = re.compile(r"(?<![a-z])m[wljs]? ?\d\.\d{1,2}$")
_WITHIN_A_WORD = re.compile(r"[^/! ]![^\W_]")


def _has_ending(path: str) -> bool:
    return bool(_ENDING.search(path)) and not _MAGNITUDE.search(path)


def _ends_a_file(piece: str, last_piece: str) -> bool:
    """Whether the text before a ";" is a whole file's name, as the cell's last piece surely is."""
    if _has_ending(piece):
        return True
    if _has_ending(last_piece):
        return False
    return "/" in piece or "/" not in last_piece


def _split(cell: str) -> list[str]:
    pieces = [piece for piece in cell.split(";") if piece.strip()]
    files = []
    pieces_of_file = []
    for piece in pieces:
        pieces_of_file.append(piece)
        if _ends_a_file(piece.strip(), pieces[-1].strip()):
            files.append(";".join(pieces_of_file))
            pieces_of_file = []
    return files


def files_in(cell: str) -> tuple[str, ...]:
    """The files that a cell may name, in lower case and with "/" between folders.

    The last of several is the whole cell, in case it is one name after all.

    >>> files_in("Quake; 2020/NS.txt")
    ('quake; 2020/ns.txt',)
    >>> files_in("NS.txt; EW.txt")
    ('ns.txt', 'ew.txt', 'ns.txt; ew.txt')
    """
    cell = cell.lower().replace("\\", "/")
    files = _split(cell)
    if len(files) > 1:
        files.append(cell)
    return tuple(file.strip().removeprefix("./") for file in files)


def _follows_an_archive(path: str, position: int) -> bool:
    """Whether the "!" at a position does. One in a name mostly begins or ends a word."""
    if _has_ending(path[:position]):
        return True
    return position > 0 and bool(_WITHIN_A_WORD.match(path, position - 1))


def archives_of(path: str) -> list[str]:
    """The archives that a file lies in, from the outermost.

    >>> archives_of("!keep/all.zip!day.tar!ns.txt")
    ['!keep/all.zip', '!keep/all.zip!day.tar']
    """
    positions = [mark.start() for mark in re.finditer("!", path)]
    return [path[:position] for position in positions if _follows_an_archive(path, position)]


def tails(path: str) -> set[str]:
    """Every way to name a file: whole, or from any folder or archive down.

    >>> sorted(tails("all.zip!day/!ns.txt"))
    ['!ns.txt', 'all.zip!day/!ns.txt', 'day/!ns.txt']
    """
    starts = [slash.end() for slash in re.finditer("/", path)]
    starts += [len(archive) + 1 for archive in archives_of(path)]
    return {path[start:] for start in (0, *starts)}
