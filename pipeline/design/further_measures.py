"""The optional measures of a suite's records, before and after they are scaled or matched."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.design.suite import Suite, delivered
from pipeline.measures.catalogue import column_names, measures_named
from pipeline.measures.components import Cells, optional_measures_of
from pipeline.measures.measure import Measure
from pipeline.records import Record
from pipeline.tables.columns import numbers


def _measured(
    records: Sequence[Record | None], measures: Sequence[Measure], component: str
) -> pd.DataFrame:
    """A row for each record. A cell is empty if there is no waveform, or it has no such measure."""
    rows = []
    for record in records:
        cells: Cells = {}
        if record:
            channels = record.horizontals or record.channels
            cells, _ = optional_measures_of(record, channels, measures, component, {})
        rows.append(cells)
    return pd.DataFrame(rows, index=range(len(rows)))


def with_further_measures(suite: Suite, measures: Sequence[Measure], chosen: pd.DataFrame) -> Suite:
    """The table gains NAME and scaled_NAME. `chosen` holds the records' rows as they were offered.

    Both are measured on the waveforms. Without those, only a measure that follows a power of the
    factor can be scaled, and the others stay empty.
    """
    measures = [measure for measure in measures if measure.name != "pulse"]  # Every suite has it.
    if not measures:
        return suite
    measures = [*measures_named(["cav"]), *measures]
    component = suite.settings.component
    before = _measured(suite.records, measures, component)
    after = _measured(delivered(suite), measures, component)
    has_waveform = np.array([record is not None for record in suite.records])
    factors = numbers(suite.table, "scale_factor")
    columns = {}
    for measure in measures:
        growth = np.nan if measure.power is None else factors**measure.power
        for name in column_names([measure]):
            listed = numbers(chosen, name)
            columns[name] = np.where(has_waveform, numbers(before, name), listed)
            scaled = np.where(has_waveform, numbers(after, name), listed * growth)
            columns[f"scaled_{name}"] = scaled
    return replace(suite, table=suite.table.assign(**columns))
