"""Checks of a file's layout, for the formats whose readers in ObsPy trust it.

Those readers would loop for ever, write past a buffer, or close up a gap in silence. Each check
returns the file's bytes, or refuses them.
"""

import re
import struct

from pipeline import limits
from pipeline.errors import InputError

_DAMAGED = "it is cut off or damaged; download it again"
_MOST_BLOCKS = 100 * limits.FILE_CHANNELS  # of headers in one file

_GSE_WAVEFORM = re.compile(rb"^(?=WID[12])", re.MULTILINE)
_GSE_SAMPLES = re.compile(rb"^DAT[12].*\n", re.MULTILINE)
_GSE_CHECKSUM = re.compile(rb"^CHK[12] ", re.MULTILINE)
_GSE_PADDED_SAMPLES = re.compile(rb"^(\S{1,80}) +$", re.MULTILINE)
_GSE_COUNT_FIELDS = {b"WID1": slice(27, 35), b"WID2": slice(48, 56)}
_GSE_LINE_CHARACTERS = 80  # ObsPy's buffer for a compressed line has little more room
# A compressed sample is any number of the first characters, and then one of the second.
_CM6_CONTINUING = b"UVWXYZabcdefghijklmnopqrstuvwxyz"
_CM6_ENDING = b"+-0123456789ABCDEFGHIJKLMNOPQRST"

_Y_TAG_BYTES = 16
_Y_SAMPLES_TAG = 7
_DMX_TAG = struct.Struct("<4xii")  # the lengths of a structure and of its samples

# A block holds one second: its length, its time in decimal digits, and then its channels.
_WIN_START = re.compile(
    rb"\0[\0-\x0f]..[\0-\x99][\x01-\x12][\x01-\x31][\0-\x23][\0-\x59][\0-\x59]", re.DOTALL
)
_WIN_BLOCK = struct.Struct(">I3x3s")  # its length; the hour, minute and second
_WIN_CHANNEL = struct.Struct(">HH4x")  # its number; bytes a sample and rate; the first sample
_DAY_S = 86_400


def tidy_lines(text: bytes) -> bytes:
    """Text without the empty lines and the ends of lines that an editor may have given it."""
    limits.check_count(text.count(b"\n") + text.count(b"\r"), 2 * limits.FILE_LINES, "line ends")
    return b"".join(line + b"\n" for line in text.splitlines() if line.strip())


def _check_gse_waveform(waveform: bytes) -> None:
    start = _GSE_SAMPLES.search(waveform)
    end = start and _GSE_CHECKSUM.search(waveform, start.end())
    if not start or not end:
        raise InputError(_DAMAGED)
    title, *header_lines = waveform[: start.end()].split(b"\n")
    if b"CM6" not in title and b"CMP6" not in title:
        return
    if title.startswith(b"WID1") or header_lines[0].startswith(b"STA2"):
        header_lines = header_lines[1:]  # the header's second line does not reach that buffer
    lines = waveform[start.end() : end.start()].split(b"\n")
    if max(map(len, header_lines + lines)) > _GSE_LINE_CHARACTERS:
        raise InputError("a line of its compressed samples is longer than 80 characters")
    endings = b"".join(line.rstrip() for line in lines).translate(None, _CM6_CONTINUING)
    has_other_characters = endings.translate(None, _CM6_ENDING)
    if has_other_characters or len(endings) < int(title[_GSE_COUNT_FIELDS[title[:4]]]):
        raise InputError(_DAMAGED)


def gse(data: bytes) -> bytes:
    data = _GSE_PADDED_SAMPLES.sub(rb"\1", tidy_lines(data))
    _, *waveforms = _GSE_WAVEFORM.split(data, limits.FILE_CHANNELS + 1)
    limits.check_count(len(waveforms), limits.FILE_CHANNELS, "channels")
    for waveform in waveforms:
        _check_gse_waveform(waveform)
    return data


def y(data: bytes) -> bytes:
    offset = 0
    for _ in range(_MOST_BLOCKS):
        order = "<" if data[offset : offset + 1] == b"I" else ">"
        tag, length = struct.unpack_from(f"{order}2xHi", data, offset)
        offset += _Y_TAG_BYTES + length
        if length < 0 or offset > len(data):
            break
        if tag == _Y_SAMPLES_TAG:
            return data
    raise InputError(_DAMAGED)


def dmx(data: bytes) -> bytes:
    offset = 0
    for _ in range(_MOST_BLOCKS):
        lengths = _DMX_TAG.unpack_from(data, offset)
        offset += _DMX_TAG.size + sum(lengths)
        if min(lengths) < 0 or offset > len(data):
            break
        if offset == len(data):
            return data
    raise InputError(_DAMAGED)


def _win_rates(block: bytes) -> dict[int, int]:
    """The samples that every channel has in one second's block; empty if it is no such block."""
    rates = {}
    offset = _WIN_BLOCK.size
    while offset + _WIN_CHANNEL.size <= len(block):
        channel, size_and_rate = _WIN_CHANNEL.unpack_from(block, offset)
        sample_bytes, rate = divmod(size_and_rate, 0x1000)
        if not rate or channel in rates:
            return {}
        rates[channel] = rate
        offset += _WIN_CHANNEL.size
        offset += (rate - 1) * sample_bytes if sample_bytes else rate // 2  # 0 means half a byte
    return rates if offset == len(block) else {}


def begins_as_win(data: bytes) -> bool:
    if not _WIN_START.match(data):
        return False
    length, _ = _WIN_BLOCK.unpack_from(data)
    return bool(_win_rates(data[:length]))


def win(data: bytes) -> bytes:
    seconds: list[int] = []
    first_rates: dict[int, int] = {}
    offset = 0
    while offset < len(data):
        length, clock = _WIN_BLOCK.unpack_from(data, offset)
        if not length:  # padding
            break
        rates = _win_rates(data[offset : offset + length])
        if not rates or offset + length > len(data):
            raise InputError(_DAMAGED)
        hour, minute, second = map(int, clock.hex(" ").split())
        seconds.append(3600 * hour + 60 * minute + second)
        first_rates = first_rates or rates
        follows = (seconds[-1] - seconds[0]) % _DAY_S == (len(seconds) - 1) % _DAY_S
        if rates != first_rates or not follows:
            raise InputError(f"it has a gap after {len(seconds) - 1} s; convert it to miniSEED")
        limits.check_count(len(seconds) * sum(rates.values()), limits.FILE_SAMPLES, "samples")
        offset += length
    return data
