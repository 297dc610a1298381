"""An equation as text, LaTeX and Python. All three give the numbers that the model gives."""

import keyword
import re
from collections.abc import Collection
from typing import NamedTuple

from nets.equations.notation import (
    column_label,
    infix,
    latex,
    latex_column,
    latex_symbol,
    latex_text,
    number_text,
)
from nets.models.card import Card, Input, unit_of
from nets.models.equation import ANY, EquationParameters, parameters_of
from nets.models.expression import Tree
from pipeline.labels import MECHANISMS

# The names that the printed Python module uses itself, and so no argument may have.
_RESERVED = re.compile(r"np|y|float|mechanism|predict|input_\d+|ValueError|str|_.*")


class _Case(NamedTuple):
    condition: str  # the words that say when it holds; empty if it always does
    tree: Tree


def left_side(target: str, logarithmic: bool) -> str:
    """What an equation gives, as text."""
    if logarithmic:
        return f"ln({column_label(target)})"
    return column_label(target)


def _by_fault_type(numbers: dict[str, float], otherwise: float) -> str:
    """A number that depends on the fault type, in words."""
    exceptions = [
        f"{number_text(number)} for {fault_type}"
        for fault_type, number in numbers.items()
        if number != otherwise
    ]
    if not exceptions:
        return number_text(otherwise)
    return f"{', '.join(exceptions)} faults, else {number_text(otherwise)}"


def _range_note(model_input: Input) -> str:
    span = f"{model_input.low:g} to {model_input.high:g} {model_input.unit}".strip()
    return f"valid for {column_label(model_input.name)} {span}"


def _notes(card: Card) -> list[str]:
    """What has to travel with an equation: its unit, sigma, ranges and cautions."""
    parameters = parameters_of(card)
    (target,) = card.outputs
    notes = []
    if unit_of(target):
        notes.append(f"{column_label(target)} is in {unit_of(target)}")
    sigmas = parameters["sigma_ln"]
    notes.append(f"sigma of its ln: {_by_fault_type(sigmas, sigmas[ANY])}")
    for model_input in card.inputs:
        if model_input.low is not None:
            notes.append(_range_note(model_input))
    for fault_type, (low, high) in parameters["magnitudes"].items():
        notes.append(f"for {fault_type} faults, valid for magnitude {low:g} to {high:g}")
    if any(model_input.name == "site_class" for model_input in card.inputs):
        notes.append("site_class is 1 for rock, 2 for soil and 3 for soft soil")
    for caution in card.cautions:
        escaped = ascii(caution)[1:-1]  # A line break in it must not end a Python comment.
        notes.append(f"caution: {escaped}")
    return notes


def _cases(parameters: EquationParameters) -> list[_Case]:
    """The equations of single fault types, and then the general one, in which F is the offset."""
    cases = []
    for fault_type, tree in parameters["equations"].items():
        if fault_type != ANY:
            cases.append(_Case(f"{fault_type} faults", tree))
    general = parameters["equations"][ANY]
    if parameters["offsets"]:
        general = ("add", general, "F")
    if not cases:
        return [_Case("", general)]
    return [*cases, _Case("other or unknown faults", general)]


def as_text(card: Card) -> str:
    """Lines of plain text: the equations, the definitions of their symbols, and the notes."""
    parameters = parameters_of(card)
    target = left_side(card.outputs[0], parameters["logarithmic"])
    lines = []
    for case in _cases(parameters):
        equation = f"{target} = {infix(case.tree)}"
        if case.condition:
            lines += [f"{case.condition}:", f"  {equation}"]
        else:
            lines.append(equation)
    definitions = [
        f"  {symbol} = {infix(tree)}" for symbol, tree in parameters["variables"].items()
    ]
    if parameters["offsets"]:
        definitions.append(f"  F = {_by_fault_type(parameters['offsets'], 0)}")
    if definitions:
        lines += ["where", *definitions]
    lines += _notes(card)
    return "\n".join(lines) + "\n"


