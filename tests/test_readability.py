"""The source names its things, and the map from the paper to the code stays true."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = [path for name in ("pipeline", "nets", "scripts") for path in (ROOT / name).rglob("*.py")]
PAPER_STEPS = re.findall(
    r"^\| .* \| `(\S+\.py)` \| `(\w+)` \|$", (ROOT / "docs/architecture.md").read_text(), re.M
)


def names_bound_in(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.arg):
            yield node.arg
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name


def test_nothing_is_called_own_or_each():
    nameless = [path.name for path in SOURCES if {"own", "each"} & set(names_bound_in(path))]
    assert len(SOURCES) > 300
    assert not nameless


def test_the_paper_has_its_steps_listed():
    assert len(PAPER_STEPS) >= 20


@pytest.mark.parametrize(("file", "name"), PAPER_STEPS)
def test_a_step_of_the_paper_is_where_the_docs_say(file, name):
    assert name in set(names_bound_in(ROOT / file))
