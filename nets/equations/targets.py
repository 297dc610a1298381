"""The quantity that an equation predicts: its column, and the rows that have it."""

import numpy as np

from nets.data.dataset import Dataset
from nets.models.equation import SHORT_NAMES
from pipeline.measures import catalogue
from pipeline.tables.columns import (
    PERIOD_COLUMN,
    numbers,
    period_column,
    psa_at,
    usable,
)
from pipeline.units import GAL_PER_G

_RATIO_PREFIXES = ("shape", "strength_ratio", "ductility")


def is_amplitude(target: str) -> bool:
    """Whether it should fall with distance and grow with magnitude, as no time or ratio need."""
    ordinate = PERIOD_COLUMN.fullmatch(target)
    if ordinate:
        return ordinate[1] not in _RATIO_PREFIXES
    measure = catalogue.measure_of_column(target)
    return bool(measure and measure.power != 0 and measure.columns.get(target) != "s")


def target_column(target: str) -> str:
    """The column that a target's name stands for.

    >>> [target_column(target) for target in ("PGA", "pgv/pga", "psa_g_1.0", "cav5")]
    ['pga_g', 'pgv_pga_s', 'psa_g_1', 'cav5_m_s']
    """
    ordinate = PERIOD_COLUMN.fullmatch(target)
    if ordinate:
        period_s = float(ordinate[2].replace(",", "."))
        return period_column(ordinate[1], period_s)
    columns_by_short_name = {short_name: column for column, short_name in SHORT_NAMES.items()}
    for measure in catalogue.measures_named([catalogue.name_meant_by(target)]):
        if len(measure.columns) == 1:
            return next(iter(measure.columns))
    return columns_by_short_name.get(target.lower().replace("/", "_"), target)


def column_in(dataset: Dataset, target: str) -> str:
    """A user's own column comes before a measure's short name, unless that is a peak's."""
    column = target_column(target)
    is_a_peak = column in SHORT_NAMES
    if not is_a_peak and dataset.column_named(target) in dataset.table:
        return dataset.column_named(target)
    return dataset.column_named(column)


def keep_rows_with_target(dataset: Dataset, target: str) -> None:
    """Leave rows whose target is known, positive and usable, in a column of its name."""
    ordinate = PERIOD_COLUMN.fullmatch(target)
    if target == "pgv_pga_s" and np.isnan(numbers(dataset.table, target)).all():
        dataset.require(["pgv_cm_s", "pga_g"])
        pga_gal = numbers(dataset.table, "pga_g") * GAL_PER_G
        dataset.table[target] = numbers(dataset.table, "pgv_cm_s") / pga_gal
    if ordinate:
        period_s = float(ordinate[2])
        if ordinate[1] == "psa_g" and period_s > 0:
            dataset.table[target] = psa_at(dataset.table, [period_s])[:, 0]
    dataset.require([target])
    dataset.drop(numbers(dataset.table, target) <= 0, f"{target} not above zero")
    if ordinate:
        is_usable = usable(dataset.table, [period_s])[:, 0]
        dataset.drop(~is_usable, f"{target} outside the usable band")
