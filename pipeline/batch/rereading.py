"""The records behind a table's rows, read again to be shown."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pipeline.batch.correcting import key_of_row, review_in
from pipeline.batch.measuring import measure_motion
from pipeline.batch.spectra import Spectra, columns_of, motions_to_show
from pipeline.errors import InputError
from pipeline.processing.envelope import delays_s
from pipeline.processing.noise import Noise
from pipeline.processing.preparation import is_filtered, prepare
from pipeline.reading.samples import close_archives, load_motion
from pipeline.records import Channel, Record
from pipeline.settings import PERIODS_S, Settings
from pipeline.tables.columns import SPECTRUM_PREFIX, Row, period_columns
from pipeline.units import FloatArray

_FINE_PERIODS = 600  # 1% apart, which resolves the peaks of a 2% spectrum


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
    table, motions = spectra.table.drop_duplicates("record_id"), motions_to_show(spectra)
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


def _ordinates(columns: Row, kind: str) -> tuple[FloatArray, FloatArray]:
    names = period_columns(columns, SPECTRUM_PREFIX[kind])
    return np.array(list(names)), np.array([columns[name] for name in names.values()]).T


def spectra_to_draw(spectra: Spectra, fine: bool) -> tuple[FloatArray, FloatArray]:
    """Periods, and spectra (row, period). In place of the default periods, `fine` takes many more.

    Periods that the user chose stay, and so do all if the files have changed.
    """
    columns, settings, motions = columns_of(spectra), spectra.settings, motions_to_show(spectra)
    names = ("source", "channels", "location", "damping")
    rows = [
        dict(zip(names, own, strict=True))
        for own in zip(*(columns[name] for name in names), strict=True)
    ]
    if fine and settings.periods_s == PERIODS_S and all(key_of_row(row) in motions for row in rows):
        periods_s = np.geomspace(PERIODS_S[0], PERIODS_S[-1], _FINE_PERIODS)
        settings = replace(settings, periods_s=periods_s.tolist(), measures=())
        found = {
            (key_of_row(row), row["damping"]): _ordinates(row, settings.kind)[1]
            for motion in {id(each): each for each in motions.values()}.values()
            for row in measure_motion(motion, settings)[0]
        }
        close_archives()
        keys = [(key_of_row(row), row["damping"]) for row in rows]
        if len(set(keys)) == len(keys) and set(keys) <= found.keys():
            return periods_s, np.array([found[key] for key in keys])
    return _ordinates(columns, settings.kind)
