"""The records that a suite may be made of, from record files or from a table of spectra."""

import os
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pipeline.batch.correcting import correct_motion, review_in, review_of
from pipeline.batch.motions import checksums_of, find_motions
from pipeline.batch.running.workers import Workers
from pipeline.batch.spectra import spectra_of
from pipeline.errors import InputError, Refusal, naming, warn
from pipeline.files import checksum_by_name
from pipeline.measures.components import channel_sets
from pipeline.progress import quiet
from pipeline.reading.finding import find_files
from pipeline.reading.inputs import Inputs
from pipeline.reading.samples import close_archives
from pipeline.records import Record
from pipeline.settings import COMPONENTS, Settings
from pipeline.tables.columns import numbers, period_columns, psa_at, texts
from pipeline.tables.reading import read_table, stored_settings
from pipeline.units import FloatArray


@dataclass
class Candidates:
    """One row of `table` and of `spectra_g` a record. `inputs` hold its waveforms."""

    table: pd.DataFrame
    spectra_g: FloatArray
    settings: Settings
    inputs: Inputs
    checksums: dict[str, str]
    refused: list[Refusal] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    passed_over: dict[str, list[str]] = field(default_factory=dict)

    def keep(self, rows: Any) -> None:
        self.table = self.table.iloc[rows].reset_index(drop=True)
        self.spectra_g = self.spectra_g[rows]


def _table_in(inputs: Inputs) -> pd.DataFrame | None:
    """The table of spectra, if that is what the one path is."""
    paths = inputs.paths
    if len(paths) != 1 or inputs.records or inputs.held.parts or not os.path.isfile(paths[0]):
        return None
    stored_settings(paths[0])
    try:
        table = read_table(paths[0])
    except InputError:
        with open(paths[0], "rb") as file:
            if b"psa_g_" in file.read(20_000):
                raise
        return None
    if "record_id" in table and not period_columns(table, "psa_g"):
        raise InputError(f"{paths[0]}: it has no psa_g_ columns; write it with --kind psa")
    return table if period_columns(table, "psa_g") else None


def _from_table(path: str, table: pd.DataFrame, settings: Settings) -> Candidates:
    stored = stored_settings(path)
    with naming(path):
        spectra_g = psa_at(table, settings.periods_s)
    if "record_id" not in table:
        table = table.assign(record_id=[f"row-{number + 1}" for number in range(len(table))])
    # The chosen records are read again as the table's own were.
    own = {key: x for key, x in stored.get("settings", {}).items() if hasattr(settings, key)}
    own |= {
        "periods_s": settings.periods_s,
        "dampings": settings.dampings,
        "kind": "psa",
        "measures": (),
    }
    components = [each for each in texts(table, "component") if each]
    own["component"] = max(set(components), key=components.count, default="")
    checksums = checksum_by_name(path)
    notes = []
    if not own["component"] or own["component"] not in COMPONENTS:
        own["component"] = settings.component
        notes.append(f"The table does not say its component; it is taken as {settings.component}.")
    elif settings.component not in (Settings.component, own["component"]):
        raise InputError(f"{path}: it holds {own['component']}, not {settings.component}")
    found = Candidates(
        table,
        spectra_g,
        replace(settings, **own),
        Inputs(stored.get("inputs", [])),
        checksums,
        notes=notes,
    )
    damping = settings.dampings[0]
    other = ~np.isclose(np.nan_to_num(numbers(table, "damping"), nan=0.05), damping)
    if other.all():
        raise InputError(f"{path}: none of its rows has the target's damping, {damping:g}")
    found.keep(np.flatnonzero(~other))
    return found


def find_candidates(
    inputs: Inputs, settings: Settings, component: str, coarse_s: list[float], **options: Any
) -> Candidates:
    """Records are measured in `component`, unless the settings name one. A table has its own.

    They are measured at the periods `coarse_s` alone, since the chosen ones are measured again.
    """
    if (table := _table_in(inputs)) is not None:
        found = _from_table(inputs.paths[0], table, settings)
        if options.get("metadata"):
            warn(f"{options['metadata']}: not used with a table; give it to 'shakespec spectra'")
    else:
        if component and settings.component == Settings.component:
            settings = replace(settings, component=component)
        spectra = spectra_of(inputs, replace(settings, periods_s=coarse_s), **options)
        spectra_g = psa_at(spectra.table, settings.periods_s)
        found = Candidates(
            spectra.table, spectra_g, settings, inputs, spectra.checksums, spectra.refused
        )
        found.passed_over = spectra.passed_over
    return found


def load_chosen(found: Candidates) -> tuple[list[Record | None], set[str]]:
    """The corrected record behind each row, or None if its files are gone; and all input paths."""
    if not found.inputs:
        return [None] * len(found.table), set()
    wanted = list(
        zip(*(texts(found.table, name) for name in ("source", "channels", "location")), strict=True)
    )
    sources, _ = find_files(found.inputs.paths)
    files = {name.partition("!")[0] for source, _, _ in wanted for name in source.split("; ")}
    # Verticals and StationXML lie beside the horizontals.
    folders = {os.path.dirname(source.path) for source in sources if source.name in files}
    beside = [source for source in sources if os.path.dirname(source.path) in folders]
    with Workers() as workers:
        nearby, _ = find_motions(beside, found.inputs, found.settings, workers, quiet)
    names = {name for source, _, _ in wanted for name in source.split("; ")}
    motions = [m for m in nearby if any(part.source.name in names for part in m.parts)]
    # What we corrected is corrected again with the corners and the window of its row.
    reviews = {
        key: review_in(row)
        for key, row in zip(wanted, found.table.to_dict("records"), strict=True)
        if str(row.get("correction")) == "shakespec" and str(row.get("format")) != "export"
    }
    records: dict[tuple[str, str, str], Record] = {}
    for motion in motions:
        for _, record in correct_motion(motion, found.settings, partial(review_of, reviews))[0]:
            for channels in channel_sets(record, found.settings.component):
                source = "; ".join(dict.fromkeys(channel.source for channel in channels))
                labels = " ".join(channel.header.label for channel in channels)
                key = (source, labels, record.header.site.location)
                if key in wanted:
                    alone = found.settings.component == "as-recorded"
                    records[key] = replace(record, channels=channels) if alone else record
    close_archives()
    found.checksums |= checksums_of(motions)
    return [records.get(key) for key in wanted], {os.path.realpath(each.path) for each in sources}
