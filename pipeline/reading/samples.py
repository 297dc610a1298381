"""The second pass over the inputs: the samples of one motion, as paired records."""

from dataclasses import replace
from itertools import groupby

from obspy import Trace

from pipeline.errors import InputError, Refusal
from pipeline.reading.addresses import as_declared
from pipeline.reading.grouping import Motion
from pipeline.reading.open_files import traces_at
from pipeline.reading.pairing import pair_channels
from pipeline.reading.pieces import join_pieces
from pipeline.reading.plausibility import vetted
from pipeline.reading.seismometers import as_acceleration
from pipeline.records import Channel, Record
from pipeline.settings import Settings


def _channel(trace: Trace, source_name: str, number: int) -> Channel:
    stats = trace.stats
    return Channel(
        trace.data * stats.calib,
        float(stats.delta),
        stats.shakespec,
        source_name,
        velocity_m_s=stats.get("velocity_m_s"),
        displacement_m=stats.get("displacement_m"),
        seismometer=stats.get("seismometer"),
        traces=(number,),
    )


def _pieces(motion: Motion, settings: Settings) -> tuple[list[Channel], list[Refusal]]:
    """A channel for every trace of the motion that can be read, which knows that trace's number."""
    pieces = []
    refused = []
    on_disk = []
    for number, address in enumerate(motion.addresses):
        if address.channel:
            pieces.append(as_declared(replace(address.channel, traces=(number,)), address))
        else:
            on_disk.append(number)

    for file, in_file in groupby(on_disk, key=lambda number: motion.addresses[number].file):
        numbers = list(in_file)
        addresses = [motion.addresses[number] for number in numbers]
        try:
            traces = traces_at(addresses, motion.station_xml, settings)
        except InputError as error:
            refused.append(Refusal(file.source.name, str(error)))
            continue
        for number, trace in zip(numbers, traces, strict=True):
            if "refusal" in trace.stats:
                refused.append(Refusal(file.source.name, trace.stats.refusal))
            else:
                channel = _channel(trace, file.source.name, number)
                pieces.append(as_declared(channel, motion.addresses[number]))
    return pieces, refused


def _vetted_record(record: Record) -> Record:
    """A record that its user holds in memory, and has paired already."""
    channels = [
        vetted(replace(channel, traces=(number,)), deliberate=True)
        for number, channel in enumerate(record.channels)
    ]
    return replace(record, channels=tuple(channels))


def load_motion(motion: Motion, settings: Settings) -> tuple[list[Record], list[Refusal]]:
    """The motion's records as they are in their files, and the files that cannot be used."""
    if motion.record:
        return [_vetted_record(motion.record)], []
    pieces, unread = _pieces(motion, settings)
    channels, unjoined = join_pieces(pieces)
    refused = unread + unjoined
    sound = []
    for channel in channels:
        is_our_export = channel.header.correction == "shakespec"
        try:
            sound.append(vetted(as_acceleration(channel), deliberate=is_our_export))
        except InputError as error:
            refused.append(Refusal(channel.source, str(error)))
    return pair_channels(sound, prefer_raw=settings.correct == "always"), refused
