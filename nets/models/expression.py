"""Expressions as plain data: a number, a name, or an operation followed by its arguments."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

Tree = Any  # float | str | tuple[str, *tuple[Tree, ...]]; lists in place of tuples, from JSON

OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "max": np.maximum,
    "hypot": np.hypot,
    "is": lambda left, right: np.equal(left, right) * 1.0,
    "ln": np.log,
    "exp": np.exp,
    "sin": np.sin,
}
UNARY = ("ln", "exp", "sin")
_MAX_DEPTH = 100


def is_leaf(tree: Tree) -> bool:
    return not isinstance(tree, tuple | list)


def check(tree: Tree, names: Collection[str], depth: int = 0) -> None:
    """Raise ValueError unless this is a well-formed expression in `names`."""
    if isinstance(tree, str):
        if tree not in names:
            raise ValueError(f"the equation names an unknown variable, {tree!r}")
    elif is_leaf(tree):
        if type(tree) not in (int, float) or not abs(tree) < 1e300:
            raise ValueError("the equation holds something that is not a finite number")
    elif depth > _MAX_DEPTH:
        raise ValueError("the equation is nested too deeply")
    elif not tree or not isinstance(tree[0], str) or tree[0] not in OPERATIONS:
        raise ValueError(f"the equation's operations must be among {', '.join(OPERATIONS)}")
    elif len(tree) != (2 if tree[0] in UNARY else 3):
        raise ValueError(f"the equation gives {tree[0]} the wrong number of arguments")
    else:
        for argument in tree[1:]:
            check(argument, names, depth + 1)


def evaluate(tree: Tree, values: Mapping[str, Any]) -> Any:
    """Ordinary arithmetic, with nothing protected: a division by zero is infinite.

    >>> float(evaluate(("sub", ("mul", 2.0, "M"), 1.0), {"M": 6.0}))
    11.0
    """
    if is_leaf(tree):
        return values[tree] if isinstance(tree, str) else float(tree)
    return OPERATIONS[tree[0]](*(evaluate(argument, values) for argument in tree[1:]))


def size(tree: Tree) -> int:
    """The count of nodes: every operation, number and variable is one.

    >>> size(("sub", ("mul", 2.0, "M"), 1.0))
    5
    """
    return 1 if is_leaf(tree) else 1 + sum(map(size, tree[1:]))


def names_in(tree: Tree) -> set[str]:
    if is_leaf(tree):
        return {tree} if isinstance(tree, str) else set()
    return set().union(*map(names_in, tree[1:]))


def with_leaves(tree: Tree, change: Callable[[Any], Tree]) -> Tree:
    """A copy in which each name and number has gone through `change`."""
    if is_leaf(tree):
        return change(tree)
    return (tree[0], *(with_leaves(argument, change) for argument in tree[1:]))


def rounded(tree: Tree, digits: int) -> Tree:
    """A copy whose numbers have this many significant digits."""
    return with_leaves(tree, lambda x: x if isinstance(x, str) else float(f"{x:.{digits}g}"))


def weighted_sum(intercept: float, weights: Iterable[float], terms: Iterable[Tree]) -> Tree:
    """The intercept plus each weighted term.

    >>> weighted_sum(1.0, [-2.0], ["M"])
    ('sub', 1.0, ('mul', 2.0, 'M'))
    """
    total: Tree = float(intercept)
    for weight, term in zip(weights, terms, strict=True):
        total = ("sub" if weight < 0 else "add", total, ("mul", math.fabs(weight), term))
    return total
