"""What formats with a column a channel share: labelled lines, then a row a sample."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.header_peak import StatedPeak, check_peak
from pipeline.formats.numbers import check_count, check_last_number, free_numbers
from pipeline.formats.plugin import make_trace
from pipeline.labels import direction
from pipeline.records import Header
from pipeline.units import FloatArray

Fields = defaultdict[str, str]  # a header's values by their labels; empty for an absent label


def labelled(text: str, mark: str = ":") -> Fields:
    """The values of a header's lines, by their labels' letters and digits in upper case.

    >>> dict(labelled("#Depth(km): 10.0"))
    {'DEPTHKM': '10.0'}
    """
    fields = Fields(str)
    for line in text.split("\n"):
        label, _, stated = line.partition(mark)
        key = re.sub(r"[\W_]", "", label).upper()
        fields.setdefault(key, stated.strip())
    return fields


def rows_in(body: str) -> int:
    """Count the lines that begin with a number, without reading their numbers."""
    return len(re.findall(r"\n(?=[ \t]*[-+.\d])", "\n" + body))


def columns_in(body: str, width: int) -> FloatArray:
    """The numbers of rows that are `width` numbers wide, as an array of (column, sample)."""
    check_last_number(body)
    values = free_numbers(body)
    if len(values) != width * rows_in(body):
        raise InputError(f"a row does not hold {width} numbers; the file is cut off or damaged")
    return values.reshape(-1, width).T


def check_rows(body: str, promised: float, spare: int = 0) -> int:
    """The count of rows, which may be `spare` more than the header promises."""
    limits.check_samples(promised)
    count = rows_in(body)
    if not promised <= count <= promised + spare:
        check_count(count, promised)
    return count


def column_traces(
    header: Header, labels: Sequence[str], dt_s: float, count: int, columns_m_s2: FloatArray | None
) -> list[Trace]:
    """A trace of `count` samples for every label. Without columns, they hold headers alone."""
    traces = []
    for index, label in enumerate(labels):
        vertical, azimuth_deg = direction(label)
        channel_header = replace(header, label=label, vertical=vertical, azimuth_deg=azimuth_deg)
        samples_m_s2 = None
        if columns_m_s2 is not None:
            samples_m_s2 = columns_m_s2[index].copy()
        traces.append(make_trace(channel_header, dt_s, count, samples_m_s2))
    return traces


def check_peaks(traces: list[Trace], peaks: Sequence[StatedPeak | None]) -> list[Trace]:
    """Hold every trace to its peak, as far as the header gives peaks, and return the traces."""
    for trace, peak in zip(traces, peaks, strict=False):
        check_peak(trace, peak)
    return traces
