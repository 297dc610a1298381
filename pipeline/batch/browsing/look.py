"""One record as it was read and as it is corrected, with one choice of corners and window."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from pipeline.batch.browsing.reading import Entry
from pipeline.batch.references.record_ref import traces_of
from pipeline.batch.rereading import Shown, shown_channels
from pipeline.batch.rows import rows_of
from pipeline.errors import InputError
from pipeline.processing.correction import corrected
from pipeline.processing.preparation import Review, is_filtered
from pipeline.reading.open_files import keeping_files_open
from pipeline.reading.samples import load_motion
from pipeline.records import Channel, Record, with_samples
from pipeline.settings import Settings
from pipeline.tables.columns import Row

_KEPT_RECORDS = 4


@dataclass(frozen=True, eq=False)
class Look:
    raw: Record
    corrected: Record
    shown: list[Shown]  # by channel
    settings: Settings

    @property
    def is_filtered(self) -> bool:
        """Whether corners and a window have any effect on it."""
        return is_filtered(self.raw.channels[0], self.settings)

    @property
    def length_s(self) -> float:
        return max(shown.end_s for shown in self.shown)

    @property
    def measured_channels(self) -> tuple[Channel, ...]:
        """Those of which its row is."""
        return self.corrected.horizontals or self.corrected.channels

    @cached_property
    def starts_s(self) -> list[float]:
        """When each corrected channel begins, with its pad, after the first sample as read."""
        starts_s = []
        for shown, channel in zip(self.shown, self.corrected.channels, strict=True):
            window_s = shown.screened.header.window_s if self.is_filtered else None
            skipped = 0
            if window_s and window_s != shown.channel.header.window_s:
                skipped = max(0, round((window_s[0] - shown.delay_s) / channel.dt_s))
            pad = (len(channel.acceleration_m_s2) - len(shown.screened.acceleration_m_s2)) / 2
            starts_s.append(shown.delay_s + (skipped - pad) * channel.dt_s)
        return starts_s

    @cached_property
    def centred(self) -> list[Channel]:
        """The channels as read. A raw one loses its mean, which is the recorder's offset."""
        channels = []
        for channel in self.raw.channels:
            samples = channel.acceleration_m_s2
            if channel.header.correction == "raw":
                channel = with_samples(channel, samples - np.mean(samples))
            channels.append(channel)
        return channels

    def rows(self, **changes: object) -> list[Row]:
        """Those that `spectra` would measure, with these changes to its settings."""
        settings = replace(self.settings, **changes)  # type: ignore[arg-type]
        return list(rows_of(self.corrected, self.measured_channels, settings))


@lru_cache(_KEPT_RECORDS)
def _as_read(entry: Entry) -> Record:
    with keeping_files_open():
        records, refused = load_motion(entry.motion, entry.settings)
    for record in records:
        if traces_of(record.channels)[0] == entry.first_trace:
            return record
    raise InputError(str(refused[0]) if refused else "its files have changed; start again")


def look_at(entry: Entry, review: Review) -> Look:
    """The last few are kept. Threads that ask for the same one wait for the first to make it."""
    with entry.lock:
        return _look_at(entry, review)


@lru_cache(2 * _KEPT_RECORDS)
def _look_at(entry: Entry, review: Review) -> Look:
    raw = replace(_as_read(entry), record_id=entry.listed["record_id"])
    settings = entry.settings
    return Look(
        raw, corrected(raw, settings, review), shown_channels(raw, settings, review), settings
    )
