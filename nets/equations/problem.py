"""From a table to what a search needs: a target, variables made of inputs, and divided rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nets.data.dataset import Dataset, Tables, drop_out_of_range, training_rows
from nets.data.splits import hold_out
from nets.data.values import Values
from nets.equations.settings import EvolveConfig
from nets.models.equation import SHORT_NAMES, check_site_classes
from nets.models.expression import Tree
from pipeline.errors import InputError, warn
from pipeline.tables.columns import PERIOD_COLUMN, numbers, period_column, psa_at, texts, usable
from pipeline.units import GAL_PER_G, FloatArray, Mask

DISTANCES = ("rjb_km", "rrup_km", "rhypo_km", "repi_km")
VELOCITIES = ("vs30_m_s", "vs_m_s", "vp_m_s")
LEAST_ROWS = 20
_LEAST_DISTANCE_KM = 0.03  # the least in Gandomi's data
_WIDEST_LINEAR_SPAN = 40  # his records span a factor of 19
_AMPLITUDES = ("pga_g", "pgv_cm_s", "pgd_cm", "arias_m_s", "cav_m_s")
_SYMBOLS = {
    **dict(zip(DISTANCES, ("R", "Rrup", "Rhypo", "Repi"), strict=True)),
    **dict(zip(VELOCITIES, ("V", "Vs", "Vp"), strict=True)),
    **{"magnitude": "M", "depth_km": "D", "slope_height_m": "H"},
}
# Yilmaz (2011), Table 5.
_TEMPLATE_LIMITS = {
    **dict.fromkeys(DISTANCES, (0.0, 150.0)),
    **dict.fromkeys(VELOCITIES[:2], (200.0, 700.0)),
    **{"magnitude": (2.5, 6.5), "depth_km": (0.0, 35.0), "slope_height_m": (0.0, 250.0)},
}
_SPLIT_WORDS = {
    "learning": ("train", "training", "learn", "learning"),
    "validation": ("validation", "validate", "valid", "val"),
    "test": ("test", "testing"),
}


@dataclass(frozen=True)
class Problem:
    """The search sees the `learning` rows, the choice adds `validation`; neither sees `test`."""

    dataset: Dataset
    target: str
    observed: FloatArray  # in the target's unit
    logarithmic: bool
    values: Values  # by input column
    mechanism: FloatArray
    variables: dict[str, Tree]  # by symbol, in terms of input columns
    split: str
    learning: Mask
    validation: Mask
    test: Mask

    @property
    def response(self) -> FloatArray:
        """What the right-hand side of the equation should equal."""
        return np.log(self.observed) if self.logarithmic else self.observed

    @property
    def is_amplitude(self) -> bool:
        """Whether the target should fall with distance and grow with magnitude."""
        spectral = PERIOD_COLUMN.fullmatch(self.target) and not self.target.startswith("shape")
        return self.target in _AMPLITUDES or bool(spectral)


def target_column(target: str) -> str:
    """The column that a target's name stands for.

    >>> [target_column(each) for each in ("PGA", "pgv/pga", "psa_g_1.0")]
    ['pga_g', 'pgv_pga_s', 'psa_g_1']
    """
    if ordinate := PERIOD_COLUMN.fullmatch(target):
        return period_column(ordinate[1], float(ordinate[2].replace(",", ".")))
    short = target.lower().replace("/", "_")
    return next((name for name, own in SHORT_NAMES.items() if own == short), target)


def _keep_rows_with_target(dataset: Dataset, target: str) -> None:
    """Leave rows whose target is known, positive and usable, in a column of its name."""
    ordinate = PERIOD_COLUMN.fullmatch(target)
    if target == "pgv_pga_s" and np.isnan(numbers(dataset.table, target)).all():
        dataset.require(["pgv_cm_s", "pga_g"])
        pga_gal = numbers(dataset.table, "pga_g") * GAL_PER_G
        dataset.table[target] = numbers(dataset.table, "pgv_cm_s") / pga_gal
    elif ordinate and ordinate[1] == "psa_g" and float(ordinate[2]) > 0:
        dataset.table[target] = psa_at(dataset.table, [float(ordinate[2])])[:, 0]
    dataset.require([target])
    dataset.drop(numbers(dataset.table, target) <= 0, f"{target} not above zero")
    if ordinate:
        outside = ~usable(dataset.table, [float(ordinate[2])])[:, 0]
        dataset.drop(outside, f"{target} outside the usable band")


def _default_inputs(dataset: Dataset, method: str) -> list[str]:
    """The paper's inputs, or the nearest that most rows have."""

    def first(*names: str) -> list[str]:
        known = {name: np.isfinite(numbers(dataset.table, name)).sum() for name in names}
        return [name for name in names if known[name] >= max(1, 0.5 * len(dataset.table))][:1]

    distances = DISTANCES[::-1] if method == "ga" else DISTANCES
    inputs = ["magnitude", *(first(*distances) or distances[:1]), *first(*VELOCITIES[:2])]
    if method == "ga":
        inputs += first("depth_km") + first("slope_height_m") + first("site_class")
    return inputs


