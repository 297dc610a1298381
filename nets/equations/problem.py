"""From a table to what a search needs: a target, variables made of inputs, and divided rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from nets.data.dataset import Dataset, Tables, drop_out_of_range, training_rows
from nets.data.oscillators import tell_cases_apart, with_mixed_cases
from nets.data.splits import hold_out
from nets.data.values import Values
from nets.equations import targets
from nets.equations.settings import EvolveConfig
from nets.equations.variables import DISTANCES, make_variables
from nets.models.equation import check_site_classes
from nets.models.expression import Tree, evaluate, names_in
from pipeline.errors import InputError, warn
from pipeline.tables.columns import numbers, texts
from pipeline.units import FloatArray, Mask

LEAST_ROWS = 20
_LEAST_LEARNING_ROWS = LEAST_ROWS // 2
_LEAST_EARTHQUAKES_TO_VALIDATE_BY = 5  # With fewer, validation rows are drawn one by one.
_WIDEST_LINEAR_SPAN = 40  # Yilmaz's records span a factor of 19.
# What a table's `split` column may call each part of its rows.
_LEARNING_WORDS = ("train", "training", "learn", "learning")
_VALIDATION_WORDS = ("validation", "validate", "valid", "val")
_TEST_WORDS = ("test", "testing")


@dataclass(frozen=True)
class Problem:
    """The search sees the `learning` rows, the choice adds `validation`; neither sees `test`."""

    dataset: Dataset
    target: str
    observed: FloatArray  # in the target's unit
    logarithmic: bool
    values: Values  # by input column
    mechanism: FloatArray  # each row's index in `MECHANISMS`; NaN if it is unknown or unused
    events: NDArray[np.str_]  # each row's earthquake
    variables: dict[str, Tree]  # by symbol, in terms of input columns
    split: str
    learning: Mask
    validation: Mask
    test: Mask

    @property
    def training(self) -> Mask:
        """The learning and validation rows together."""
        return ~self.test

    @property
    def response(self) -> FloatArray:
        """What the right-hand side of the equation should equal."""
        return self.on_equation_scale(self.observed)

    @property
    def is_amplitude(self) -> bool:
        """Whether the target should fall with distance and grow with magnitude."""
        return targets.is_amplitude(self.target)

    def on_equation_scale(self, motions: FloatArray) -> FloatArray:
        """Values in the target's unit, or their logarithms if the equation is for those."""
        if self.logarithmic:
            return np.log(motions)
        return motions

    def right_side(self, tree: Tree) -> FloatArray:
        """The value, for every row, of an expression in the variables."""
        symbols = {
            symbol: evaluate(definition, self.values)
            for symbol, definition in self.variables.items()
        }
        return np.full(len(self.observed), evaluate(tree, symbols))

    def columns_in(self, *trees: Tree) -> set[str]:
        """The input columns on which expressions in the variables depend."""
        definitions = [self.variables[symbol] for symbol in names_in(*trees)]
        return names_in(*definitions)


def _first_well_filled(dataset: Dataset, names: Sequence[str]) -> str | None:
    """The first of these columns that at least half of the rows have."""
    least_rows = max(1, len(dataset.table) / 2)
    known_rows = {name: np.isfinite(numbers(dataset.table, name)).sum() for name in names}
    for name in names:
        if known_rows[name] >= least_rows:
            return name
    return None


def _default_inputs(dataset: Dataset, method: str) -> list[str]:
    """The paper's inputs, or the nearest that most rows have."""
    distances: Sequence[str] = DISTANCES
    further_inputs = [["vs30_m_s", "vs_m_s"]]
    if method == "ga":
        distances = DISTANCES[::-1]  # Yilmaz takes the epicentral distance.
        further_inputs += [["depth_km"], ["slope_height_m"], ["site_class"]]
    inputs = ["magnitude", _first_well_filled(dataset, distances) or distances[0]]
    for alternatives in further_inputs:
        name = _first_well_filled(dataset, alternatives)
        if name is not None:
            inputs.append(name)
    return inputs


def _choose_inputs(dataset: Dataset, config: EvolveConfig, target: str) -> list[str]:
    """The numeric inputs. The mechanism is never one, for it has offsets or equations."""
    named = dict.fromkeys(dataset.column_named(name) for name in config.inputs)
    inputs = [name for name in named if name != "mechanism"]
    if not inputs:
        inputs = _default_inputs(dataset, config.method)
    if target in inputs:
        raise InputError(f"{target} cannot be both the target and an input")
    return inputs


def _keep_rows_in_range(dataset: Dataset, config: EvolveConfig, inputs: list[str]) -> None:
    dataset.require(inputs)
    min_magnitude = config.min_magnitude
    if "magnitude" not in dataset.table:
        min_magnitude = None  # A preset's least magnitude means nothing for such a table.
    drop_out_of_range(dataset, min_magnitude, config.max_distance_km, inputs)


def _choose_split(dataset: Dataset, config: EvolveConfig) -> str:
    """How rows are to be divided: by "event", at "random", or as the "table" says."""
    has_split_column = (texts(dataset.table, "split") != "").any()
    if config.split != "auto":
        if has_split_column:
            warn(
                f"{dataset.label}: its split column is ignored, "
                f"since the split is to be {config.split}"
            )
        return config.split
    if has_split_column:
        return "table"
    return "event"


