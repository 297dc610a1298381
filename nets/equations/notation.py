"""One expression on one line: in plain text, in Python or in LaTeX."""

import re
from collections.abc import Callable
from enum import IntEnum

from nets.models.expression import Tree, is_leaf


class _Precedence(IntEnum):
    """How tightly a part of an expression holds together."""

    SUM = 1
    PRODUCT = 2
    POWER = 3
    ATOM = 4


_SIGNS = {"add": " + ", "sub": " - ", "mul": "*", "div": "/", "pow": "^"}
_PYTHON_SIGNS = _SIGNS | {"pow": "**"}
_LATEX_SIGNS = _SIGNS | {"mul": r" \cdot "}
_PRECEDENCES = {
    "add": _Precedence.SUM,
    "sub": _Precedence.SUM,
    "mul": _Precedence.PRODUCT,
    "div": _Precedence.PRODUCT,
    "pow": _Precedence.POWER,
}
_NUMPY_NAMES = {"ln": "log", "max": "maximum"}  # where they differ from ours


def number_text(number: float) -> str:
    """Every digit of a number, without a point if it is whole."""
    return repr(float(number)).removesuffix(".0")


def column_label(name: str) -> str:
    """A column's name, in quotes unless it is a plain word."""
    if re.fullmatch(r"[A-Za-z][\w.]*", name, re.ASCII):
        return name
    return ascii(name)


def _precedence(tree: Tree) -> _Precedence:
    if not is_leaf(tree):
        return _PRECEDENCES.get(tree[0], _Precedence.ATOM)
    if isinstance(tree, str) or tree >= 0:
        return _Precedence.ATOM
    return _Precedence.PRODUCT  # A negative number reads as -1 times its size.


def _bracketed(tree: Tree, operands: list[str], brackets: str) -> tuple[str, str]:
    """An operator's two printed operands, in `brackets` where they would otherwise be misread."""
    operation, first_tree, second_tree = tree
    first, second = operands
    precedence = _precedence(tree)

    first_is_looser = _precedence(first_tree) < precedence
    is_power_of_power = operation == "pow" and _precedence(first_tree) == precedence
    if first_is_looser or is_power_of_power:
        first = brackets.format(first)

    second_is_looser = _precedence(second_tree) < precedence
    # a + (b + c) can do without its brackets, and a - (b + c) cannot.
    grouping_matters = operation not in ("add", "mul") and _precedence(second_tree) == precedence
    if second_is_looser or grouping_matters or second.startswith("-"):
        second = brackets.format(second)
    return first, second


def _function_call(function: str, arguments: list[str], python: bool) -> str:
    if function == "is":
        condition = " == ".join(arguments)
        if python:
            return f"np.where({condition}, 1.0, 0.0)"
        return f"(1 if {condition} else 0)"
    if python:
        function = f"np.{_NUMPY_NAMES.get(function, function)}"
    return f"{function}({', '.join(arguments)})"


def infix(tree: Tree, spell: Callable[[str], str] = column_label, python: bool = False) -> str:
    """An expression in plain text, or in Python with NumPy. `spell` prints its names.

    >>> infix(("sub", 1.5, ("div", "M", ("mul", "R", ("ln", "V")))))
    '1.5 - M/(R*ln(V))'
    """
    if isinstance(tree, str):
        return spell(tree)
    if is_leaf(tree):
        return number_text(tree)
    operation = tree[0]
    arguments = [infix(argument, spell, python) for argument in tree[1:]]
    if operation not in _SIGNS:
        return _function_call(operation, arguments, python)
    signs = _PYTHON_SIGNS if python else _SIGNS
    return signs[operation].join(_bracketed(tree, arguments, "({})"))


def latex_text(text: str) -> str:
    """Text in which nothing can be a command."""
    plain = re.sub(r"[^A-Za-z0-9 _.,:;/()'+=-]", "?", text.replace("³", "3"))
    return plain.replace("_", r"\_")


def latex_symbol(symbol: str) -> str:
    """A variable's first letter, with the rest as a subscript."""
    if symbol.startswith("ln") and symbol != "ln":
        # It is one symbol with a definition of its own, not a logarithm to take again.
        return rf"L_{{\mathrm{{{symbol.removeprefix('ln')}}}}}"
    if len(symbol) > 1:
        return rf"{symbol[0]}_{{\mathrm{{{symbol[1:]}}}}}"
    return symbol


def latex_column(name: str) -> str:
    return rf"\text{{{latex_text(name)}}}"


def _latex_number(number: float) -> str:
    digits, _, exponent = number_text(number).partition("e")
    if exponent:
        return rf"{digits} \times 10^{{{int(exponent)}}}"
    return digits


def latex(tree: Tree, spell: Callable[[str], str] = latex_symbol) -> str:
    r"""An expression for LaTeX's mathematics mode. `spell` prints its names.

    >>> print(latex(("div", ("pow", "M", 2.0), ("add", "R", 1e-05))))
    \frac{M^{2}}{R + 1 \times 10^{-5}}
    """
    if isinstance(tree, str):
        return spell(tree)
    if is_leaf(tree):
        return _latex_number(tree)
    operation = tree[0]
    arguments = [latex(argument, spell) for argument in tree[1:]]
    if operation == "div":
        return rf"\frac{{{arguments[0]}}}{{{arguments[1]}}}"
    if operation in _SIGNS:
        first, second = _bracketed(tree, arguments, r"\left({}\right)")
        if operation == "pow":  # A raised exponent needs no brackets.
            return f"{first}^{{{arguments[1]}}}"
        return f"{first}{_LATEX_SIGNS[operation]}{second}"
    if operation == "hypot":
        return rf"\sqrt{{{arguments[0]}^{{2}} + {arguments[1]}^{{2}}}}"
    if operation == "is":
        return rf"1 \text{{ if }} {' = '.join(arguments)} \text{{, else }} 0"
    return rf"\{operation}\left({', '.join(arguments)}\right)"
