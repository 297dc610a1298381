"""What the card formats share: a block a channel, of text, integers, reals and then samples."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.numbers import check_count, check_last_number, fixed_numbers, free_numbers
from pipeline.formats.plugin import Parser, each_channel, make_trace
from pipeline.records import Header, fingerprint
from pipeline.units import FloatArray, find_unit_m_s2

FILM_STEP_S = 0.005
_TIME_ROUNDING_S = 0.00051  # times are printed to a thousandth of a second
_PADDING = "\x1a\x00 \n"


def _closed_blocks(text: str) -> list[str]:
    pieces = text.split("\n/&", limits.FILE_CHANNELS + 1)
    own = (piece.partition("\n")[2] if index else piece for index, piece in enumerate(pieces))
    return [piece for piece in own if piece.strip(_PADDING)]


def block_parser(
    title: str, least_lines: int, read: Callable[[list[str], bool], Trace], closed: bool = False
) -> Parser:
    """For blocks that begin with a line matching `title`; `closed` ones end at a line of `/&`."""
    start = re.compile(rf"^(?={title})", re.IGNORECASE | re.MULTILINE)

    def channel(block: str, headonly: bool) -> Trace:
        lines = block.strip(_PADDING).split("\n")
        if not start.match(lines[0]):
            raise InputError("it does not begin as the file's first block does")
        if len(lines) < least_lines:
            raise InputError("it ends before its samples begin; download it again")
        return read(lines, headonly)

    def parse(text: str, name: str, headonly: bool) -> list[Trace]:
        blocks = _closed_blocks(text) if closed else start.split(text, limits.FILE_CHANNELS + 1)[1:]
        limits.check_count(len(blocks), limits.FILE_CHANNELS, "channels")
        return each_channel(partial(channel, headonly=headonly), blocks)

    return parse


def card_numbers(lines: Sequence[str], width: int) -> FloatArray:
    """In fields of one width, which may touch; or between gaps, if an editor re-spaced them."""
    if sum(len(line.rstrip()) % width > 0 for line in lines) < max(2, len(lines) // 4):
        return fixed_numbers(lines, width)
    check_last_number(text := "\n".join(lines))
    return free_numbers(text)


def series(lines: Sequence[str], width: int, count: float) -> FloatArray:
    limits.check_samples(count)
    values = card_numbers(lines, width)
    check_count(len(values), count)
    return values


def pairs(lines: Sequence[str], count: float) -> FloatArray:
    """So many pairs of time and value, in fields of seven."""
    limits.check_samples(count)
    values = card_numbers(lines, 7)
    check_count(len(values) // 2, count)
    return values


def stated_unit_m_s2(line: str) -> float:
    pattern = r"(?:units?:|units of|in units(?! of)|sec, in|sec(?:onds)? and) +([^\s)]+)"
    for match in re.finditer(pattern, line, re.IGNORECASE):
        if factor := find_unit_m_s2(match[1]):
            return factor
    raise InputError("its header does not state a unit of acceleration")


def film_trace(header: Header, timed: FloatArray, unit_m_s2: float) -> Trace:
    """Digitised film: times and values in turn, at uneven steps, resampled to even ones."""
    limits.check_samples(len(timed) // 2)
    time_s, values = timed.reshape(-1, 2).T
    if not (np.diff(time_s) > -FILM_STEP_S).all():
        raise InputError("its times run backwards; the file is damaged")
    count = (time_s[-1] - time_s[0]) // FILM_STEP_S + 1
    limits.check_samples(count)
    even_s = time_s[0] + FILM_STEP_S * np.arange(count)
    data = np.interp(even_s, np.maximum.accumulate(time_s), values)
    return make_trace(replace(header, film=True), FILM_STEP_S, count, data * unit_m_s2)


def timed_trace(header: Header, timed: FloatArray, unit_m_s2: float) -> Trace:
    """Times and values in turn: at their own step if that is even, and otherwise as film."""
    limits.check_samples(count := len(timed) // 2)
    time_s, values = timed.reshape(-1, 2).T
    even_s, dt_s = np.linspace(time_s[0], time_s[-1], count, retstep=True)
    if not np.abs(time_s - even_s).max() <= _TIME_ROUNDING_S:
        return film_trace(header, timed, unit_m_s2)
    return make_trace(header, round(float(dt_s), 7), count, values * unit_m_s2)


def keep_integrals(trace: Trace, velocity_m_s: FloatArray, displacement_m: FloatArray) -> None:
    """The agency's own velocity and displacement go with its trace, if they are whole."""
    for key, values in (("velocity_m_s", velocity_m_s), ("displacement_m", displacement_m)):
        if len(values) == trace.stats.npts and np.isfinite(values).all():
            trace.stats[key] = values
    trace.stats.fingerprint = fingerprint(trace.data)
