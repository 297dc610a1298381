"""Plain values that wait on disk, so that a batch's memory does not grow with its records."""

import json
import sqlite3
import weakref
from collections.abc import Iterable
from typing import Any

from pipeline.errors import InputError

Key = int | str


class Shelf:
    """JSON values by key, in a nameless temporary file that no kill can leave behind.

    >>> shelf = Shelf()
    >>> shelf["a"] = {"pga_g": 0.25}
    >>> shelf["a"], "b" in shelf
    ({'pga_g': 0.25}, False)
    """

    def __init__(self, items: Iterable[tuple[Key, object]] = ()) -> None:
        # SQLite holds the first 2 MB in memory, and makes its file only past that.
        self._store = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self._store.close)
        self._store.execute("PRAGMA journal_mode = OFF")
        self._store.execute("CREATE TABLE shelf (key PRIMARY KEY, value)")
        for key, value in items:
            self[key] = value

    def __setitem__(self, key: Key, value: object) -> None:
        text = json.dumps(value, default=lambda number: number.item())  # NumPy's scalars
        try:
            self._store.execute("REPLACE INTO shelf VALUES (?, ?)", (key, text))
        except sqlite3.OperationalError as error:
            raise InputError(
                f"no temporary file could be written ({error}); set TMPDIR to a folder with room"
            ) from error

    def __getitem__(self, key: Key) -> Any:
        row = self._store.execute("SELECT value FROM shelf WHERE key = ?", (key,)).fetchone()
        if row is None:
            raise KeyError(key)
        return json.loads(row[0])

    def __contains__(self, key: Key) -> bool:
        return bool(self._store.execute("SELECT 1 FROM shelf WHERE key = ?", (key,)).fetchone())

    def __reduce__(self) -> tuple[object, ...]:
        """So that a result that holds a shelf can be copied, or sent to another process."""
        items = self._store.execute("SELECT key, value FROM shelf")
        return Shelf, ([(key, json.loads(text)) for key, text in items],)
