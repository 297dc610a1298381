"""What is stated about an intensity measure, so that the rest of the program can follow."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from pipeline.errors import InputError

PairRule = Literal[
    "peak",
    "like-spectra",
    "of-spectrum",
    "of-combined-spectrum",
    "mean",
    "derived",
    "horizontals",
    "whole-record",
]
TEXT = "text"  # in place of a unit, for a column of words


@dataclass(frozen=True, kw_only=True)
class Measure:
    """An intensity measure: some columns of the table of spectra, and how they are computed.

    `MEASURES` holds those that shakespec computes.

    name: what `Settings.measures` and `--measures` call it.
    title: what a sentence calls it.
    columns: the name of each of its columns, with that column's unit, or "text" for words.
    function: gives one result for each column, in that column's unit.
    pair: how two horizontals are combined, which also decides what `function` takes.

        "peak": it takes one channel's ground motion and gives time series, in metres and
            seconds. Their peaks are combined as spectra are, and put into the columns' units.
            For RotD the series are rotated first.
        "like-spectra": it takes one channel's ground motion. The results are combined as
            spectra are, except that RotD gets their geometric mean.
        "mean": the same, but SRSS gets the geometric mean too, as durations are not vectors.
        "of-spectrum": it takes a function that gives the 5%-damped PSV in m/s at any periods.
            For RotD that is the rotated spectrum; otherwise the results of the two channels
            are combined as spectra are.
        "of-combined-spectrum": the same, but it takes the pair's spectrum in any component.
        "derived": it takes the columns before it in the row, which are combined already.
        "horizontals": it takes the record's horizontal channels together, whichever of them the
            row is of. A vertical's row has no such measure.
        "whole-record": it takes the `Record`, with its vertical, and nothing is combined.

    power: scaling a record by a factor multiplies the measure by this power of the factor.
        None means that no power does, so that the measure must be recomputed.
    optional: whether it is computed only when `Settings.measures` names it. If the function of
        such a measure raises `InputError`, its cells stay empty and the row's notes say why.

    >>> import shakespec
    >>> [measure.name for measure in shakespec.MEASURES if measure.optional][:3]
    ['jma', 'housner', 'asi']
    >>> arias = {measure.name: measure for measure in shakespec.MEASURES}["arias"]
    >>> arias.columns, arias.pair, arias.power
    ({'arias_m_s': 'm/s'}, 'mean', 2)
    """

    name: str
    title: str = field(repr=False)
    columns: Mapping[str, str] = field(hash=False)
    function: Callable[[Any], Sequence[Any]] = field(repr=False)
    pair: PairRule
    power: float | None
    optional: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping) or not self.columns:
            raise InputError("a measure's columns are names with units, such as {'pga_g': 'g'}")
        if not callable(self.function):
            raise InputError(f"a measure needs a function, not {type(self.function).__name__}")
        if self.pair == "whole-record" and not self.optional:
            raise InputError("a measure of the whole record must be optional")
        if self.pair not in get_args(PairRule):
            rules = ", ".join(get_args(PairRule))
            raise InputError(f"pair must be one of {rules}, not {self.pair!r}")
