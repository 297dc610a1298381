"""Each page's `sh` and `python` blocks run, in order, in a folder of their own.

Blocks marked `text` are output, or need an installation, a cluster or an account.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from nets.config import read_toml, validated
from nets.training.settings import NetworkConfig
from scripts.main import app

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
}
# What the pages call the reader's own files.
REAL = {
    "downloads": "knet",
    "soil-logs": "knet-soil",
    "nga-west2": "peer/nga-west2",
    "nga.csv": "flatfiles/nga.csv",
    "nga-west1.csv": "flatfiles/nga-west1.csv",
    "knet.csv": "flatfiles/knet.csv",
    "world.csv.gz": "flatfiles/world.csv.gz",
    "ridgecrest.csv.gz": "flatfiles/as-published/gmprocess-ridgecrest-2019.csv.gz",
}


def blocks(page, kinds="sh|python"):
    return re.findall(rf"^```({kinds})\n(.*?)^```", PAGES[page].read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)])
def test_the_examples_run(page, tmp_path, request):
    for name, path in REAL.items():
        if any(re.search(rf"[ \"]{name}", code) for _, code in blocks(page)):
            (tmp_path / name).symlink_to(request.getfixturevalue("data") / path)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for kind, code in blocks(page):
        command = ["bash", "-ec", code] if kind == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"


def test_the_example_config_is_valid(tmp_path):
    ((_, text),) = blocks("docs/commands.md", "toml")
    (tmp_path / "own.toml").write_text(text)
    assert validated(NetworkConfig, read_toml(tmp_path / "own.toml"), "").min_magnitude == 4.5


def test_commands_that_cannot_run_here_use_real_flags():
    commands = typer.main.get_command(app).commands
    code = "".join(code for page in PAGES for _, code in blocks(page, "text")).replace("\\\n", "")
    lines = re.findall(r"^shakespec (\w+)(.*)", code, re.M)
    assert lines
    for name, rest in lines:
        known = {flag for each in commands[name].params for flag in each.opts}
        assert set(re.findall(r" (--?[a-z][\w-]*)", rest)) <= known


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


def test_every_flag_is_documented_and_every_link_leads_somewhere():
    text = "".join(path.read_text("utf-8") for path in PAGES.values())
    for command in typer.main.get_command(app).commands.values():
        flags = [each.opts for each in command.params if each.opts[0].startswith("-")]
        assert not [own for own in flags if not any(f"`{flag}" in text for flag in own)]
    for path in PAGES.values():
        for link, part in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", path.read_text("utf-8")):
            target = path.parent / link if link else path
            assert target.exists(), f"{path.name}: {link}"
            assert not part or part in anchors(target), f"{path.name}: {link}#{part}"
