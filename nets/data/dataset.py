"""From users' tables to the rows that a model may learn from, and a record of what was dropped."""

import hashlib
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

import pipeline
from nets.config import Config
from nets.data.blocks import blocks, return_freed_memory
from nets.data.earthquakes import EVENT_FACTS, catalogue_of, seen_among
from nets.data.values import (
    NAMES,
    POSITIONS,
    Rows,
    Texts,
    Values,
    is_impossible,
    magnitude_scale,
    mechanism_codes,
    names_of,
)
from pipeline.arguments import refuse
from pipeline.errors import InputError, naming, warn
from pipeline.files import PathLike, checksum_by_name
from pipeline.sheet_paths import split_sheet
from pipeline.tables.columns import numbers, repeats_for_a_case, require_columns, texts, unfit_rows
from pipeline.tables.headings import meaning_of
from pipeline.tables.names import our_name
from pipeline.tables.plausibility import check_units
from pipeline.tables.reading import read_table_file
from pipeline.units import FloatArray, Mask

Table: TypeAlias = "PathLike | pd.DataFrame | pipeline.Spectra"
Tables: TypeAlias = "Table | Sequence[Table]"
_DISTANCES = ("rhypo_km", "rjb_km", "repi_km", "rrup_km")
_LABELS = (
    *("event_id", "date", "magnitude", "magnitude_type", "depth_km", "rhypo_km", "station"),
    *("component", "damping", "provenance", "split", "region", *EVENT_FACTS),
)
_USUAL_DAMPING = 0.05  # of a row that states none
_HASHED_NAN = -999  # NaN has many bit patterns, so this is hashed in its place


