"""The second pass over the inputs: the samples of one motion, as paired records."""

import hashlib
import os
import threading
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

from obspy import Trace

from pipeline.errors import InputError, Refusal
from pipeline.formats.registry import Hints, read_traces
from pipeline.reading.finding import Fetcher, Source, stamp_of
from pipeline.reading.grouping import Motion
from pipeline.reading.headers import Part
from pipeline.reading.pairing import pair_channels
from pipeline.reading.pieces import join_pieces
from pipeline.reading.plausibility import vetted
from pipeline.reading.seismometers import as_acceleration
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
    with suppress(OSError):
        if source.stamp and source.stamp == stamp_of(os.stat(source.path)):
            return data
    if hashlib.sha256(data).hexdigest() != sha256:
        raise InputError("it changed while it was being read; run again")
    return data


def _channel(trace: Trace, source: Source) -> Channel:
    stats = trace.stats
    series = (stats.get("velocity_m_s"), stats.get("displacement_m"))
    data = trace.data * stats.calib
    return Channel(
        data, float(stats.delta), stats.shakespec, source.name, *series, stats.get("seismometer")
    )


def _traces(source: Source, parts: list[Part], motion: Motion, settings: Settings) -> list[Trace]:
    xml = tuple(_unchanged(*stored) for stored in motion.station_xml if parts[0].seed)
    hints = Hints(
        settings.dt_s, settings.units, xml, parts[0].sidecar, tuple(x.index for x in parts)
    )
    traces = read_traces(_unchanged(source, parts[0].sha256), source.file_name, hints)
    return [traces[part.index] for part in parts]


def _channels(motion: Motion, settings: Settings) -> tuple[list[Channel], list[Refusal]]:
    channels = [part.channel for part in motion.parts if part.channel]
    refused = []
    on_disk = (part for part in motion.parts if not part.channel)
    for source, parts in groupby(on_disk, key=lambda part: part.source):
        try:
            traces = _traces(source, list(parts), motion, settings)
        except InputError as error:
            refused.append(Refusal(source.name, str(error)))
            continue
        for trace in traces:
            if "refusal" in trace.stats:
                refused.append(Refusal(source.name, trace.stats.refusal))
            else:
                channels.append(_channel(trace, source))
    return channels, refused


def load_motion(motion: Motion, settings: Settings) -> tuple[list[Record], list[Refusal]]:
    """The motion's records as they are in their files, and the files that cannot be used."""
    if motion.record:
        held = tuple(vetted(channel, deliberate=True) for channel in motion.record.channels)
        return [replace(motion.record, channels=held)], []
    pieces, refused = _channels(motion, settings)
    channels, broken = join_pieces(pieces)
    refused += broken
    sound = []
    for channel in channels:
        try:
            exported = channel.header.correction == "shakespec"
            sound.append(vetted(as_acceleration(channel), deliberate=exported))
        except InputError as error:
            refused.append(Refusal(channel.source, str(error)))
    return pair_channels(sound, prefer_raw=settings.correct == "always"), refused
