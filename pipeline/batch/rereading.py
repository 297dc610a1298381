"""The records behind a table's rows, read again to be shown in plots and reports."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pipeline.batch.references.reloading import reload
from pipeline.batch.result import Spectra, columns_of, refs_of
from pipeline.errors import InputError, warn
from pipeline.measures.components import spectrum_of
from pipeline.processing.envelope import delays_s
from pipeline.processing.noise import Noise
from pipeline.processing.preparation import Review, prepare
from pipeline.reading.open_files import keeping_files_open
from pipeline.records import Channel, Fault, Record
from pipeline.settings import PERIODS_S, Settings, rows_a_record
from pipeline.tables.columns import SPECTRUM_PREFIX, Row, period_columns
from pipeline.units import FloatArray

_CLOSE_UP_SAMPLES = 120  # to either side of a fault, at least
_FINE_PERIODS = 600  # 1% apart, which resolves the peaks of a 2% spectrum
_FINE_KINDS = {SPECTRUM_PREFIX[kind]: kind for kind in ("psa", "sa", "psv", "sd", "sv", "eas")}


@dataclass(frozen=True)
class Shown:
    """One channel as it was read, with the faults and the noise that screening found in it."""

    channel: Channel
    delay_s: float
    screened: Channel
    noise: Noise | None

    @property
    def end_s(self) -> float:
        return self.delay_s + len(self.channel.acceleration_m_s2) * self.channel.dt_s


def shown_channels(raw: Record, settings: Settings, review: Review) -> list[Shown]:
    prepared = prepare(raw, settings, review)
    by_channel = zip(
        raw.channels, delays_s(raw.channels), prepared.channels, prepared.noises, strict=True
    )
    return [Shown(*views) for views in by_channel]


def close_up_s(shown: Shown, fault: Fault) -> tuple[float, float] | None:
    """The times between which a fault is best seen; None for one that has no place in time.

    Clipping may last a minute, but shows only in single cycles, so it is taken at its peak.
    """
    if not fault.end_s:
        return None
    start_s, end_s = fault.start_s, fault.end_s
    if fault.flag == "clipped":
        channel = shown.channel
        samples = channel.acceleration_m_s2 if channel.counts is None else channel.counts
        first = max(0, round((start_s - shown.delay_s) / channel.dt_s))
        last = round((end_s - shown.delay_s) / channel.dt_s)
        sizes = np.abs(samples[first : last + 1] - np.median(samples))
        if sizes.size:
            start_s = end_s = shown.delay_s + (first + int(sizes.argmax())) * channel.dt_s
    margin_s = max(_CLOSE_UP_SAMPLES * shown.channel.dt_s, (end_s - start_s) / 2)
    return max(shown.delay_s, start_s - margin_s), min(shown.end_s, end_s + margin_s)


def _rows_to_review(spectra: Spectra, most: int) -> list[Row]:
    table = spectra.table.drop_duplicates("record_id")
    table = table[table[["flags", "window_start_s", "reviewed"]].notna().any(axis=1)]
    table = table.sort_values("quality", kind="stable").head(most)  # bad, doubtful, good
    return table.astype(object).where(table.notna(), None).to_dict("records")


def flagged_rows(spectra: Spectra, most: int) -> Iterator[tuple[Row, list[Shown]]]:
    """Rows with a flag, a window or a reviewer's verdict, the bad first, with their channels.

    A record that cannot be read again draws a warning, and comes with no channels.
    """
    rows = _rows_to_review(spectra, most)
    refs = {ref.record_id: ref for ref in refs_of(spectra, {row["record_id"] for row in rows})}
    with keeping_files_open():
        for row in rows:
            try:
                if row["record_id"] not in refs:  # the user has changed the table's ids
                    raise InputError(f"{row['record_id']} cannot be read again: no such record")
                reloaded = reload(refs[row["record_id"]])
                channels = shown_channels(reloaded.raw, spectra.settings, reloaded.applied)
            except InputError as error:
                warn(str(error))
                channels = []
            yield row, channels


def _fine_spectra(spectra: Spectra, periods_s: FloatArray, kind: str) -> FloatArray:
    settings = replace(spectra.settings, periods_s=periods_s.tolist(), kind=kind)
    ordinates = []
    with keeping_files_open():
        for ref in refs_of(spectra):
            reloaded = reload(ref)
            channels = [reloaded.corrected.channels[place] for place in reloaded.row_channels]
            for damping in settings.dampings:
                ordinates.append(spectrum_of(channels, settings, damping))
    return np.repeat(ordinates, rows_a_record(settings) // len(settings.dampings), axis=0)


def spectra_to_draw(spectra: Spectra, prefix: str, fine: bool) -> tuple[FloatArray, FloatArray]:
    """Periods, and the spectra (row, period) of the columns that begin with `prefix`.

    In place of the default periods, `fine` takes many more, where that is cheap. Periods that the
    user chose stay, and so do the table's if a record cannot be read again.
    """
    kind = _FINE_KINDS.get(prefix)
    if kind == "eas" and spectra.settings.kind != "eas":  # Its settings are not the others'.
        kind = None
    if fine and kind and spectra.settings.periods_s == PERIODS_S:
        periods_s = np.geomspace(PERIODS_S[0], PERIODS_S[-1], _FINE_PERIODS)
        try:
            return periods_s, _fine_spectra(spectra, periods_s, kind)
        except InputError as error:
            warn(f"the picture has the table's periods alone, since {error}")
    columns = columns_of(spectra)
    names = period_columns(columns, prefix)
    return np.array(list(names)), np.array([columns[name] for name in names.values()]).T
