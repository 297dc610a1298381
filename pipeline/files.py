"""Reading within limits, decoding text as people save it, and writing atomically."""

import codecs
import hashlib
import json
import os
import re
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pipeline import limits
from pipeline.errors import InputError, naming

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_JAPANESE_RUN = re.compile("[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]{2,}|[\uff61-\uff9f]{3,}")


def read_bytes(path: PathLike, limit_bytes: int) -> bytes:
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        limits.check_size(size, limit_bytes)
        data = file.read() if size else file.read(limit_bytes + 1)  # a pipe has no size
    limits.check_size(len(data), limit_bytes)
    return data


def checksum_by_name(path: PathLike) -> dict[str, str]:
    """A file's SHA-256 under its name; nothing for a pipe, or for what is not a file."""
    if not os.path.isfile(path):
        return {}
    with open(path, "rb") as file:
        return {Path(path).name: hashlib.file_digest(file, "sha256").hexdigest()}


def _characters(data: bytes) -> tuple[str, str]:
    """The text, and the name of its encoding if that had to be guessed."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace"), ""
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if len(data) >= 4 and data[offset:64:2].count(0) > 0.8 * len(data[offset:64:2]):
            return data.decode(encoding, errors="replace"), ""
    try:
        return data.decode(), ""
    except UnicodeDecodeError:
        pass
    # Western accents are often valid Shift-JIS too, but stand alone where Japanese runs together.
    text = data.decode("cp932", errors="replace")
    foreign = len(text) - len(text.encode("ascii", errors="ignore"))
    if "\ufffd" not in text and 2 * sum(map(len, _JAPANESE_RUN.findall(text))) >= foreign:
        return text, "Shift-JIS"
    return data.decode("cp1252", errors="replace"), "Windows-1252"


def guessed_encoding(data: bytes) -> str:
    """The encoding that `decode` assumes where the bytes do not settle it; else empty."""
    return _characters(data)[1]


def decode(data: bytes) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32, Shift-JIS or Windows-1252."""
    text = _characters(data)[0]
    if not text.isascii():
        text = text.replace("\ufeff", "").replace("\u00a0", " ").replace("\u2212", "-")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a\x00")


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path, limits.SMALL_FILE_BYTES))


def read_json(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON ({error})") from None
    if not isinstance(content, dict):
        raise InputError("not a JSON object")
    return content


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once the block has ended without error."""
    target = Path(path)
    if target.exists() and not target.is_file() and not target.is_dir():
        yield target  # a device or a pipe cannot be replaced
        return
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    with naming(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def check_writable(path: PathLike, *, folder: bool = False) -> None:
    """Fail now, not after the work, if `path` cannot be written."""
    target = Path(path)
    if target.exists() and target.is_dir() != folder:
        raise InputError(f"{target}: is {'not ' if folder else ''}a folder")
    nearest = next(each for each in (target, *target.absolute().parents) if each.exists())
    if nearest != target and not nearest.is_dir():
        raise InputError(f"{target}: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{target}: permission denied")


def write_bytes(path: PathLike, data: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode(errors="replace"))


def write_json(path: PathLike, content: Any) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def safe_name(text: str) -> str:
    """A file name's stem that header text cannot steer out of its folder.

    >>> safe_name("../../etc/pass wd")
    'etc_pass_wd'
    """
    return re.sub(r"[^A-Za-z0-9-]+", "_", text).strip("_-")[:100] or "record"


class Namer:
    """Gives names back, with a number after any that has come before in any letter case.

    >>> list(map(Namer(), ["a", "A", "a_2"]))
    ['a', 'A_2', 'a_2_2']
    """

    def __init__(self) -> None:
        self._seen: Counter[str] = Counter()

    def __call__(self, name: str) -> str:
        unique = name
        while self._seen[unique.lower()]:
            self._seen[name.lower()] += 1
            unique = f"{name}_{self._seen[name.lower()]}"
        self._seen[unique.lower()] += 1
        return unique
