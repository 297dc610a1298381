"""How bad input and doubtful results are reported."""

import traceback
import warnings
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

Choice = TypeVar("Choice")

_PIPELINE_FOLDER = Path(__file__).parent
_LONGEST_CAUSE = 300  # characters; another library's message may quote a whole file


class InputError(ValueError):
    """A file or a setting cannot be used. The message is one line that gives the cause.

    >>> import shakespec
    >>> try:
    ...     shakespec.read_table("absent.csv")
    ... except InputError as error:
    ...     print(error)
    absent.csv: no such file
    """


class NotARecordError(InputError):
    """A file is known to be something else. The message says what: "a picture"."""


class ShakespecWarning(UserWarning):
    """A result was given, with a doubt that its user should know about.

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ShakespecWarning)  # stop at any doubt
    """


# Begins the cause of a `Refusal` for which shakespec is to blame, and not the input.
OUR_ERROR = "internal error of shakespec"


@dataclass(frozen=True)
class Refusal:
    """An input that was left out of a batch, and why.

    >>> print(Refusal("a.EW", "the file is empty"))
    a.EW: the file is empty
    """

    source: str
    cause: str

    def __str__(self) -> str:
        return f"{self.source}: {self.cause}"


_NOTED: ContextVar[tuple[list[str], ...]] = ContextVar("noted", default=())
_IGNORING: ContextVar[bool] = ContextVar("ignoring", default=False)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Collect the warnings of a block, for a result to carry. They are still issued."""
    messages: list[str] = []
    token = _NOTED.set((*_NOTED.get(), messages))
    try:
        yield messages
    finally:
        _NOTED.reset(token)


@contextmanager
def ignoring_warnings() -> Iterator[None]:
    """For work that is repeated, and whose doubts were told the first time."""
    token = _IGNORING.set(True)
    try:
        yield
    finally:
        _IGNORING.reset(token)


def warn(message: str) -> None:
    if _IGNORING.get():
        return
    for messages in _NOTED.get():
        if message not in messages:
            messages.append(message)
    warnings.warn(message, ShakespecWarning, stacklevel=3)


def one_line(error: BaseException) -> str:
    """The cause of any exception, short enough to stand on a line."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    if isinstance(error, MemoryError):
        return "out of memory"
    text = " ".join(str(error).split()) or type(error).__name__
    if isinstance(error, InputError):
        return text
    return text[:_LONGEST_CAUSE]


def is_our_own_error(error: BaseException) -> bool:
    """Whether an exception is a mistake in shakespec, which must not be blamed on a file.

    Other libraries raise all kinds of exception at a damaged file, so their calls stand in
    `except Exception`. No file can cause a `NameError` or an `ImportError`, however; and an
    `AttributeError` or a `TypeError` is ours if one of our own lines raised it.

    >>> is_our_own_error(NameError("name 'smaples' is not defined"))
    True
    >>> is_our_own_error(ValueError("could not convert string to float"))
    False
    """
    if isinstance(error, NameError | ImportError):
        return True
    if not isinstance(error, AttributeError | TypeError | AssertionError):
        return False
    frames = traceback.extract_tb(error.__traceback__)
    return bool(frames) and Path(frames[-1].filename).is_relative_to(_PIPELINE_FOLDER)


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Put a file's name before the message of any input error raised inside."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{name}: no such file") from None
    except (InputError, OSError) as error:
        raise InputError(f"{name}: {one_line(error)}") from None


def check_choice(name: str, value: Choice, choices: Sequence[Choice]) -> Choice:
    """The choice that `value` names, in any letter case.

    >>> check_choice("component", "RotD50", ("geomean", "rotd50"))
    'rotd50'
    """
    for choice in choices:
        if isinstance(value, str):
            if str(choice).lower() == value.lower():
                return choice
        elif isinstance(value, Hashable) and choice == value:
            return choice
    shown = repr(value) if isinstance(value, str | int | float) else f"this {type(value).__name__}"
    raise InputError(f"{name} must be one of {', '.join(map(str, choices))}, not {shown}")