@dataclass
class Dataset:
    """Rows still in use, and how many have been dropped for each reason."""

    table: pd.DataFrame
    names: list[str]
    dropped: dict[str, int] = field(default_factory=dict)
    checksums: dict[str, str] = field(default_factory=dict)  # of the tables that were files
    faults: dict[str, str] = field(default_factory=dict)  # why a column could not be used
    word_columns: set[str] = field(default_factory=set)  # a user's inputs that hold words
    _sha256: str = ""  # of the rows' numbers, once some of those have been let go

    @property
    def label(self) -> str:
        return ", ".join(self.names)

    def column_named(self, typed: str) -> str:
        """The column that a user means, who may type it as the file heads it."""
        spellings = [typed]
        meaning = meaning_of(typed)
        if meaning and meaning.factor == 1:
            spellings.append(meaning.column)
        spellings += [name for name in self.table if str(name).lower() == typed.lower()]
        for name in spellings:
            if name in self.table:
                return name
        return our_name(typed)

    def drop(self, rows: Mask, reason: str) -> None:
        count = int(np.count_nonzero(rows))
        if count:
            self.dropped[reason] = self.dropped.get(reason, 0) + count
            self.table = self.table[~rows].reset_index(drop=True)

    def require(self, names: Sequence[str]) -> None:
        """Drop rows in which one of these numeric columns is unknown or impossible."""
        with naming(self.label):
            for name in names:
                if name in self.faults and name not in self.table:
                    raise InputError(self.faults[name])
            require_columns(self.table, names)
        for name in names:
            self.drop(np.isnan(numbers(self.table, name)), f"no {name}")
            self.drop(is_impossible(name, numbers(self.table, name)), f"impossible {name}")

    def check_enough(self, least: int) -> None:
        """Refuse a dataset of fewer rows, and say where the others went."""
        if len(self.table) >= least:
            return
        message = f"{self.label}: {len(self.table)} rows are left and {least} are needed"
        if self.dropped:
            why = "; ".join(f"{count} for {reason}" for reason, count in self.dropped.items())
            if any(" below " in reason or " beyond " in reason for reason in self.dropped):
                why += "; see --min-magnitude and --max-distance"
            message += f" (dropped: {why})"
        raise InputError(message)

    def _input_column(self, name: str) -> FloatArray | Texts:
        if name == "mechanism":
            return mechanism_codes(texts(self.table, name))
        if name in POSITIONS:
            degrees = numbers(self.table, name)
            return np.where(is_impossible(name, degrees), np.nan, degrees)
        if name not in NAMES and name not in self.word_columns:
            return numbers(self.table, name)
        if name not in self.table:
            return names_of([""] * len(self.table))
        return names_of(self.table[name])

    def values(self, names: Sequence[str]) -> Values:
        """Inputs as a model takes them."""
        values: Values = {name: self._input_column(name) for name in names}
        if "station" in values:  # a sensor in a borehole does not share the surface's term
            placement = texts(self.table, "placement")
            apart = ~np.isin(placement, ("", "surface")) & (values["station"] != "")
            values["station"][apart] += " " + placement[apart]
        return values

    def magnitude_scales(self) -> Counter[str]:
        """How many rows state each scale."""
        scales = Counter(map(magnitude_scale, texts(self.table, "magnitude_type")))
        del scales[""]
        return scales

    def magnitude_type(self) -> str:
        """The scale of most rows that state one. A mixture draws a warning."""
        scales = self.magnitude_scales().most_common()
        if not scales:
            return ""
        if len(scales) > 1:
            mixture = ", ".join(f"{count} {scale}" for scale, count in scales)
            warn(f"{self.label}: magnitude scales are mixed ({mixture}), and are not converted")
        commonest_scale, _ = scales[0]
        return commonest_scale

    def events(self) -> Texts:
        """Each row's earthquake: its `event_id`, or else what it says of the earthquake."""
        ids = texts(self.table, "event_id")
        clues = [name for name in ("date", "magnitude", "depth_km") if name in self.table]
        if "date" in clues:
            clues = clues[:2]  # with a date, one more column is enough
        if clues and (ids == "").any():
            columns = [texts(self.table, name) for name in clues]
            descriptions = ["/".join(row) for row in zip(*columns, strict=True)]
            ids = np.where(ids == "", descriptions, ids)
        return ids.astype(str)

    def seen_by(self, data: Mapping[str, Any]) -> dict[str, set[str]]:
        """The earthquakes here that a model has learnt from, with its own ids for them."""
        return seen_among(self.table, self.events(), data)

    def component(self) -> str:
        return ", ".join(sorted(set(texts(self.table, "component")) - {""}))

    def damping(self) -> float:
        dampings = numbers(self.table, "damping")
        if np.isnan(dampings).all():
            return _USUAL_DAMPING
        return float(np.nanmax(dampings))

    def simulated(self) -> bool:
        return bool((texts(self.table, "provenance") == "simulated").any())

    def _hash(self) -> str:
        digest = hashlib.sha256()
        names = sorted(self.table[:0].select_dtypes("number"))
        for rows in blocks(len(self.table), len(names)):
            block = self.table[rows][names].to_numpy(dtype=float)
            digest.update(np.nan_to_num(block, nan=_HASHED_NAN).tobytes())
        digest.update("\n".join(self.events()).encode())
        return digest.hexdigest()

    def keep_only_labels(self) -> None:
        """Let go of the columns that nothing needs once the rows have become arrays."""
        self._sha256 = self._hash()
        self.table = self.table[
            [name for name in dict.fromkeys(_LABELS) if name in self.table]
        ].copy()

    def description(self, credit: str = "", rows: Rows = slice(None)) -> dict[str, Any]:
        """The `data` of a card. `rows` are those that the model has learnt from."""
        events = self.events()
        magnitudes = numbers(self.table, "magnitude")
        return {
            "tables": self.names,
            "sha256": self._sha256 or self._hash(),
            "rows": len(self.table),
            "earthquakes": len(set(events)),
            "dropped": self.dropped,
            "credit": credit,
            "simulated": self.simulated(),
            # With its magnitude, an id is unlikely to match another catalogue's by chance.
            "trained_on": dict(zip(events[rows].tolist(), magnitudes[rows].tolist(), strict=True)),
            # By these, an earthquake is known again under another id.
            "catalogue": catalogue_of(self.table[rows], events[rows]),
        }


