"""An equation as text, LaTeX and Python. All three give the numbers that the model gives."""

import keyword
import re
from collections.abc import Callable, Collection

from nets.models.card import Card, Input, unit_of
from nets.models.equation import ANY
from nets.models.expression import Tree, is_leaf
from pipeline.labels import MECHANISMS

_SIGNS = {"add": (" + ", 1), "sub": (" - ", 1), "mul": ("*", 2), "div": ("/", 2), "pow": ("^", 3)}
_NUMPY = {"ln": "np.log", "max": "np.maximum"}
_RESERVED = re.compile(r"np|y|float|mechanism|predict|input_\d+|ValueError|str|_.*")


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _label(name: str) -> str:
    """A column's name, in quotes unless it is a plain word."""
    return name if re.fullmatch(r"[A-Za-z][\w.]*", name, re.ASCII) else ascii(name)


def _binding(tree: Tree) -> int:
    if is_leaf(tree):
        return 4 if isinstance(tree, str) or tree >= 0 else 2
    return _SIGNS.get(tree[0], ("", 4))[1]


def _operands(tree: Tree, show: Callable[[Tree], str], brackets: str) -> tuple[str, str]:
    """Both sides of an operator, bracketed where they would otherwise be misread."""
    name, level, left, right = tree[0], _binding(tree), show(tree[1]), show(tree[2])
    if _binding(tree[1]) < level + (name == "pow"):
        left = brackets % left
    if _binding(tree[2]) < level + (name not in ("add", "mul")) or right.startswith("-"):
        right = brackets % right
    return left, right


def infix(tree: Tree, name: Callable[[str], str] = _label, python: bool = False) -> str:
    """An expression on one line.

    >>> infix(("sub", 1.5, ("div", "M", ("mul", "R", ("ln", "V")))))
    '1.5 - M/(R*ln(V))'
    """
    if is_leaf(tree):
        return name(tree) if isinstance(tree, str) else _number(tree)
    if tree[0] in _SIGNS:
        sign = "**" if python and tree[0] == "pow" else _SIGNS[tree[0]][0]
        return sign.join(_operands(tree, lambda each: infix(each, name, python), "(%s)"))
    arguments = [infix(each, name, python) for each in tree[1:]]
    if tree[0] == "is":
        test = " == ".join(arguments)
        return f"np.where({test}, 1.0, 0.0)" if python else f"(1 if {test} else 0)"
    return f"{_NUMPY.get(tree[0], f'np.{tree[0]}') if python else tree[0]}({', '.join(arguments)})"


def left_side(target: str, logarithmic: bool) -> str:
    return f"ln({_label(target)})" if logarithmic else _label(target)


def _by_fault(values: dict[str, float], otherwise: float) -> str:
    own = [f"{_number(value)} for {kind}" for kind, value in values.items() if value != otherwise]
    return f"{', '.join(own)} faults, else {_number(otherwise)}" if own else _number(otherwise)


def _range(each: Input) -> str:
    return f"{each.low:g} to {each.high:g} {each.unit}".strip()


def _notes(card: Card) -> list[str]:
    """What has to travel with an equation: its unit, sigma, ranges and cautions."""
    own, (target,) = card.parameters, card.outputs
    notes = [f"{_label(target)} is in {unit_of(target)}"] if unit_of(target) else []
    notes.append(f"sigma of its ln: {_by_fault(own['sigma_ln'], own['sigma_ln'][ANY])}")
    notes += [
        f"valid for {_label(each.name)} {_range(each)}"
        for each in card.inputs
        if each.low is not None
    ]
    notes += [
        f"for {kind} faults, valid for magnitude {low:g} to {high:g}"
        for kind, (low, high) in own["magnitudes"].items()
    ]
    if any(each.name == "site_class" for each in card.inputs):
        notes.append("site_class is 1 for rock, 2 for soil and 3 for soft soil")
    return notes + [f"caution: {ascii(caution)[1:-1]}" for caution in card.cautions]


def _cases(card: Card) -> list[tuple[str, Tree]]:
    """Each equation, after the words that say when it holds."""
    equations = card.parameters["equations"]
    general = ("add", equations[ANY], "F") if card.parameters["offsets"] else equations[ANY]
    own = [(f"{kind} faults", tree) for kind, tree in equations.items() if kind != ANY]
    return [*own, ("other or unknown faults" if own else "", general)]


def as_text(card: Card) -> str:
    parameters, lines = card.parameters, []
    left = left_side(card.outputs[0], parameters["logarithmic"])
    for when, tree in _cases(card):
        equation = f"{left} = {infix(tree)}"
        lines += [f"{when}:", f"  {equation}"] if when else [equation]
    where = [f"  {symbol} = {infix(tree)}" for symbol, tree in parameters["variables"].items()]
    if parameters["offsets"]:
        where.append(f"  F = {_by_fault(parameters['offsets'], 0)}")
    if where:
        lines += ["where", *where]
    return "\n".join([*lines, *_notes(card)]) + "\n"


def _latex_text(text: str) -> str:
    """Text in which nothing can be a command."""
    plain = re.sub(r"[^A-Za-z0-9 _.,:;/()'+=-]", "?", text.replace("³", "3"))
    return plain.replace("_", r"\_")


