"""How long work tells its caller where it is."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]  # the stage, how much is done, and of how much


def quiet(stage: str, done: int, total: int) -> None:
    """The progress report of a caller that wants none."""
