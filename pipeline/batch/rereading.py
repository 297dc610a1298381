"""The records behind a table's rows, read again to be shown in plots and reports."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pipeline.batch.references.reloading import Reloaded, reload
from pipeline.batch.result import Spectra, columns_of, refs_of
from pipeline.errors import InputError, warn
from pipeline.measures.components import spectrum_of
from pipeline.processing.envelope import delays_s
from pipeline.processing.noise import Noise
from pipeline.processing.preparation import prepare
from pipeline.reading.open_files import keeping_files_open
from pipeline.records import Channel
from pipeline.settings import PERIODS_S, Settings, rows_a_record
from pipeline.tables.columns import SPECTRUM_PREFIX, Row, period_columns
from pipeline.units import FloatArray

_FINE_PERIODS = 600  # 1% apart, which resolves the peaks of a 2% spectrum
_FINE_KINDS = {SPECTRUM_PREFIX[kind]: kind for kind in ("psa", "sa", "psv", "sd", "sv", "eas")}


@dataclass(frozen=True)
class Shown:
    """One channel as it was read, with the faults and the noise that screening found in it."""

    channel: Channel
    delay_s: float
    screened: Channel
    noise: Noise | None


def _shown(reloaded: Reloaded, settings: Settings) -> list[Shown]:
    raw = reloaded.raw
    prepared = prepare(raw, settings, reloaded.applied)
    by_channel = zip(
        raw.channels, delays_s(raw.channels), prepared.channels, prepared.noises, strict=True
    )
    return [Shown(*views) for views in by_channel]


def _rows_to_review(spectra: Spectra, most: int) -> list[Row]:
    table = spectra.table.drop_duplicates("record_id")
    table = table[table["flags"].notna() | table["window_start_s"].notna()]
    table = table.sort_values("quality", kind="stable").head(most)  # bad, doubtful, good
    return table.astype(object).where(table.notna(), None).to_dict("records")


def flagged_rows(spectra: Spectra, most: int) -> Iterator[tuple[Row, list[Shown]]]:
    """Rows with a flag or a window, the bad first, with their channels.

    A record that cannot be read again draws a warning, and comes with no channels.
    """
    rows = _rows_to_review(spectra, most)
    refs = {ref.record_id: ref for ref in refs_of(spectra, {row["record_id"] for row in rows})}
    with keeping_files_open():
        for row in rows:
            try:
                if row["record_id"] not in refs:  # the user has changed the table's ids
                    raise InputError(f"{row['record_id']} cannot be read again: no such record")
                channels = _shown(reload(refs[row["record_id"]]), spectra.settings)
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
