"""What `compute_spectra` gives back: the table, and an account of the inputs."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

from pipeline.batch.by_period import spectra_by_period
from pipeline.batch.measuring import Measurements
from pipeline.batch.references.record_ref import RecordRef, record_ref, settings_for_reading
from pipeline.batch.stored_table import Columns, StoredTable
from pipeline.display import as_html, counted
from pipeline.earthquakes.rupture import Rupture
from pipeline.errors import Refusal
from pipeline.settings import Settings, rows_a_record
from pipeline.tables.columns import few_ordinates, spectrum_prefixes

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Provenance:
    """The absolute paths of what a table was made from."""

    soil: str | None = None
    metadata: str | None = None
    inputs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Spectra:
    """The outcome of `compute_spectra`.

    `table` has one row a record, damping and inelastic case. `by_period` holds its spectra with
    the periods down the rows. `refused` says what was left out and why;
    `checksums` holds the SHA-256 of every input; `resumed` counts the motions that an interrupted
    run had finished; `passed_over` lists, by their kind, the files that are not records.
    `record_refs` says where the record of every `record_id` is, for `load_record`. `ruptures`
    holds those that gave distances, by `event_id`.

    >>> import shakespec
    >>> spectra = shakespec.compute_spectra(shakespec.example_record())
    >>> spectra.table["station"].tolist(), spectra.refused
    (['AKT013'], [])
    """

    _stored: StoredTable = field(repr=False)
    refused: list[Refusal]
    settings: Settings = field(repr=False)
    checksums: dict[str, str] = field(repr=False)
    resumed: int = 0
    passed_over: dict[str, list[str]] = field(default_factory=dict, repr=False)
    _measurements: Measurements | None = field(default=None, repr=False)
    _provenance: Provenance = field(default=Provenance(), repr=False)
    ruptures: dict[str, Rupture] = field(default_factory=dict, repr=False)

    @cached_property
    def _columns(self) -> Columns:
        return self._stored.whole()

    @cached_property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._columns)

    @cached_property
    def by_period(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(spectra_by_period(self._columns, self.settings))

    @cached_property
    def record_refs(self) -> dict[str, RecordRef]:
        return {ref.record_id: ref for ref in refs_of(self)}

    def __repr__(self) -> str:
        settings = self.settings
        return (
            f"<Spectra: {counted(self._stored.shape[0], 'row')}, {settings.component} "
            f"{settings.kind} at {counted(len(settings.periods_s), 'period')}; "
            f"{len(self.refused)} refused>"
        )

    def _repr_html_(self) -> str:
        names = ["record_id", "component", "damping", "magnitude", "pga_g", "pgv_cm_s"]
        names += few_ordinates(self._columns, spectrum_prefixes(self.settings)[0])
        refusals = [f"refused: {refusal}" for refusal in self.refused]
        return as_html(repr(self), self.table[[*names, "notes"]], refusals)


def columns_of(spectra: Spectra) -> Columns:
    """The table as arrays and lists by name, for commands that start quickly without pandas."""
    return spectra._columns


def parts_of(spectra: Spectra) -> Iterator[Columns]:
    """The same, some rows at a time, for a table that is too large to hold."""
    return spectra._stored.parts()


def shape_of(spectra: Spectra) -> tuple[int, int]:
    return spectra._stored.shape


def provenance_of(spectra: Spectra) -> Provenance:
    return spectra._provenance


def refs_of(spectra: Spectra, wanted: Collection[str] | None = None) -> Iterator[RecordRef]:
    """The references of all records, or of those with the `wanted` ids, in the table's order."""
    if spectra._measurements is None:
        return
    settings = settings_for_reading(spectra.settings)
    record_ids = (record_id for part in parts_of(spectra) for record_id in part["record_id"])
    rows = zip(record_ids, spectra._measurements.rows_with_whereabouts(), strict=True)
    first_rows = islice(rows, 0, None, rows_a_record(spectra.settings))
    for record_id, (row, whereabouts) in first_rows:
        if wanted is None or record_id in wanted:
            yield record_ref(record_id, whereabouts, row["pga_g"], settings)
