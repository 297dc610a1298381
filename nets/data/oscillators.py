"""Which inelastic oscillators a table's ordinates are of."""

from collections.abc import Mapping, Sequence

import numpy as np

from nets.data.dataset import Dataset
from pipeline.errors import InputError
from pipeline.tables.columns import CASE_OF_PREFIX, PERIOD_COLUMN, numbers, texts


def case_column(output: str) -> str | None:
    """For an inelastic ordinate, the column that says at which ductility or strength it is."""
    ordinate = PERIOD_COLUMN.fullmatch(output)
    return CASE_OF_PREFIX.get(ordinate[1]) if ordinate else None


def tell_cases_apart(dataset: Dataset, output: str) -> None:
    """A record's rows repeat its elastic values, but each has inelastic ones of its own."""
    case = case_column(output)
    if case and "record_id" in dataset.table:
        rows = zip(texts(dataset.table, "record_id"), numbers(dataset.table, case), strict=True)
        dataset.table["record_id"] = [f"{record_id} {case} {value:g}" for record_id, value in rows]


def _known_values(dataset: Dataset, name: str) -> list[float]:
    values = numbers(dataset.table, name)
    return np.unique(values[~np.isnan(values)]).tolist()


def with_mixed_cases(
    dataset: Dataset, output: str, inputs: list[str], are_named: bool
) -> list[str]:
    """The inputs. Rows of several ductilities, strengths or hardenings need those among them."""
    case = case_column(output)
    mixed = [
        name
        for name in ((case, "hardening") if case else ())
        if name not in inputs and len(_known_values(dataset, name)) > 1
    ]
    if mixed and are_named:
        raise InputError(f"{dataset.label}: its rows differ in {mixed[0]}; add that to --inputs")
    return [*inputs, *mixed]


def oscillator_of(dataset: Dataset, output: str, inputs: Sequence[str]) -> dict[str, float]:
    """What all the rows have in common, and a model of them therefore holds for."""
    case = case_column(output)
    names = [name for name in ((case, "hardening") if case else ()) if name not in inputs]
    by_name = {name: _known_values(dataset, name) for name in names}
    return {name: values[0] for name, values in by_name.items() if len(values) == 1}


def keep_oscillator(dataset: Dataset, oscillator: Mapping[str, float]) -> None:
    for name, value in oscillator.items():
        stated = numbers(dataset.table, name)
        dataset.drop(~np.isnan(stated) & ~np.isclose(stated, value), f"{name} other than {value:g}")


def oscillator_in_words(oscillator: Mapping[str, float]) -> str:
    return " and ".join(f"{name} {value:g}" for name, value in oscillator.items())