def _one_table(table: object) -> PathLike | pd.DataFrame:
    """A path or a data frame. The result of `compute_spectra` stands for its table."""
    if isinstance(table, str | os.PathLike | pd.DataFrame):
        return table
    if isinstance(table, pipeline.Spectra):
        return table.table
    refuse("a table", "a path, a data frame or the result of compute_spectra", table)


def _listed(tables: object) -> list[PathLike | pd.DataFrame]:
    is_one = isinstance(tables, str | pd.DataFrame | Mapping) or getattr(tables, "ndim", 1) == 0
    if is_one or not isinstance(tables, Iterable):
        return [_one_table(tables)]
    return [_one_table(table) for table in tables]


def _checked_copy(frame: pd.DataFrame) -> pd.DataFrame:
    """A caller's data frame, which has not been through `read_table`."""
    frame = frame.copy()
    frame.columns = pd.Index([str(heading) for heading in frame.columns])
    repeated = frame.columns[frame.columns.duplicated()]
    if len(repeated):
        raise InputError(f"data frame: more than one column is named {repeated[0]}")
    check_units({name: numbers(frame, name) for name in frame.select_dtypes("number")})
    return frame


def _dataset_of_file(
    path: PathLike, column_map: Mapping[str, Any] | None, wanted: Sequence[str]
) -> Dataset:
    table = read_table_file(path, column_map)
    file = split_sheet(path).file
    name = Path(file).name
    if table.sheet:
        name += f":sheet={table.sheet}"
    frame = pd.DataFrame(table.columns | table.further_columns(wanted))
    return Dataset(frame, [name], table.left_out, checksum_by_name(file), table.faults)


def _dataset_of_frame(frame: pd.DataFrame, column_map: Mapping[str, Any] | None) -> Dataset:
    if column_map:
        warn("data frame: it is taken as it is, since a column map applies to files alone")
    return Dataset(_checked_copy(frame), ["data frame"])


def read_dataset(
    tables: Tables, column_map: Mapping[str, Any] | None = None, wanted: Sequence[str] = ()
) -> Dataset:
    """One or more tables, as paths, data frames or `Spectra`, end to end.

    `wanted` names columns to keep, even of a published flatfile whose layout does not have them.
    """
    sources = _listed(tables)
    if not sources:
        raise InputError("give at least one table")
    dataset = Dataset(pd.DataFrame(), names=[])
    frames = []
    for table in sources:
        if isinstance(table, pd.DataFrame):
            part = _dataset_of_frame(table, column_map)
        else:
            part = _dataset_of_file(table, column_map, wanted)
        frames.append(part.table)
        dataset.names += part.names
        dataset.dropped = dict(Counter(dataset.dropped) + Counter(part.dropped))
        dataset.checksums |= part.checksums
        dataset.faults |= part.faults
    return_freed_memory()
    whole = frames[0] if len(frames) == 1 else pd.concat(frames)
    dataset.table = whole.set_axis(pd.RangeIndex(len(whole)))
    return dataset


def drop_unfit(dataset: Dataset, include: Sequence[str]) -> None:
    """Drop what is not horizontal motion of the free surface, unless it is asked for."""
    dataset.drop(unfit_rows(dataset.table)["artificial"], "artificial, which no model may use")
    dataset.drop(repeats_for_a_case(dataset.table), "a record's row for a further inelastic case")
    for kind in unfit_rows(dataset.table, include):
        dataset.drop(unfit_rows(dataset.table)[kind], f"{kind} (--include {kind} keeps them)")


