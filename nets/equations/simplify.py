"""Shorter spellings of an expression, by SymPy."""

import operator
import threading
from collections.abc import Callable

import sympy

from nets.models.expression import Tree, is_leaf, product_of, size

_TO_SYMPY: dict[str, Callable[..., sympy.Expr]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": operator.pow,
    "ln": sympy.log,
    "exp": sympy.exp,
    "sin": sympy.sin,
}
_FUNCTION_NAMES = {sympy.log: "ln", sympy.exp: "exp", sympy.sin: "sin"}
# SymPy changes the precision of mpmath, which all threads share, while it computes a number.
_SYMPY_LOCK = threading.Lock()


def _is_power(tree: Tree) -> bool:
    return not is_leaf(tree) and tree[0] == "pow"


def _to_sympy(tree: Tree) -> sympy.Expr:
    if isinstance(tree, str):
        return sympy.Symbol(tree)
    if is_leaf(tree):
        return sympy.Float(tree)
    operation, *arguments = tree
    if operation == "ln" and _is_power(arguments[0]):
        # Only the template makes these, and its variables are positive.
        _, base, exponent = arguments[0]
        return _to_sympy(("mul", exponent, ("ln", base)))
    return _TO_SYMPY[operation](*map(_to_sympy, arguments))


def _is_negative(term: sympy.Expr) -> bool:
    coefficient, _ = term.as_coeff_Mul()
    return bool(coefficient < 0)


def _sum_to_tree(expression: sympy.Expr) -> Tree:
    """Positive terms come before negative ones, and a number first among either."""
    terms = sorted(expression.args, key=lambda term: (_is_negative(term), not term.is_number))
    total = _to_tree(terms[0])
    for term in terms[1:]:
        if _is_negative(term):
            total = ("sub", total, _to_tree(-term))
        else:
            total = ("add", total, _to_tree(term))
    return total


def _product_to_tree(factors: list[sympy.Expr]) -> Tree:
    if not factors:
        return 1.0
    return product_of([_to_tree(factor) for factor in factors])


def _is_divisor(factor: sympy.Expr) -> bool:
    """SymPy writes a division as a product with a negative whole power."""
    return bool(factor.is_Pow and factor.exp.is_Integer and factor.exp < 0)


def _to_tree(expression: sympy.Expr) -> Tree:
    if expression.is_number:
        return float(expression)
    if expression.is_Symbol:
        return expression.name
    if expression.is_Add:
        return _sum_to_tree(expression)
    if expression.func in _FUNCTION_NAMES:
        return (_FUNCTION_NAMES[expression.func], _to_tree(expression.args[0]))
    factors = sympy.Mul.make_args(expression)
    numerator = [factor for factor in factors if not _is_divisor(factor)]
    denominator = [1 / factor for factor in factors if _is_divisor(factor)]
    if denominator:
        return ("div", _product_to_tree(numerator), _product_to_tree(denominator))
    if expression.is_Pow:
        return ("pow", _to_tree(expression.base), _to_tree(expression.exp))
    return _product_to_tree(numerator)


def simplified(tree: Tree) -> Tree:
    """The spelling with fewest nodes: with like terms gathered, multiplied out, or as it came.

    >>> simplified(("add", 1.0, ("mul", 2.0, ("div", ("mul", "M", "R"), "R"))))
    ('add', 1.0, ('mul', 2.0, 'M'))
    """
    with _SYMPY_LOCK:
        gathered = _to_sympy(tree)
        multiplied_out = sympy.expand_mul(gathered, deep=False)
        spellings = [_to_tree(gathered), _to_tree(multiplied_out), tree]
    return min(spellings, key=size)
