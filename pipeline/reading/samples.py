"""The second pass over the inputs: the samples of one motion, as paired records."""

import hashlib
import threading
from itertools import groupby

from obspy import Trace

from pipeline.errors import InputError, Refusal
from pipeline.formats.registry import Hints, read_stream
from pipeline.reading.finding import Fetcher, Source
from pipeline.reading.grouping import Motion
from pipeline.reading.headers import Part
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
    series = (stats.get("velocity_m_s"), stats.get("displacement_m"))
    data = trace.data * stats.calib
    return Channel(data, float(stats.delta), stats.shakespec, source.name, *series)


def _fault(channel: Channel) -> str:
    """Why a channel cannot be used; empty if it can."""
    samples = channel.acceleration_m_s2
    if channel.header.correction == "raw" and samples.min() == samples.max():
        return f"every sample of channel {channel.header.label} is the same; the sensor was dead"
    return ""


def _read_parts(
    source: Source, parts: list[Part], motion: Motion, settings: Settings
) -> list[Channel]:
    if parts[0].channel:
        return [parts[0].channel]
    xml = tuple(_unchanged(*each) for each in motion.station_xml if parts[0].seed)
    hints = Hints(settings.dt_s, settings.units, xml, parts[0].sidecar)
    stream = read_stream(_unchanged(source, parts[0].sha256), source.file_name, hints)
    return [_channel(stream[part.index], source) for part in parts]


def load_motion(motion: Motion, settings: Settings) -> tuple[list[Record], list[Refusal]]:
    """The motion's records as they are in their files, and the files that cannot be used."""
    if motion.record:
        return [motion.record], []
    channels, refused = [], []
    for source, parts in groupby(motion.parts, key=lambda part: part.source):
        try:
            channels += _read_parts(source, list(parts), motion, settings)
        except InputError as error:
            refused.append(Refusal(source.name, str(error)))
    sound = []
    for channel in channels:
        if fault := _fault(channel):
            refused.append(Refusal(channel.source, fault))
        else:
            sound.append(channel)
    return pair_channels(sound, prefer_raw=settings.correct == "always"), refused
