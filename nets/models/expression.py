"""Expressions as plain data: a number, a name, or an operation followed by its arguments."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pipeline.units import FloatArray

# A float, a str, or a tuple of an operation's name and its arguments, which are trees in turn.
# One that was read from JSON has lists in place of tuples.
Tree = Any


def _indicator(first: FloatArray, second: FloatArray) -> FloatArray:
    """1 where the two are equal, and 0 elsewhere."""
    return np.equal(first, second).astype(float)


OPERATIONS: dict[str, Callable[..., FloatArray]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "max": np.maximum,
    "hypot": np.hypot,
    "is": _indicator,
    "ln": np.log,
    "exp": np.exp,
    "sin": np.sin,
}
_UNARY = ("ln", "exp", "sin")
_MAX_DEPTH = 100
_LARGEST_NUMBER = 1e300  # JSON can hold whole numbers that are too large for a float.


def arity_of(operation: str) -> int:
    """How many arguments an operation takes."""
    if operation in _UNARY:
        return 1
    return 2


def is_leaf(tree: Tree) -> bool:
    return not isinstance(tree, tuple | list)


def is_finite_number(stored: Any) -> bool:
    """Whether something read from JSON is a number to compute with, which `true` is not."""
    return type(stored) in (int, float) and abs(stored) < _LARGEST_NUMBER


def check(tree: Tree, names: Collection[str], depth: int = 0) -> None:
    """Raise ValueError unless this is a well-formed expression in `names`."""
    if isinstance(tree, str):
        if tree not in names:
            raise ValueError(f"the equation names an unknown variable, {tree!r}")
        return
    if is_leaf(tree):
        if not is_finite_number(tree):
            raise ValueError("the equation holds something that is not a finite number")
        return
    if depth > _MAX_DEPTH:
        raise ValueError("the equation is nested too deeply")
    if not tree or not isinstance(tree[0], str) or tree[0] not in OPERATIONS:
        raise ValueError(f"the equation's operations must be among {', '.join(OPERATIONS)}")
    operation, *arguments = tree
    if len(arguments) != arity_of(operation):
        raise ValueError(f"the equation gives {operation} the wrong number of arguments")
    for argument in arguments:
        check(argument, names, depth + 1)


def evaluate(tree: Tree, values: Mapping[str, Any]) -> Any:
    """Ordinary arithmetic on numbers or arrays. Nothing is protected: 1 / 0 is infinite.

    >>> float(evaluate(("sub", ("mul", 2.0, "M"), 1.0), {"M": 6.0}))
    11.0
    """
    if isinstance(tree, str):
        return values[tree]
    if is_leaf(tree):
        return float(tree)
    operation, *arguments = tree
    return OPERATIONS[operation](*(evaluate(argument, values) for argument in arguments))


def size(tree: Tree) -> int:
    """The count of nodes: every operation, number and variable is one.

    >>> size(("sub", ("mul", 2.0, "M"), 1.0))
    5
    """
    if is_leaf(tree):
        return 1
    return 1 + sum(map(size, tree[1:]))


def names_in(*trees: Tree) -> set[str]:
    """The names that any of these expressions uses."""
    names = set()
    for tree in trees:
        if isinstance(tree, str):
            names.add(tree)
        elif not is_leaf(tree):
            names |= names_in(*tree[1:])
    return names


def with_leaves(tree: Tree, change: Callable[[Tree], Tree]) -> Tree:
    """A copy in which each name and number has gone through `change`."""
    if is_leaf(tree):
        return change(tree)
    operation, *arguments = tree
    return (operation, *(with_leaves(argument, change) for argument in arguments))


def rounded(tree: Tree, digits: int) -> Tree:
    """A copy whose numbers have this many significant digits."""

    def round_leaf(leaf: str | float) -> str | float:
        if isinstance(leaf, str):
            return leaf
        return float(f"{leaf:.{digits}g}")

    return with_leaves(tree, round_leaf)


def product_of(factors: Sequence[Tree]) -> Tree:
    """One or more factors, multiplied from the left."""
    product = factors[0]
    for factor in factors[1:]:
        product = ("mul", product, factor)
    return product


def weighted_sum(intercept: float, weights: Iterable[float], terms: Iterable[Tree]) -> Tree:
    """The intercept plus each weighted term.

    >>> weighted_sum(1.0, [-2.0], ["M"])
    ('sub', 1.0, ('mul', 2.0, 'M'))
    """
    total: Tree = float(intercept)
    for weight, term in zip(weights, terms, strict=True):
        operation = "sub" if weight < 0 else "add"
        total = (operation, total, ("mul", math.fabs(weight), term))
    return total
