"""The examples in the README and the docs, and how they are run.

Blocks marked `sh` and `python` are examples. Blocks marked `text` are output, or need an
installation, a cluster or an account.
"""

import ast
import glob
import re
import shlex
import sys
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from tests.made_up import run_in_process, shakespec

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
}


def blocks(page, kinds="sh|python"):
    return re.findall(rf"^```({kinds})\n(.*?)^```", PAGES[page].read_text("utf-8"), re.M | re.S)


def _single_spaced(text):
    return " ".join(text.split())


@dataclass
class Example:
    """What one block of a page delivered."""

    page: str
    folder: Path
    data: Path | None  # the real data, if the page uses any
    stdout: str = ""
    stderr: str = ""
    variables: dict = field(default_factory=dict)  # those that a Python block leaves
    last_value: object = None  # what a notebook would show under it

    def table(self, name, **options):
        return pd.read_csv(self.folder / name, **options)

    def text(self, name):
        return (self.folder / name).read_text("utf-8")

    def says(self, phrase):
        """Whether the page has this phrase, which a check builds from what was produced."""
        return phrase in _single_spaced(PAGES[self.page].read_text("utf-8"))

    def unprinted_lines(self, opening):
        """The lines that the page quotes, in the block that so opens, and that were not printed."""
        (quoted,) = [text for _, text in blocks(self.page, "text") if text.startswith(opening)]
        printed = {_single_spaced(line) for line in (self.stdout + self.stderr).splitlines()}
        return [
            line for line in quoted.splitlines() if line and _single_spaced(line) not in printed
        ]


def _expanded(word, folder):
    """A word as the shell would pass it on."""
    if "*" in word:
        return sorted(glob.glob(word, root_dir=folder))
    return [word]


def run_commands(code, example):
    for line in code.replace("\\\n", "").splitlines():
        program, *words = shlex.split(line)
        assert program == "shakespec"
        assert not re.search(r"[|&;<>$`(){}?]", line), "a shell would read this line otherwise"
        arguments = []
        for word in words:
            arguments += _expanded(word, example.folder)
        result = shakespec(*arguments, cwd=example.folder)
        example.stdout += result.stdout
        example.stderr += result.stderr


def run_python(code, example):
    """Run a block as a notebook runs a cell, but with no variables from the earlier ones."""
    cell = ast.parse(code)
    last = cell.body[-1]
    if isinstance(last, ast.Expr):
        cell.body[-1] = ast.Assign([ast.Name("_", ast.Store())], last.value)
    compiled = compile(ast.fix_missing_locations(cell), example.page, "exec")
    result = run_in_process(lambda: exec(compiled, example.variables), ["python"], example.folder)
    example.last_value = example.variables.get("_")
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
    assert result.returncode == 0, result.stderr
    example.stdout = result.stdout
    example.stderr = result.stderr