def _onto_unit_range(tree: Tree, low: float, high: float) -> Tree:
    shifted = ("sub", tree, low) if low > 0 else ("add", tree, -low) if low < 0 else tree
    return ("div", shifted, float(f"{high - low:.10g}"))


def _forms(name: str, own: FloatArray, config: EvolveConfig, logarithmic: bool) -> dict[str, Tree]:
    """An input as each paper takes it, by its symbol's prefix: a logarithm, 0 to 1, or 1 to 5."""
    logarithm = ("ln", ("max", name, _LEAST_DISTANCE_KM) if name in DISTANCES else name)
    if config.method == "gp-ols":
        if name in DISTANCES and config.plain_distance:
            return {"ln": logarithm, "": name}
        return {"ln": logarithm} if name in DISTANCES + VELOCITIES else {"": name}
    low, high = float(own.min()), float(own.max())
    least, most = _TEMPLATE_LIMITS.get(name, (low, high)) if config.method == "ga" else (low, high)
    forms = {"": _onto_unit_range(name, min(low, least), max(high, most))}
    if logarithmic and name in DISTANCES:  # or a power law of distance would be out of reach
        ends = np.log(np.maximum([low, high], _LEAST_DISTANCE_KM)).round(2).tolist()
        forms["l"] = _onto_unit_range(logarithm, ends[0], max(ends[1], ends[0] + 0.01))
    if config.method == "ga":
        return {prefix: ("add", 1.0, ("mul", 4.0, tree)) for prefix, tree in forms.items()}
    return forms


def _variables(values: Values, config: EvolveConfig, logarithmic: bool) -> dict[str, Tree]:
    variables: dict[str, Tree] = {}
    for index, (name, own) in enumerate(values.items(), 1):
        if name == "site_class":
            variables |= {f"S{each:g}": ("is", name, each) for each in np.unique(own).tolist()}
            continue
        stem = _SYMBOLS.get(name, f"X{index}")
        for prefix, tree in _forms(name, own, config, logarithmic).items():
            # Scaled inputs are in lower case, so that nobody takes m for the magnitude itself.
            symbol = prefix + (stem if config.method == "gp-ols" else stem.lower())
            while symbol in variables or (symbol in values and symbol != tree):
                symbol += "s"
            variables[symbol] = tree
    if config.method == "ga" and {"repi_km", "depth_km"} <= set(values):
        most = max(150.0, float(np.ceil(np.hypot(values["repi_km"], values["depth_km"]).max())))
        focal = _onto_unit_range(("hypot", "repi_km", "depth_km"), 0, most)
        variables["z"] = ("add", 1.0, ("mul", 4.0, focal))
    return variables


def _is_logarithmic(config: EvolveConfig, target: str, observed: FloatArray) -> bool:
    """Each paper's own scale, but for a GA on motions that span far more than Yilmaz's did."""
    if config.scale != "auto":
        return config.scale == "log"
    if config.method == "ga":
        low, high = np.percentile(observed, [1, 99])
        return bool(high > _WIDEST_LINEAR_SPAN * low)
    return config.method == "gp-ols" or target != "pgv_pga_s"