def _split_in_table(dataset: Dataset) -> tuple[Mask, Mask]:
    """The validation rows and the test rows that the table's `split` column names."""
    words = np.array([word.strip().lower() for word in texts(dataset.table, "split")])
    learning = np.isin(words, _LEARNING_WORDS)
    validation = np.isin(words, _VALIDATION_WORDS)
    test = np.isin(words, _TEST_WORDS)
    unknown_words = words[~(learning | validation | test)].tolist()
    if unknown_words:
        raise InputError(
            f"{dataset.label}: split must be train, validation or test, not {unknown_words[0]!r}"
        )
    if not test.any() or not learning.any():
        raise InputError(
            f"{dataset.label}: its split column needs both train and test rows; "
            "--split event ignores the column"
        )
    return validation, test


def _divide(dataset: Dataset, config: EvolveConfig, split: str) -> tuple[Mask, Mask]:
    """The validation rows and the test rows. The rows of one group stay together."""
    rng = np.random.default_rng(config.seed)
    group_for_every_row = np.arange(len(dataset.table))
    groups = dataset.events()
    if split == "random":
        groups = group_for_every_row
    if split == "table":
        validation, test = _split_in_table(dataset)
        if len(set(groups[~test])) < _LEAST_EARTHQUAKES_TO_VALIDATE_BY:
            groups = group_for_every_row
    else:
        test = hold_out(groups, config.test_share, rng)
        validation = np.zeros_like(test)
    if config.validation_share and not validation.any():
        share_of_training = min(0.5, config.validation_share / (1 - config.test_share))
        validation[~test] = hold_out(groups[~test], share_of_training, rng)
    learning_rows = int((~validation & ~test).sum())
    if learning_rows < _LEAST_LEARNING_ROWS:
        raise InputError(
            f"{dataset.label}: the split leaves only {learning_rows} rows to learn from"
        )
    return validation, test


def _varying_inputs(dataset: Dataset, target: str, values: Values, learning: Mask) -> Values:
    """The inputs that vary among the learning rows. One of them must, and so must the target."""
    is_fixed = "is the same in all the rows to learn from"
    varying = {name: column for name, column in values.items() if np.ptp(column[learning]) > 0}
    if not varying:
        raise InputError(f"{dataset.label}: every input {is_fixed}")
    if np.ptp(numbers(dataset.table, target)[learning]) == 0:
        raise InputError(f"{dataset.label}: {target} {is_fixed}")
    for name in values:
        if name not in varying:
            warn(f"{name} {is_fixed}, so the equation omits it")
    return varying


def _is_logarithmic(config: EvolveConfig, target: str, observed: FloatArray) -> bool:
    """Each paper's own scale, but for a GA on motions that span far more than Yilmaz's did."""
    if config.scale != "auto":
        return config.scale == "log"
    if target == "jma_intensity":  # which is a logarithm already
        return False
    if config.method == "ga":
        low, high = np.percentile(observed, [1, 99])
        return bool(high > _WIDEST_LINEAR_SPAN * low)
    return config.method == "gp-ols" or target != "pgv_pga_s"


def _mechanism_codes(dataset: Dataset, config: EvolveConfig) -> FloatArray:
    if config.by_mechanism == "none":
        return np.full(len(dataset.table), np.nan)
    values = dataset.values(["mechanism"])
    unknown_count = np.count_nonzero(np.isnan(values["mechanism"]))
    if unknown_count:
        warn(f"{dataset.label}: no mechanism in {unknown_count} of {len(dataset.table)} rows")
    return values["mechanism"]


def read_problem(tables: Tables, config: EvolveConfig) -> Problem:
    """Read the tables, keep the rows that the config admits, and divide them."""
    # The limits come later, since the inputs decide which distance is limited.
    without_limits = config.model_copy(update={"min_magnitude": None, "max_distance_km": None})
    amend = partial(tell_cases_apart, output=targets.target_column(config.target))
    dataset = training_rows(tables, without_limits, (), amend)
    target = targets.column_in(dataset, config.target)
    targets.keep_rows_with_target(dataset, target)
    inputs = _choose_inputs(dataset, config, target)
    inputs = with_mixed_cases(dataset, target, inputs, are_named=bool(config.inputs))
    _keep_rows_in_range(dataset, config, inputs)

    split = _choose_split(dataset, config)
    if split == "table":
        dataset.drop(texts(dataset.table, "split") == "", "no split")
    dataset.check_enough(LEAST_ROWS)
    validation, test = _divide(dataset, config, split)
    learning = ~validation & ~test

    values = dataset.values(inputs)
    observed = numbers(dataset.table, target)
    if "site_class" in values:
        check_site_classes(values["site_class"])
    varying = _varying_inputs(dataset, target, values, learning)
    logarithmic = _is_logarithmic(config, target, observed[learning])
    return Problem(
        dataset=dataset,
        target=target,
        observed=observed,
        logarithmic=logarithmic,
        values=values,
        mechanism=_mechanism_codes(dataset, config),
        events=dataset.events(),
        variables=make_variables(varying, config, logarithmic),
        split=split,
        learning=learning,
        validation=validation,
        test=test,
    )
