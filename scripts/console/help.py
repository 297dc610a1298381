"""A command's `--help`, with its flags under their topics."""

from collections.abc import Callable
from typing import Any

from typer.core import TyperCommand

from .groups import flags_by_group


def with_topics(command: Callable[..., None]) -> type[TyperCommand]:
    """The docstring of each of the command's groups of flags is the heading of those flags."""
    headings = {
        flag.name: str(group.__doc__).rstrip(".")
        for group, flag in flags_by_group(command)
        if group
    }

    class Command(TyperCommand):
        def format_options(self, ctx: Any, formatter: Any) -> None:
            sections: dict[str, list[tuple[str, str]]] = {}
            for each in self.get_params(ctx):
                usual = "Arguments" if each.param_type_name == "argument" else "Options"
                if record := each.get_help_record(ctx):
                    sections.setdefault(headings.get(str(each.name), usual), []).append(record)
            for heading, records in sections.items():
                with formatter.section(heading):
                    formatter.write_dl(records)

    return Command
