"""Reading the samples of a surveyed motion, and the records of any paths."""

import hashlib
import threading
from dataclasses import replace
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path

from obspy import Trace

from pipeline.errors import InputError, Refusal, warn
from pipeline.files import Namer
from pipeline.formats.registry import Hints, read_stream
from pipeline.reading.finding import Fetcher, Paths, Source, as_list, find_files
from pipeline.reading.headers import Findings, Motion, group_motions, survey
from pipeline.reading.pairing import pair_channels
from pipeline.records import Channel, Record
from pipeline.settings import Settings

_thread = threading.local()


def _fetcher() -> Fetcher:
    if not hasattr(_thread, "fetcher"):
        _thread.fetcher = Fetcher()
    return _thread.fetcher


def close_archives() -> None:
    _fetcher().close()


def _unchanged(source: Source, sha256: str) -> bytes:
    data = _fetcher().read(source)
    if hashlib.sha256(data).hexdigest() != sha256:
        raise InputError("it changed while it was being read; run again")
    return data


def _channel(trace: Trace, source: Source) -> Channel:
    stats = trace.stats
    data = trace.data * stats.calib
    if stats.shakespec.correction == "raw" and data.min() == data.max():
        raise InputError(
            f"every sample of channel {stats.channel} is the same; the sensor was dead"
        )
    series = (stats.get("velocity_m_s"), stats.get("displacement_m"))
    return Channel(data, float(stats.delta), stats.shakespec, source.name, *series)


def load_motion(motion: Motion, settings: Settings) -> tuple[list[Record], list[Refusal]]:
    """The motion's records as they are in their files, and the files that cannot be used."""
    channels, refused = [], []
    for source, grouped in groupby(motion.parts, key=lambda part: part.source):
        parts = list(grouped)
        try:
            xml = tuple(_unchanged(*each) for each in motion.station_xml if parts[0].seed)
            hints = Hints(settings.dt_s, settings.units, xml, parts[0].sidecar)
            stream = read_stream(_unchanged(source, parts[0].sha256), source.file_name, hints)
        except InputError as error:
            refused.append(Refusal(source.name, str(error)))
            continue
        for part in parts:
            try:
                channels.append(_channel(stream[part.index], source))
            except InputError as error:
                refused.append(Refusal(source.name, str(error)))
    return pair_channels(channels, prefer_raw=settings.correct == "always"), refused


def read_records(paths: Paths, settings: Settings | None = None) -> list[Record]:
    """Read files, folders, globs or archives into records, as they are: not corrected.

    A file that cannot be used draws a `ShakespecWarning`; if none can, `InputError` is raised.
    All records are held in memory, so for an archive use `compute_spectra`.

    >>> [record.record_id for record in read_records(example_record())]
    ['19960810T1812Z_AKT013']
    """
    settings = settings or Settings()
    paths = as_list(paths)
    sources, refused = find_files(paths)
    found = Findings(refused=refused)
    for source in sources:
        found.extend(survey(source, Hints(settings.dt_s, settings.units)))
    records = []
    for motion in group_motions(found):
        own, refused = load_motion(motion, settings)
        records += own
        found.refused += refused
    close_archives()
    if not records:
        raise InputError(str(found.refused[0]) if found.refused else f"{paths}: no records found")
    for refusal in found.refused:
        warn(str(refusal))
    unique = Namer()
    return [replace(record, record_id=unique(record.record_id)) for record in records]


def example_record() -> Path:
    """The path of the real K-NET channel that ObsPy ships: AKT013, 11 August 1996.

    >>> example_record().name
    'test.knet'
    """
    package = find_spec("obspy")
    return Path(str(package and package.origin)).parent / "io/nied/tests/data/test.knet"