def _own_split(dataset: Dataset) -> tuple[Mask, Mask]:
    words = np.array([word.strip().lower() for word in texts(dataset.table, "split")])
    rows = {part: np.isin(words, own) for part, own in _SPLIT_WORDS.items()}
    if len(odd := words[~np.any(list(rows.values()), axis=0)]):
        raise InputError(
            f"{dataset.label}: split must be train, validation or test, not {str(odd[0])!r}"
        )
    if not rows["test"].any() or not rows["learning"].any():
        raise InputError(
            f"{dataset.label}: its split column needs both train and test rows; "
            "--split event ignores the column"
        )
    return rows["validation"], rows["test"]


def _divide(dataset: Dataset, config: EvolveConfig, split: str) -> tuple[Mask, Mask]:
    """The validation rows and the test rows."""
    rng, count = np.random.default_rng(config.seed), len(dataset.table)
    groups: Any = np.arange(count) if split == "random" else dataset.events()
    if split == "table":
        validation, test = _own_split(dataset)
        groups = groups if len(set(groups[~test])) >= 5 else np.arange(count)
    else:
        validation, test = np.zeros(count, dtype=bool), hold_out(groups, config.test_share, rng)
    if config.validation_share and not validation.any():
        share = min(0.5, config.validation_share / (1 - config.test_share))
        validation[~test] = hold_out(groups[~test], share, rng)
    if (learning := int((~validation & ~test).sum())) < LEAST_ROWS // 2:
        raise InputError(f"{dataset.label}: the split leaves only {learning} rows to learn from")
    return validation, test


def read_problem(tables: Tables, config: EvolveConfig) -> Problem:
    unlimited = config.model_copy(update={"min_magnitude": None, "max_distance_km": None})
    dataset = training_rows(tables, unlimited, ())
    target = dataset.column_named(target_column(config.target))
    _keep_rows_with_target(dataset, target)
    named = dict.fromkeys(map(dataset.column_named, config.inputs))
    inputs = [name for name in named if name != "mechanism"]
    inputs = inputs or _default_inputs(dataset, config.method)
    if target in inputs:
        raise InputError(f"{target} cannot be both the target and an input")
    dataset.require(inputs)
    # A preset's least magnitude means nothing for a table that has no magnitudes.
    min_magnitude = config.min_magnitude if "magnitude" in dataset.table else None
    drop_out_of_range(dataset, min_magnitude, config.max_distance_km, inputs)

    has_own = (texts(dataset.table, "split") != "").any()
    split = ("table" if has_own else "event") if config.split == "auto" else config.split
    if split == "table":
        dataset.drop(texts(dataset.table, "split") == "", "no split")
    elif has_own:
        warn(f"{dataset.label}: its split column is ignored, since the split is to be {split}")
    dataset.check_enough(LEAST_ROWS)
    validation, test = _divide(dataset, config, split)

    values, observed = dataset.values(inputs), numbers(dataset.table, target)
    if "site_class" in values:
        check_site_classes(values["site_class"])
    learning = ~validation & ~test
    varying = {name: own for name, own in values.items() if np.ptp(own[learning]) > 0}
    if not varying or np.ptp(observed[learning]) == 0:
        fixed = target if varying else "every input"
        raise InputError(f"{dataset.label}: {fixed} is the same in all the rows to learn from")
    for name in values:
        if name not in varying:
            warn(f"{name} is the same in all the rows to learn from, so the equation omits it")
    logarithmic = _is_logarithmic(config, target, observed[learning])
    by_mechanism = config.by_mechanism != "none"
    return Problem(
        dataset=dataset,
        target=target,
        observed=observed,
        logarithmic=logarithmic,
        values=values,
        mechanism=dataset.values(["mechanism"])["mechanism"] if by_mechanism else observed * np.nan,
        variables=_variables(varying, config, logarithmic),
        split=split,
        learning=learning,
        validation=validation,
        test=test,
    )
