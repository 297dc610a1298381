"""One record, in whatever form a user holds it, and its correction."""

from typing import TYPE_CHECKING, Any

from pipeline.errors import InputError, naming
from pipeline.measures.pulses import Pulse, pulse_of
from pipeline.processing.correction import corrected
from pipeline.records import Channel, Record
from pipeline.settings import Settings, as_settings

if TYPE_CHECKING:
    from obspy import Stream, Trace

    from pipeline.files import PathLike

_MOST_NAMED_RECORDS = 3


def as_one_record(record: Any, settings: Settings | None = None) -> Record:
    """A `Record`, from one, a list of one, a `Channel`, an ObsPy stream or trace, or paths.

    `settings` say how to read what is not a record yet.
    """
    if isinstance(record, list | tuple) and len(record) == 1:
        record = record[0]
    if isinstance(record, Record):
        return record
    if isinstance(record, Channel):
        return Record(record.header.record_id or record.header.site.station, (record,))

    from pipeline.batch.records import read_records  # It imports ObsPy, which is slow.

    records = read_records(record, settings)
    if len(records) > 1:
        ids = [candidate.record_id for candidate in records[:_MOST_NAMED_RECORDS]]
        if len(records) > _MOST_NAMED_RECORDS:
            ids.append("...")
        raise InputError(
            f"one record was expected, and there are {len(records)} ({', '.join(ids)}); "
            "take them one at a time from read_records"
        )
    return records[0]


def correct_record(
    record: "Record | Stream | Trace | PathLike", settings: Settings | None = None
) -> Record:
    """Screen, detrend, taper, pad and band-pass a record's raw channels. The pads are kept.

    record: a `Record`; or an ObsPy stream or trace, or a path, that holds exactly one.
    settings: the filter's corners and order, and the window. Channels that an agency or
        shakespec has corrected are left alone, unless `settings.correct` is "always".

    >>> import shakespec
    >>> raw = shakespec.read_records(shakespec.example_record())[0]
    >>> len(correct_record(raw).channels[0].acceleration_m_s2)  # 59 s and 90 s of pads
    14900
    """
    settings = as_settings(settings)
    return corrected(as_one_record(record, settings), settings)


def classify_pulse(
    record: "Record | Stream | Trace | PathLike", settings: Settings | None = None
) -> Pulse:
    """Seek a velocity pulse in a record's horizontals, by the method of Shahi and Baker (2014).

    record: a `Record`; or an ObsPy stream or trace, or paths, that hold exactly one. If a suite
        has scaled it, that factor is taken off first. One horizontal is searched by itself.
    settings: how a raw record is corrected. The usual corner of 0.1 Hz harms a long pulse.

    >>> import numpy as np
    >>> time_s = np.arange(0, 20, 0.01)
    >>> velocity_m_s = np.sin(np.pi * (time_s - 5)) * np.exp(-((time_s - 5) ** 2) / 2)
    >>> north = np.gradient(velocity_m_s, 0.01)
    >>> pulse = classify_pulse(Record.from_arrays({"NS": north, "EW": north}, 0.01, "m/s2"))
    >>> pulse.is_pulse, round(pulse.period_s), round(pulse.azimuth_deg)
    (True, 2, 45)
    """
    corrected_record = correct_record(record, settings)
    with naming(corrected_record.record_id):
        return pulse_of(corrected_record)
