"""The time steps and units that a user has given for files that do not state them."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pipeline import limits
from pipeline.errors import InputError, naming
from pipeline.files import read_json, write_json
from pipeline.settings import Settings
from pipeline.version import check_format_version

FORMAT_VERSION = 1


class Answer(NamedTuple):
    dt_s: float | None = None
    units: str | None = None

    def applied_to(self, settings: Settings) -> Settings:
        dt_s = settings.dt_s if self.dt_s is None else self.dt_s
        return replace(settings, dt_s=dt_s, units=self.units or settings.units)


NO_ANSWER = Answer()


class Answers:
    """By the files' absolute paths. They are kept in a JSON file, which the first one makes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.by_file: dict[str, Answer] = {}
        if not path.exists():
            return
        with naming(path):
            stored = read_json(path, limits.SMALL_FILE_BYTES)
            check_format_version("it", stored.get("format_version"), FORMAT_VERSION)
            try:
                self.by_file = {file: Answer(**given) for file, given in stored["files"].items()}
            except (KeyError, TypeError, AttributeError):
                raise InputError("it is damaged") from None

    def of(self, file: str) -> Answer:
        return self.by_file.get(file, NO_ANSWER)

    def give(self, files: Iterable[str], answer: Answer) -> None:
        self.by_file = self.by_file | dict.fromkeys(files, answer)
        stored = {file: given._asdict() for file, given in self.by_file.items()}
        write_json(self.path, {"format_version": FORMAT_VERSION, "files": stored})
