"""Each page's examples run, in order, in a folder of their own, and deliver what it says."""

import re

import pytest
import typer

from nets.config import read_toml, validated
from nets.training.settings import NetworkConfig
from pipeline import ScalingRule
from scripts.main import app
from tests.doc_checks import CHECKS, write_the_readers_files
from tests.doc_examples import PAGES, Example, blocks, run_commands, run_python

# What the pages call the reader's own files.
REAL = {
    "downloads": "knet",
    "soil-logs": "knet-soil",
    "nga-west2": "peer/nga-west2",
    "near-fault": "near-fault",
    "pleasant-hill": "earthquakes/pleasant-hill-2019",
    "nga.csv": "flatfiles/nga.csv",
    "nga-west1.csv": "flatfiles/nga-west1.csv",
    "knet.csv": "flatfiles/knet.csv",
    "world.csv.gz": "flatfiles/world.csv.gz",
    "ridgecrest.csv.gz": "flatfiles/as-published/gmprocess-ridgecrest-2019.csv.gz",
}


def checks_of(page, code):
    return [check for words, check in CHECKS.get(page, {}).items() if words in code]


def test_every_example_has_one_check_and_every_check_an_example():
    for page in PAGES:
        for _, code in blocks(page):
            assert len(checks_of(page, code)) == 1, f"{page}: see doc_checks.py for\n{code}"
    for page, checks in CHECKS.items():
        for words in checks:
            assert sum(words in code for _, code in blocks(page)) == 1, f"{page}: {words}"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)])
def test_the_examples_deliver_what_their_page_says(page, tmp_path, request):
    data = None
    for name, path in REAL.items():
        if any(re.search(rf"[ \"]{name}", code) for _, code in blocks(page)):
            data = request.getfixturevalue("data")
            (tmp_path / name).symlink_to(data / path)
    write_the_readers_files(page, tmp_path)
    for kind, code in blocks(page):
        example = Example(page, tmp_path, data)
        run = run_commands if kind == "sh" else run_python
        run(code, example)
        (check,) = checks_of(page, code)
        check(example)


def test_the_example_config_is_valid(tmp_path):
    ((_, text),) = blocks("docs/commands.md", "toml")
    (tmp_path / "own.toml").write_text(text)
    assert validated(NetworkConfig, read_toml(tmp_path / "own.toml"), "").min_magnitude == 4.5


def test_the_example_rule_is_valid(tmp_path):
    ((_, text),) = blocks("docs/design.md", "toml")
    (tmp_path / "rule.toml").write_text(text)
    assert ScalingRule.of_code(tmp_path / "rule.toml", period_s=4).range_s == (3, 5)


def test_commands_that_cannot_run_here_use_real_flags():
    commands = typer.main.get_command(app).commands
    code = "".join(code for page in PAGES for _, code in blocks(page, "text")).replace("\\\n", "")
    lines = re.findall(r"^shakespec (\w+)(.*)", code, re.M)
    assert lines
    for name, rest in lines:
        known = {flag for parameter in commands[name].params for flag in parameter.opts}
        assert set(re.findall(r" (--?[a-z][\w-]*)", rest)) <= known


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_flag_is_documented_and_every_link_leads_somewhere():
    text = "".join(path.read_text("utf-8") for path in PAGES.values())
    for command in typer.main.get_command(app).commands.values():
        for parameter in command.params:
            if parameter.opts[0].startswith("-"):
                assert any(f"`{flag}" in text for flag in parameter.opts), parameter.opts
    for path in PAGES.values():
        for link, part in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", path.read_text("utf-8")):
            target = path.parent / link if link else path
            assert target.exists(), f"{path.name}: {link}"
            assert not part or part in anchors(target), f"{path.name}: {link}#{part}"
