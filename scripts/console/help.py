"""A command's `--help`, with its flags under their topics."""

from collections import defaultdict
from dataclasses import fields
from typing import Any

from typer.core import TyperCommand

from .groups import Command, groups_of


def _topics(command: Command) -> dict[str, str]:
    """The heading of each flag that is in a group, which is the docstring of that group."""
    topics = {}
    for group in groups_of(command).values():
        for flag in fields(group):
            topics[flag.name] = str(group.__doc__).rstrip(".")
    return topics


def with_topics(command: Command) -> type[TyperCommand]:
    """The class with which Typer prints this command's help."""
    topics = _topics(command)

    def heading_of(name: str, kind: str) -> str:
        if kind == "argument":
            return "Arguments"
        return topics.get(name, "Options")

    class CommandWithTopics(TyperCommand):
        # The arguments are Click's, which some releases of Typer import and others hold a copy of.
        def format_options(self, ctx: Any, formatter: Any) -> None:
            sections = defaultdict(list)
            for parameter in self.get_params(ctx):
                help_line = parameter.get_help_record(ctx)
                if help_line:
                    heading = heading_of(str(parameter.name), parameter.param_type_name)
                    sections[heading].append(help_line)
            for heading, help_lines in sections.items():
                with formatter.section(heading):
                    formatter.write_dl(help_lines)

    return CommandWithTopics
