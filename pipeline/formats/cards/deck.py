"""What the card formats share: a block a channel, of text, integers, reals and then samples."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.header_peak import StatedPeak, with_peak_checked
from pipeline.formats.numbers import check_count, check_last_number, fixed_numbers, free_numbers
from pipeline.formats.plugin import Parser, make_trace, read_blocks
from pipeline.records import Header, fingerprint
from pipeline.units import FloatArray, find_unit_m_s2

FILM_STEP_S = 0.005  # digitised film is resampled to this step
PAIR_WIDTH = 7  # of a field, where times and values stand in turn
_TIME_ROUNDING_S = 0.00051  # times are printed to a thousandth of a second
_PADDING = "\x1a\x00 \n"  # old files end in Ctrl-Z or NUL
_STATED_UNIT = re.compile(
    r"(?:units?:|units of|in units(?! of)|sec, in|sec(?:onds)? and) +([^\s)]+)", re.IGNORECASE
)

Slots = dict[int, float]  # a header's integers or reals by their places, counted from 1


class Orientation(NamedTuple):
    """Which way a channel points, as its `Header` will have it."""

    label: str
    vertical: bool = False
    azimuth_deg: float | None = None


def known_slots(values: FloatArray, is_known: Callable[[float], bool]) -> Slots:
    """A header's integers or reals by their slots, without those that are marked as unknown."""
    return {slot: stated for slot, stated in enumerate(values.tolist(), 1) if is_known(stated)}


def _closed_blocks(text: str) -> list[str]:
    """The blocks between lines that begin with `/&`."""
    first_block, *pieces = text.split("\n/&", limits.FILE_CHANNELS + 1)
    # Every later piece begins with the rest of a closing line.
    later_blocks = [piece.partition("\n")[2] for piece in pieces]
    return [block for block in [first_block, *later_blocks] if block.strip(_PADDING)]


def block_parser(
    title: str, least_lines: int, read: Callable[[list[str], bool], Trace], closed: bool = False
) -> Parser:
    """A parser for files whose blocks begin with a line that matches the pattern `title`.

    `read(lines, headonly)` makes the trace of one block, which has at least `least_lines`.
    `closed` blocks end at a line of `/&`; others end where the next begins.
    """
    block_start = re.compile(rf"^(?={title})", re.IGNORECASE | re.MULTILINE)

    def read_block(block: str, headonly: bool) -> Trace:
        lines = block.strip(_PADDING).split("\n")
        if not block_start.match(lines[0]):
            raise InputError("it does not begin as the file's first block does")
        if len(lines) < least_lines:
            raise InputError("it ends before its samples begin; download it again")
        return read(lines, headonly)

    def parse(text: str, name: str, headonly: bool) -> list[Trace]:
        if closed:
            blocks = _closed_blocks(text)
        else:
            _, *blocks = block_start.split(text, limits.FILE_CHANNELS + 1)
        limits.check_count(len(blocks), limits.FILE_CHANNELS, "channels")
        return read_blocks(partial(read_block, headonly=headonly), blocks)

    return parse


def card_numbers(lines: Sequence[str], width: int) -> FloatArray:
    """Numbers in fields of one width, which may touch; or between gaps, if they were re-spaced."""
    misfits = [line for line in lines if len(line.rstrip()) % width]
    # A few lines of the wrong length are damage. A quarter of them are an editor's doing.
    is_respaced = len(misfits) >= max(2, len(lines) // 4)
    if not is_respaced:
        return fixed_numbers(lines, width)
    text = "\n".join(lines)
    check_last_number(text)
    return free_numbers(text)


def series(lines: Sequence[str], width: int, count: float) -> FloatArray:
    """Exactly `count` samples, in fields of `width` characters."""
    limits.check_samples(count)
    values = card_numbers(lines, width)
    check_count(len(values), count)
    return values


def pairs(lines: Sequence[str], count: float) -> FloatArray:
    """Exactly `count` pairs of a time and a value, as one flat array."""
    limits.check_samples(count)
    times_and_values = card_numbers(lines, PAIR_WIDTH)
    check_count(len(times_and_values) // 2, count)
    return times_and_values


def stated_unit_m_s2(line: str) -> float:
    """The size of the unit of acceleration that a header's line states."""
    for spelling in _STATED_UNIT.findall(line):
        unit_m_s2 = find_unit_m_s2(spelling)
        if unit_m_s2:
            return unit_m_s2
    raise InputError("its header does not state a unit of acceleration")


def _unpaired(times_and_values: FloatArray) -> tuple[FloatArray, FloatArray]:
    limits.check_samples(len(times_and_values) // 2)
    times_s, values = times_and_values.reshape(-1, 2).T
    return times_s, values


def with_paired_peak_checked(
    header: Header, times_and_values: FloatArray, unit_m_s2: float, stated: StatedPeak | None
) -> Header:
    """Hold the values to the header's peak as they were digitised, before resampling blunts it."""
    return with_peak_checked(header, times_and_values[1::2], stated, sample_m_s2=unit_m_s2)


def film_trace(header: Header, times_and_values: FloatArray, unit_m_s2: float) -> Trace:
    """Digitised film: times and values in turn, at uneven steps, resampled to even ones."""
    times_s, values = _unpaired(times_and_values)
    if not (np.diff(times_s) > -FILM_STEP_S).all():
        raise InputError("its times run backwards; the file is damaged")
    count = (times_s[-1] - times_s[0]) // FILM_STEP_S + 1
    limits.check_samples(count)
    even_times_s = times_s[0] + FILM_STEP_S * np.arange(count)
    rising_times_s = np.maximum.accumulate(times_s)
    resampled = np.interp(even_times_s, rising_times_s, values)
    return make_trace(replace(header, film=True), FILM_STEP_S, count, resampled * unit_m_s2)


def timed_trace(header: Header, times_and_values: FloatArray, unit_m_s2: float) -> Trace:
    """Times and values in turn. They keep their step if it is even, and are otherwise film."""
    times_s, values = _unpaired(times_and_values)
    count = len(values)
    even_times_s, dt_s = np.linspace(times_s[0], times_s[-1], count, retstep=True)
    is_even = np.abs(times_s - even_times_s).max() <= _TIME_ROUNDING_S
    if not is_even:
        return film_trace(header, times_and_values, unit_m_s2)
    return make_trace(header, round(float(dt_s), 7), count, values * unit_m_s2)


def keep_integrals(trace: Trace, velocity_m_s: FloatArray, displacement_m: FloatArray) -> None:
    """Store the agency's velocity and displacement with its trace, if they are whole."""
    integrals = {"velocity_m_s": velocity_m_s, "displacement_m": displacement_m}
    for name, integral in integrals.items():
        if len(integral) == trace.stats.npts and np.isfinite(integral).all():
            trace.stats[name] = integral
    trace.stats.fingerprint = fingerprint(trace.data)
