"""One record, in whatever form a user holds it, and its correction."""

from typing import TYPE_CHECKING, Any

from pipeline.errors import InputError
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
