"""How long work tells its caller where it is."""

from collections.abc import Callable

from pipeline.errors import InputError

Progress = Callable[[str, int, int], None]  # the stage, how much is done, and of how much


def quiet(stage: str, done: int, total: int) -> None:
    """The progress report of a caller that wants none."""


def as_progress(progress: Progress | None) -> Progress:
    """A user's `progress` argument. None and False mean that nobody listens."""
    if progress is None or progress is False:
        return quiet
    if not callable(progress):
        raise InputError("progress must be a function of a stage's name, its count and its total")
    return progress
