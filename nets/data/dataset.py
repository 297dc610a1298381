"""From users' tables to the rows that a model may learn from, and a record of what was dropped."""

import hashlib
import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from nets.config import Config
from nets.data.blocks import blocks, return_freed_memory
from nets.data.values import (
    NAMES,
    Values,
    is_impossible,
    magnitude_scale,
    mechanism_codes,
    names_of,
)
from pipeline.errors import InputError, warn
from pipeline.files import PathLike, checksum_by_name
from pipeline.tables.columns import numbers, require_columns, texts, unfit_rows
from pipeline.tables.headings import meaning_of
from pipeline.tables.plausibility import check_units
from pipeline.tables.reading import our_name, read_table

Tables: TypeAlias = PathLike | pd.DataFrame | Sequence[PathLike | pd.DataFrame]
_DISTANCES = ("rhypo_km", "rjb_km", "repi_km", "rrup_km")
_LABELS = (
    *("event_id", "date", "magnitude", "magnitude_type", "depth_km", "rhypo_km", "station"),
    *("component", "damping", "provenance", "split"),
)


@dataclass
class Dataset:
    """Rows still in use, and how many have been dropped for each reason."""

    table: pd.DataFrame
    names: list[str]
    dropped: dict[str, int] = field(default_factory=dict)
    checksums: dict[str, str] = field(default_factory=dict)  # of the tables that were files
    _sha256: str = ""  # of the rows' numbers, once some of those have been let go

    @property
    def label(self) -> str:
        return ", ".join(self.names)

    def column_named(self, typed: str) -> str:
        """The column that a user means, who may type it as the file heads it."""
        meaning = meaning_of(typed)
        spellings = [typed, *([meaning.column] if meaning and meaning.factor == 1 else [])]
        spellings += [name for name in self.table if str(name).lower() == typed.lower()]
        return next((name for name in spellings if name in self.table), our_name(typed))

    def drop(self, rows: Any, reason: str) -> None:
        if count := int(np.count_nonzero(rows)):
            self.dropped[reason] = self.dropped.get(reason, 0) + count
            self.table = self.table[~rows].reset_index(drop=True)

    def require(self, names: Sequence[str]) -> None:
        """Drop rows in which one of these numeric columns is unknown or impossible."""
        try:
            require_columns(self.table, names)
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None
        for name in names:
            self.drop(np.isnan(numbers(self.table, name)), f"no {name}")
            self.drop(is_impossible(name, numbers(self.table, name)), f"impossible {name}")

    def check_enough(self, least: int) -> None:
        if len(self.table) < least:
            why = "; ".join(f"{count} for {reason}" for reason, count in self.dropped.items())
            if any(" below " in reason or " beyond " in reason for reason in self.dropped):
                why += "; see --min-magnitude and --max-distance"
            raise InputError(
                f"{self.label}: {len(self.table)} rows are left and {least} are needed"
                + (f" (dropped: {why})" if why else "")
            )

    def values(self, names: Sequence[str]) -> Values:
        """Inputs as a model takes them."""

        def column(name: str) -> Any:
            if name == "mechanism":
                return mechanism_codes(texts(self.table, name))
            if name not in NAMES:
                return numbers(self.table, name)
            return names_of(self.table[name] if name in self.table else [""] * len(self.table))

        values = {name: column(name) for name in names}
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
        if len(scales) > 1:
            mixture = ", ".join(f"{count} {scale}" for scale, count in scales)
            warn(f"{self.label}: magnitude scales are mixed ({mixture}), and are not converted")
        return scales[0][0] if scales else ""

    def events(self) -> Any:
        """Each row's earthquake: its `event_id`, or else what it says of the earthquake."""
        ids = texts(self.table, "event_id")
        if (ids == "").any():
            known = [name for name in ("date", "magnitude", "depth_km") if name in self.table]
            known = known[:2] if "date" in known else known
            columns = [texts(self.table, name) for name in known] or [ids]
            ids = np.where(ids == "", ["/".join(row) for row in zip(*columns, strict=True)], ids)
        return ids.astype(str)

    def seen_by(self, trained: Mapping[str, float | None]) -> set[str]:
        """The earthquakes here that are among a model's own, given as magnitudes by id."""
        seen = set()
        for event, magnitude in set(
            zip(self.events(), numbers(self.table, "magnitude"), strict=True)
        ):
            for spelling in {event, event.lstrip("0")} & trained.keys():
                if not abs(magnitude - (trained[spelling] or np.nan)) > 0.3:
                    seen.add(event)
        return seen

    def component(self) -> str:
        return ", ".join(sorted(set(texts(self.table, "component")) - {""}))

    def damping(self) -> float:
        known = numbers(self.table, "damping")
        return float(np.nanmax(known)) if not np.isnan(known).all() else 0.05

    def simulated(self) -> bool:
        return bool((texts(self.table, "provenance") == "simulated").any())

    def _hash(self) -> str:
        digest = hashlib.sha256()
        names = sorted(self.table[:0].select_dtypes("number"))
        for rows in blocks(len(self.table), len(names)):
            block = self.table[rows][names].to_numpy(dtype=float)
            digest.update(np.nan_to_num(block, nan=-999).tobytes())
        digest.update("\n".join(self.events()).encode())
        return digest.hexdigest()

    def keep_only_labels(self) -> None:
        """Let go of the columns that nothing needs once the rows have become arrays."""
        self._sha256 = self._hash()
        self.table = self.table[[name for name in _LABELS if name in self.table]].copy()

    def description(self, credit: str = "", rows: Any = slice(None)) -> dict[str, Any]:
        """The `data` of a card. `rows` are those that the model has learnt from."""
        events, magnitudes = self.events(), numbers(self.table, "magnitude")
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
        }


