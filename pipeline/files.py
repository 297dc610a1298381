"""Reading within limits, decoding text as people save it, and writing atomically."""

import codecs
import hashlib
import json
import os
import re
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from pipeline import limits
from pipeline.errors import InputError, naming

PathLike = str | os.PathLike[str]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_JAPANESE_RUN = re.compile("[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]{2,}|[\uff61-\uff9f]{3,}")
# GBK is often valid Shift-JIS too, so it is known by its words: earthquake, acceleration, unit,
# time, station, magnitude, period, record, component, distance, and the three directions.
_CHINESE_WORDS = "地震 加速度 单位 时间 台站 震级 周期 记录 分量 距离 南北 东西 竖向"
_WORD_IN_GBK = re.compile(b"|".join(word.encode("gbk") for word in _CHINESE_WORDS.split()))
_SEARCHED_BYTES = 16_000  # a title or a row of headings lies within so many


def read_bytes(path: PathLike, limit_bytes: int) -> bytes:
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        limits.check_size(size, limit_bytes)
        is_pipe = size == 0  # a pipe states no size, so the limit must bound the read
        data = file.read(limit_bytes + 1) if is_pipe else file.read()
    limits.check_size(len(data), limit_bytes)
    return data


def checksum_of(path: PathLike) -> str:
    """A file's SHA-256. It is empty for a pipe, and for anything else that is not a file."""
    if not os.path.isfile(path):
        return ""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksum_by_name(path: PathLike) -> dict[str, str]:
    """A file's SHA-256 under its name; nothing for what is not a file."""
    checksum = checksum_of(path)
    if not checksum:
        return {}
    return {Path(path).name: checksum}


class _Decoded(NamedTuple):
    text: str
    guessed_encoding: str = ""  # empty where the bytes themselves settle the encoding


def _unmarked_utf16(data: bytes) -> str:
    """The name of the encoding, if every other byte is zero, as in UTF-16 of Latin letters."""
    if len(data) < 4:
        return ""
    for high_bytes, encoding in ((data[0:64:2], "utf-16-be"), (data[1:64:2], "utf-16-le")):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return ""


def _looks_japanese(text: str) -> bool:
    """Western accents are often valid Shift-JIS too, but stand alone. Japanese comes in runs."""
    if "\ufffd" in text:
        return False
    not_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    in_japanese_runs = sum(len(run) for run in _JAPANESE_RUN.findall(text))
    return in_japanese_runs >= not_ascii / 2


def _decoded(data: bytes) -> _Decoded:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return _Decoded(data.decode(encoding, errors="replace"))
    encoding = _unmarked_utf16(data)
    if encoding:
        return _Decoded(data.decode(encoding, errors="replace"))
    with suppress(UnicodeDecodeError):
        return _Decoded(data.decode())
    if _WORD_IN_GBK.search(data[:_SEARCHED_BYTES]):
        return _Decoded(data.decode("gb18030", errors="replace"), "GBK")
    as_japanese = data.decode("cp932", errors="replace")
    if _looks_japanese(as_japanese):
        return _Decoded(as_japanese, "Shift-JIS")
    return _Decoded(data.decode("cp1252", errors="replace"), "Windows-1252")


def guessed_encoding(data: bytes) -> str:
    """The encoding that `decode` assumes where the bytes do not settle it; else empty."""
    return _decoded(data).guessed_encoding


def decode(data: bytes) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32, GBK, Shift-JIS or Windows-1252."""
    text = _decoded(data).text
    if not text.isascii():
        text = text.replace("\ufeff", "").replace("\u00a0", " ").replace("\u2212", "-")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a\x00")


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path, limits.SMALL_FILE_BYTES))


def read_json(path: PathLike, limit_bytes: int = limits.OUR_JSON_BYTES) -> dict[str, Any]:
    data = read_bytes(path, limit_bytes)
    try:
        try:
            content = json.loads(data)
        except ValueError:
            # An editor has saved it. `decode` mends that, but would alter some letters of paths.
            content = json.loads(decode(data))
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
    if folder and target.exists() and not target.is_dir():
        raise InputError(f"{target}: is not a folder")
    if not folder and target.is_dir():
        raise InputError(f"{target}: is a folder")
    nearest = next(place for place in (target, *target.absolute().parents) if place.exists())
    if nearest != target and not nearest.is_dir():
        raise InputError(f"{target}: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{target}: permission denied")


def write_bytes(path: PathLike, data: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode(errors="replace"))


def write_json(path: PathLike, content: object) -> None:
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