def _latex_symbol(symbol: str) -> str:
    prefix, letter, rest = re.findall(r"(ln(?=.))?(.)(.*)", symbol)[0]
    if prefix:  # one symbol with a definition of its own, not a logarithm to take again
        return rf"L_{{\mathrm{{{letter}{rest}}}}}"
    return rf"{letter}_{{\mathrm{{{rest}}}}}" if rest else letter


def _latex_column(name: str) -> str:
    return rf"\text{{{_latex_text(name)}}}"


def latex(tree: Tree, name: Callable[[str], str] = _latex_symbol) -> str:
    r"""An expression for LaTeX's mathematics mode.

    >>> print(latex(("div", ("pow", "M", 2.0), ("add", "R", 1e-05))))
    \frac{M^{2}}{R + 1 \times 10^{-5}}
    """
    if isinstance(tree, str):
        return name(tree)
    if is_leaf(tree):
        digits, _, exponent = _number(tree).partition("e")
        return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits
    arguments = [latex(each, name) for each in tree[1:]]
    if tree[0] == "div":
        return rf"\frac{{{arguments[0]}}}{{{arguments[1]}}}"
    if tree[0] in _SIGNS:
        left, right = _operands(tree, lambda each: latex(each, name), r"\left(%s\right)")
        sign = r" \cdot " if tree[0] == "mul" else _SIGNS[tree[0]][0]
        return f"{left}^{{{arguments[1]}}}" if tree[0] == "pow" else f"{left}{sign}{right}"
    if tree[0] == "hypot":
        return rf"\sqrt{{{arguments[0]}^{{2}} + {arguments[1]}^{{2}}}}"
    if tree[0] == "is":
        return rf"1 \text{{ if }} {' = '.join(arguments)} \text{{, else }} 0"
    return rf"\{tree[0]}\left({', '.join(arguments)}\right)"


def as_latex(card: Card) -> str:
    """A fragment to input into a document that loads amsmath."""
    own, target, rows = card.parameters, _latex_column(card.outputs[0]), []
    left = rf"\ln({target})" if own["logarithmic"] else target
    for when, tree in _cases(card):
        if when:
            rows.append(rf"&\text{{{when}:}}")
        rows.append(f"{left} &= {latex(tree)}")
    for symbol, tree in own["variables"].items():
        rows.append(f"{_latex_symbol(symbol)} &= {latex(tree, _latex_column)}")
    if own["offsets"]:
        rows.append(rf"F &= \text{{{_by_fault(own['offsets'], 0)}}}")
    notes = [rf"  \item {_latex_text(note)}" for note in _notes(card)]
    lines = [r"\begin{align*}", " \\\\\n".join(f"  {row}" for row in rows), r"\end{align*}"]
    return "\n".join([*lines, r"\begin{itemize}", *notes, r"\end{itemize}"]) + "\n"


def _argument(name: str, index: int, symbols: Collection[str]) -> str:
    plain = name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
    return (
        name
        if plain and name not in symbols and not _RESERVED.fullmatch(name)
        else f"input_{index}"
    )


def as_python(card: Card) -> str:
    """A module that needs only NumPy, with one function, `predict`."""
    own = card.parameters
    inputs = [each for each in card.inputs if each.name != "mechanism"]
    names = {
        each.name: _argument(each.name, index, own["variables"])
        for index, each in enumerate(inputs, 1)
    }
    needed = [names[each.name] for each in inputs if not each.optional]
    unused = [f"{names[each.name]}=None" for each in inputs if each.optional]
    notes = [f"{new} is the column {_label(old)}" for old, new in names.items() if old != new]
    body = [f"{name} = np.asarray({name}, dtype=float)" for name in needed]
    for symbol, tree in own["variables"].items():
        body.append(f"{symbol} = {infix(tree, names.__getitem__, python=True)}")
    body.append(f"y = {infix(own['equations'][ANY], python=True)}")
    if len(inputs) < len(card.inputs):
        body += [
            'mechanism = np.char.replace(np.asarray(mechanism, dtype=str), "-oblique", "")',
            f"if not np.isin(mechanism, {[*MECHANISMS, 'unknown', '']}).all():",
            f'    raise ValueError("mechanism is {", ".join(MECHANISMS)} or unknown")',
        ]
    changes = {kind: tree for kind, tree in own["equations"].items() if kind != ANY}
    changes |= {
        kind: ("sub" if offset < 0 else "add", "y", abs(offset))
        for kind, offset in own["offsets"].items()
    }
    for kind, tree in changes.items():
        body.append(f'y = np.where(mechanism == "{kind}", {infix(tree, python=True)}, y)')
    body.append(
        "return np.exp(y)" if own["logarithmic"] else "return np.where(y > 0, y, np.nan)[()]"
    )
    arguments = ", ".join([*needed, *unused, 'mechanism="unknown"'])
    # Python reads an encoding from the first two lines, so no user's text may stand there.
    lines = [
        "# An equation evolved by shakespec.",
        "#",
        *(f"# - {x}" for x in _notes(card) + notes),
    ]
    lines += ["", "import numpy as np", "", "", f"def predict({arguments}):"]
    return "\n".join(lines + [f"    {line}" for line in body]) + "\n"