def read_dataset(tables: Tables, column_map: Mapping[str, Any] | None = None) -> Dataset:
    """One or more tables, as paths or data frames, end to end."""
    several = [tables] if isinstance(tables, str | os.PathLike | pd.DataFrame) else list(tables)
    if not several:
        raise InputError("give at least one table")
    frames, names = [], []
    checksums: dict[str, str] = {}
    for table in several:
        if isinstance(table, pd.DataFrame):
            check_units({name: numbers(table, name) for name in table.select_dtypes("number")})
            frames.append(table.copy())
            names.append("data frame")
        else:
            frames.append(read_table(table, column_map))
            names.append(Path(table).name)
            checksums |= checksum_by_name(table)
    return_freed_memory()
    whole = frames[0] if len(frames) == 1 else pd.concat(frames)
    return Dataset(whole.set_axis(pd.RangeIndex(len(whole))), names, checksums=checksums)


def drop_unfit(dataset: Dataset, include: Sequence[str]) -> None:
    """Drop what is not horizontal motion of the free surface, unless it is asked for."""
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
        choices = [
            name for names in (inputs, dataset.table) for name in _DISTANCES if name in names
        ]
        name = choices[0] if choices else _DISTANCES[0]
        dataset.require([name])
        far = numbers(dataset.table, name) > max_distance_km
        dataset.drop(far, f"{name} beyond {max_distance_km:g}")


def keep_one_kind(dataset: Dataset, component: str | None, damping: float | None) -> None:
    """Leave rows of one damping and one component, or say how to choose them."""
    if damping is not None:
        own = np.nan_to_num(numbers(dataset.table, "damping"), nan=0.05)
        dataset.drop(~np.isclose(own, damping), f"damping other than {damping:g}")
    dampings = sorted(set(np.nan_to_num(numbers(dataset.table, "damping"), nan=0.05).round(6)))
    if len(dampings) > 1:
        found = ", ".join(f"{each:g}" for each in dampings)
        raise InputError(f"{dataset.label}: dampings are mixed ({found}); choose with --damping")
    component = component and component.lower()
    if component not in (None, "any"):
        own = texts(dataset.table, "component")
        dataset.drop((own != component) & (own != ""), f"component other than {component}")
    components = set(texts(dataset.table, "component")) - {""}
    if component is None and len(components) == 2 and "as-recorded" in components:
        # `spectra` writes such rows for channels that came alone.
        lone = texts(dataset.table, "component") == "as-recorded"
        dataset.drop(lone, "as-recorded component among paired ones (--component any keeps them)")
    elif len(components) > 1 and component is None:
        raise InputError(
            f"{dataset.label}: components are mixed ({dataset.component()}); "
            "choose with --component, or accept the mix with --component any"
        )


def training_rows(
    tables: Tables,
    config: Config,
    inputs: Sequence[str],
    amend: Callable[[Dataset], None] | None = None,
) -> Dataset:
    """The rows that a config admits. `inputs` decide which distance its limit applies to."""
    dataset = read_dataset(tables, config.column_map())
    if amend:
        amend(dataset)
    drop_unfit(dataset, config.include)
    drop_out_of_range(dataset, config.min_magnitude, config.max_distance_km, inputs)
    keep_one_kind(dataset, config.component, config.damping)
    ids = texts(dataset.table, "record_id")
    repeats = pd.Series(ids).duplicated(keep=False).to_numpy() & (ids != "")
    if repeats.any():
        suspects = dataset.table if repeats.all() else dataset.table[repeats]
        hashes = pd.util.hash_pandas_object(suspects, index=False)
        repeats[repeats] = hashes.duplicated().to_numpy()
    dataset.drop(repeats, "a repeat of an earlier row")
    if (texts(dataset.table, "event_id") == "").any():
        warn(f"{dataset.label}: rows without event_id are grouped by date, magnitude or depth")
    return dataset