def drop_out_of_range(
    dataset: Dataset,
    min_magnitude: float | None,
    max_distance_km: float | None,
    inputs: Sequence[str],
) -> None:
    """The distance is the first that `inputs` hold, or else the first that the table has."""
    if min_magnitude is not None:
        dataset.require(["magnitude"])
        small = numbers(dataset.table, "magnitude") < min_magnitude
        dataset.drop(small, f"magnitude below {min_magnitude:g}")
    if max_distance_km is not None:
        distances = [name for name in inputs if name in _DISTANCES]
        distances += [name for name in _DISTANCES if name in dataset.table]
        name = distances[0] if distances else "rhypo_km"
        dataset.require([name])
        far = numbers(dataset.table, name) > max_distance_km
        dataset.drop(far, f"{name} beyond {max_distance_km:g}")


def _row_dampings(dataset: Dataset) -> FloatArray:
    return np.nan_to_num(numbers(dataset.table, "damping"), nan=_USUAL_DAMPING)


def _keep_one_damping(dataset: Dataset, damping: float | None) -> None:
    if damping is not None:
        differs = ~np.isclose(_row_dampings(dataset), damping)
        dataset.drop(differs, f"damping other than {damping:g}")
    dampings = sorted(set(_row_dampings(dataset).round(6)))
    if len(dampings) > 1:
        mixture = ", ".join(f"{ratio:g}" for ratio in dampings)
        raise InputError(f"{dataset.label}: dampings are mixed ({mixture}); choose with --damping")


def _keep_one_component(dataset: Dataset, component: str | None) -> None:
    row_components = texts(dataset.table, "component")
    if component is not None:
        component = component.lower()
        if component != "any":
            differs = (row_components != component) & (row_components != "")
            dataset.drop(differs, f"component other than {component}")
        return
    components = set(row_components) - {""}
    if len(components) == 2 and "as-recorded" in components:
        # `spectra` writes such rows for channels that came alone.
        lone = row_components == "as-recorded"
        dataset.drop(lone, "as-recorded component among paired ones (--component any keeps them)")
    elif len(components) > 1:
        raise InputError(
            f"{dataset.label}: components are mixed ({dataset.component()}); "
            "choose with --component, or accept the mix with --component any"
        )


def keep_one_kind(dataset: Dataset, component: str | None, damping: float | None) -> None:
    """Leave rows of one damping and one component, or say how to choose them."""
    _keep_one_damping(dataset, damping)
    _keep_one_component(dataset, component)


def _repeated_rows(table: pd.DataFrame) -> Mask:
    """Rows that have a `record_id`, and equal an earlier row in every cell."""
    ids = texts(table, "record_id")
    shares_an_id = pd.Series(ids).duplicated(keep=False).to_numpy() & (ids != "")
    repeated = np.zeros(len(table), dtype=bool)
    if shares_an_id.any():
        suspects = table if shares_an_id.all() else table[shares_an_id]  # spares a large copy
        hashes = pd.util.hash_pandas_object(suspects, index=False)
        repeated[shares_an_id] = hashes.duplicated().to_numpy()
    return repeated


def training_rows(
    tables: Tables,
    config: Config,
    inputs: Sequence[str],
    amend: Callable[[Dataset], None] | None = None,
) -> Dataset:
    """The rows that a config admits. `inputs` decide which distance its limit applies to.

    `amend` may change the table once it is read, before any row is dropped.
    """
    dataset = read_dataset(tables, config.column_map(), wanted=inputs)
    if amend:
        amend(dataset)
    drop_unfit(dataset, config.include)
    drop_out_of_range(dataset, config.min_magnitude, config.max_distance_km, inputs)
    keep_one_kind(dataset, config.component, config.damping)
    dataset.drop(_repeated_rows(dataset.table), "a repeat of an earlier row")
    if (texts(dataset.table, "event_id") == "").any():
        warn(f"{dataset.label}: rows without event_id are grouped by date, magnitude or depth")
    return dataset
