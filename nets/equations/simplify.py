"""Shorter spellings of an expression, by SymPy."""

from functools import reduce
from typing import Any

import sympy

from nets.models.expression import Tree, is_leaf, size

_TO_SYMPY: dict[str, Any] = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a / b,
    "pow": lambda a, b: a**b,
    "ln": sympy.log,
    "exp": sympy.exp,
    "sin": sympy.sin,
}
_FUNCTIONS = {sympy.log: "ln", sympy.exp: "exp", sympy.sin: "sin"}


def _symbolic(tree: Tree) -> Any:
    if is_leaf(tree):
        return sympy.Symbol(tree) if isinstance(tree, str) else sympy.Float(tree)
    if tree[0] == "ln" and not is_leaf(tree[1]) and tree[1][0] == "pow":
        # Only the template makes these, and its variables are positive.
        return _symbolic(("mul", tree[1][2], ("ln", tree[1][1])))
    return _TO_SYMPY[tree[0]](*map(_symbolic, tree[1:]))


def _product(factors: list[Any]) -> Tree:
    return reduce(lambda left, right: ("mul", left, right), map(_plain, factors or [sympy.S.One]))


def _plain(expression: Any) -> Tree:
    if expression.is_number:
        return float(expression)
    if expression.is_Symbol:
        return expression.name
    if expression.is_Add:
        signed = [(bool(each.as_coeff_Mul()[0] < 0), each) for each in expression.args]
        signed.sort(key=lambda pair: (pair[0], not pair[1].is_number))
        total = _plain(signed[0][1])
        for minus, term in signed[1:]:
            total = ("sub", total, _plain(-term)) if minus else ("add", total, _plain(term))
        return total
    if expression.func in _FUNCTIONS:
        return (_FUNCTIONS[expression.func], _plain(expression.args[0]))
    factors = sympy.Mul.make_args(expression)
    below = [each for each in factors if each.is_Pow and each.exp.is_Integer and each.exp < 0]
    above = [each for each in factors if each not in below]
    if below:
        return ("div", _product(above), _product([1 / each for each in below]))
    return ("pow", *map(_plain, expression.args)) if expression.is_Pow else _product(above)


def simplified(tree: Tree) -> Tree:
    """The spelling with fewest nodes: with like terms gathered, multiplied out, or as it came.

    >>> simplified(("add", 1.0, ("mul", 2.0, ("div", ("mul", "M", "R"), "R"))))
    ('add', 1.0, ('mul', 2.0, 'M'))
    """
    gathered = _symbolic(tree)
    forms = [gathered, sympy.expand_mul(gathered, deep=False)]
    return min([*map(_plain, forms), tree], key=size)
