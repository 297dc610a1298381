"""The records behind a table's flagged rows, read again to be shown."""

from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.batch.correcting import key_of_row, review_in
from pipeline.batch.spectra import Spectra, flagged_motions
from pipeline.errors import InputError
from pipeline.processing.envelope import delays_s
from pipeline.processing.noise import Noise
from pipeline.processing.preparation import is_filtered, prepare
from pipeline.reading.samples import close_archives, load_motion
from pipeline.records import Channel, Record
from pipeline.settings import Settings
from pipeline.tables.columns import Row


@dataclass(frozen=True)
class Shown:
    """One channel as it was read, with the faults and the noise that screening found in it."""

    channel: Channel
    delay_s: float
    screened: Channel
    noise: Noise | None


def _shown(record: Record, row: Row, settings: Settings) -> list[Shown]:
    channels = list(record.channels)
    own: list[Noise | None] = [None] * len(channels)
    if record.header.correction == "raw" or is_filtered(channels[0], settings):
        ready = prepare(record, settings, review_in(row))
        channels, own = ready.channels, ready.noises
    return list(map(Shown, record.channels, delays_s(record.channels), channels, own))


def flagged_rows(spectra: Spectra, most: int) -> Iterator[tuple[Row, list[Shown]]]:
    """Rows with a flag or a window, the bad first. No channels come if the files have changed."""
    table, motions = spectra.table.drop_duplicates("record_id"), flagged_motions(spectra)
    table = table[table["flags"].notna() | table["window_start_s"].notna()]
    table = table.astype(object).where(table.notna(), None).sort_values("quality", kind="stable")
    for row in table.head(most).to_dict("records"):
        source, labels, location = key = key_of_row(row)
        records = load_motion(motions[key], spectra.settings)[0] if key in motions else []
        found = (
            record
            for record in records
            for channel in record.channels
            if record.header.site.location == location
            and channel.source in source
            and channel.header.label in labels
        )
        record = next(found, None)
        try:
            yield row, _shown(record, row, spectra.settings) if record else []
        except InputError:
            yield row, []
    close_archives()