def as_latex(card: Card) -> str:
    """A fragment to input into a document that loads amsmath."""
    parameters = parameters_of(card)
    target = latex_column(card.outputs[0])
    if parameters["logarithmic"]:
        target = rf"\ln({target})"
    rows = []
    for case in _cases(parameters):
        if case.condition:
            rows.append(rf"&\text{{{case.condition}:}}")
        rows.append(f"{target} &= {latex(case.tree)}")
    for symbol, tree in parameters["variables"].items():
        rows.append(f"{latex_symbol(symbol)} &= {latex(tree, latex_column)}")
    if parameters["offsets"]:
        rows.append(rf"F &= \text{{{_by_fault_type(parameters['offsets'], 0)}}}")
    lines = [
        r"\begin{align*}",
        " \\\\\n".join(f"  {row}" for row in rows),
        r"\end{align*}",
        r"\begin{itemize}",
        *(rf"  \item {latex_text(note)}" for note in _notes(card)),
        r"\end{itemize}",
    ]
    return "\n".join(lines) + "\n"


def _argument_name(column: str, position: int, symbols: Collection[str]) -> str:
    """A column's own name if Python can take it, and otherwise one by its position."""
    is_identifier = column.isascii() and column.isidentifier() and not keyword.iskeyword(column)
    is_taken = column in symbols or _RESERVED.fullmatch(column)
    if is_identifier and not is_taken:
        return column
    return f"input_{position}"


def _python_for_fault_types(parameters: EquationParameters) -> list[str]:
    """Statements that change `y` where a fault type has an equation or an offset."""
    trees = dict(parameters["equations"])
    del trees[ANY]
    for fault_type, offset in parameters["offsets"].items():
        operation = "sub" if offset < 0 else "add"
        trees[fault_type] = (operation, "y", abs(offset))
    return [
        f'y = np.where(mechanism == "{fault_type}", {infix(tree, python=True)}, y)'
        for fault_type, tree in trees.items()
    ]


def _python_body(card: Card, argument_names: dict[str, str]) -> list[str]:
    """The statements that follow once the arguments are arrays."""
    parameters = parameters_of(card)
    body = []
    for symbol, tree in parameters["variables"].items():
        definition = infix(tree, lambda column: argument_names[column], python=True)
        body.append(f"{symbol} = {definition}")
    body.append(f"y = {infix(parameters['equations'][ANY], python=True)}")
    if any(model_input.name == "mechanism" for model_input in card.inputs):
        body += [
            'mechanism = np.char.replace(np.asarray(mechanism, dtype=str), "-oblique", "")',
            f"if not np.isin(mechanism, {[*MECHANISMS, 'unknown', '']}).all():",
            f'    raise ValueError("mechanism is {", ".join(MECHANISMS)} or unknown")',
        ]
    body += _python_for_fault_types(parameters)
    if parameters["logarithmic"]:
        body.append("return np.exp(y)")
    else:
        body.append("return np.where(y > 0, y, np.nan)[()]")
    return body


def as_python(card: Card) -> str:
    """A module that needs only NumPy, with one function, `predict`."""
    symbols = parameters_of(card)["variables"]
    numeric_inputs = [model_input for model_input in card.inputs if model_input.name != "mechanism"]
    notes = _notes(card)
    argument_names = {}
    required = []
    optional = []
    for position, model_input in enumerate(numeric_inputs, 1):
        argument = _argument_name(model_input.name, position, symbols)
        argument_names[model_input.name] = argument
        if argument != model_input.name:
            notes.append(f"{argument} is the column {column_label(model_input.name)}")
        if model_input.optional:
            optional.append(f"{argument}=None")
        else:
            required.append(argument)
    signature = ", ".join([*required, *optional, 'mechanism="unknown"'])
    body = [f"{argument} = np.asarray({argument}, dtype=float)" for argument in required]
    body += _python_body(card, argument_names)
    lines = [
        # Python reads an encoding from the first two lines, so no user's text may stand there.
        "# An equation evolved by shakespec.",
        "#",
        *(f"# - {note}" for note in notes),
        "",
        "import numpy as np",
        "",
        "",
        f"def predict({signature}):",
        *(f"    {statement}" for statement in body),
    ]
    return "\n".join(lines) + "\n"
