"""Which channel of an inventory recorded a trace: by its codes, and then by its epoch."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from obspy import UTCDateTime

from pipeline.errors import InputError
from pipeline.formats import inventory_formats
from pipeline.formats.station_xml import SAME_GAIN, Sensor, inventory
from pipeline.units import find_unit

if TYPE_CHECKING:
    from obspy.core import Stats
    from obspy.core.inventory import Channel, Inventory, Network, Response, Station

_EPOCH_SLACK_S = 1.0  # one epoch often ends at 23:59:59, and the next begins at midnight
_WITH_SEED_CODES = ("MSEED", "SAC", "SACXY")  # ObsPy's formats in which a blank code is meant
_BLANKS = " -?"  # "--" and "??" are how some files spell an empty location code
_SAME_RATE = 0.01  # relative


class Search(NamedTuple):
    """What the inventories say of a trace."""

    sensor: Sensor | None
    unread: str = ""  # why an inventory that names its station could not be read


class _Epoch(NamedTuple):
    """The time, in seconds since 1970, in which a channel had one response."""

    seed_id: str
    station: Station
    channel: Channel
    start_s: float
    end_s: float


def _plain(code: str | None) -> str:
    return (code or "").strip(_BLANKS).upper()


def _has_codes(stats: Stats, network: Network, channel: Channel) -> bool:
    return (
        _plain(stats.network) == _plain(network.code)
        and _plain(stats.location) == _plain(channel.location_code)
        and _plain(stats.channel) == _plain(channel.code)
    )


def _has_stated_codes(stats: Stats, network: Network, channel: Channel) -> bool:
    """Whether a channel fits a trace whose format has room for only some of the SEED codes."""
    rate_hz = channel.sample_rate or stats.sampling_rate
    return (
        _plain(stats.network) in ("", _plain(network.code))
        and _plain(stats.location) in ("", _plain(channel.location_code))
        and _plain(channel.code).endswith(_plain(stats.channel))
        and math.isclose(rate_hz, stats.sampling_rate, rel_tol=_SAME_RATE)
    )


def _epoch(network: Network, station: Station, channel: Channel) -> _Epoch:
    levels = (network, station, channel)
    starts_s = [level.start_date.timestamp for level in levels if level.start_date]
    ends_s = [level.end_date.timestamp for level in levels if level.end_date]
    seed_id = f"{network.code}.{station.code}.{channel.location_code}.{channel.code}"
    start_s = max(starts_s, default=-math.inf)
    return _Epoch(seed_id, station, channel, start_s, min(ends_s, default=math.inf))


def _channels_at(
    station_code: str, inventories: Iterable[Inventory]
) -> Iterator[tuple[Network, Station, Channel]]:
    """A station's channels that have a sensitivity, in all their epochs."""
    networks = (network for catalogue in inventories for network in catalogue)
    for network in networks:
        for station in network:
            if _plain(station.code) != _plain(station_code):
                continue
            for channel in station:
                if channel.response and channel.response.instrument_sensitivity:
                    yield network, station, channel


def _gain(response: Response) -> float:
    """Counts for a metre, or for a metre a second, and so on."""
    sensitivity = response.instrument_sensitivity
    unit = find_unit(sensitivity.input_units or "")
    gain = float(sensitivity.value or 0)
    return gain / unit.si if unit else gain


def gains_differ(first: Response, second: Response) -> bool:
    """Whether two responses differ in their sensitivity, or in its sign."""
    gains = (_gain(first), _gain(second))
    low, high = sorted(map(abs, gains))
    return high > SAME_GAIN * low or math.prod(gains) < 0


def _check_one_gain(epochs: list[_Epoch]) -> None:
    gains = [abs(_gain(epoch.channel.response)) for epoch in epochs]
    if max(gains) > SAME_GAIN * min(gains):
        raise InputError(
            f"its inventory gives it two sensitivities at once, {min(gains):.4g} and "
            f"{max(gains):.4g}"
        )


def _check_gain_lasts(first: _Epoch, epochs: list[_Epoch], stats: Stats) -> None:
    for epoch in epochs:
        begins_inside = stats.starttime.timestamp < epoch.start_s < stats.endtime.timestamp
        if begins_inside and gains_differ(first.channel.response, epoch.channel.response):
            raise InputError(
                f"its sensitivity changes from {_gain(first.channel.response):.4g} to "
                f"{_gain(epoch.channel.response):.4g} at {UTCDateTime(epoch.start_s)}, inside the "
                "trace; trim it to one side of that time"
            )


def _at_start(epochs: list[_Epoch], stats: Stats) -> list[_Epoch]:
    """The epochs in which a trace begins. Where two meet, that is the later."""
    start_s = stats.starttime.timestamp
    begun = [epoch for epoch in epochs if epoch.start_s <= start_s + _EPOCH_SLACK_S]
    lasting = [epoch for epoch in begun if epoch.end_s > start_s + _EPOCH_SLACK_S]
    return lasting or [epoch for epoch in begun if epoch.end_s >= start_s]


def find_sensor(stats: Stats, inventories: Iterable[Inventory]) -> Sensor | None:
    """The channel, with a sensitivity, that recorded a trace; None if no inventory has it."""
    channels = list(_channels_at(stats.station, inventories))
    epochs = [_epoch(*place) for place in channels if _has_codes(stats, place[0], place[2])]
    may_lack_codes = not epochs and stats.get("_format", "MSEED") not in _WITH_SEED_CODES
    if may_lack_codes:
        epochs = [
            _epoch(network, station, channel)
            for network, station, channel in channels
            if _has_stated_codes(stats, network, channel)
        ]
    current = _at_start(epochs, stats)
    if not current:
        return None
    seed_ids = sorted({epoch.seed_id for epoch in current})
    if may_lack_codes and len(seed_ids) > 1:
        raise InputError(
            f"its codes fit {' and '.join(seed_ids)} alike; give an inventory of its sensor alone"
        )
    first = current[0]
    _check_one_gain(current)
    _check_gain_lasts(first, epochs, stats)
    time = UTCDateTime(max(stats.starttime.timestamp, first.start_s))
    notes = (f"taken as the inventory's {first.seed_id}",) if may_lack_codes else ()
    return Sensor(first.station.select(time=time), first.channel, notes)


def _search_one_format(stats: Stats, files: list[bytes]) -> Search:
    inventories = []
    unread = ""
    for data in files:
        try:
            inventories.append(inventory(data))
        except InputError as error:
            unread = f"its station's inventory is {error}"
    return Search(find_sensor(stats, inventories), unread)


def search_files(stats: Stats, files: Sequence[bytes]) -> Search:
    """Look for a trace's sensor in inventories' bytes. Of two formats, the fuller one is used."""
    naming_station = [data for data in files if stats.station.encode() in data]
    formats = [inventory_formats.format_of(data) for data in naming_station]
    sensor = None
    unread = ""
    for inventory_format in sorted(set(formats), key=inventory_formats.FORMATS.index):
        in_format = [
            data
            for data, its_format in zip(naming_station, formats, strict=True)
            if its_format is inventory_format
        ]
        search = _search_one_format(stats, in_format)
        unread = unread or search.unread
        if sensor is None:
            sensor = search.sensor
        elif search.sensor and gains_differ(
            sensor.channel.response, search.sensor.channel.response
        ):
            note = f"{inventory_format.name} gives {stats.channel} another sensitivity, not used"
            sensor = replace(sensor, notes=(*sensor.notes, note))
    return Search(sensor, unread)
