"""Write the reference of the commands from the texts that `--help` shows. Run `make docs`."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from typer.main import get_command

from lshdb.cli.app import app

PAGE = Path(__file__).parent / "reference" / "commands.md"

_INTRODUCTION = """\
# Commands

`make docs` generates this page from the texts that `lshdb COMMAND --help` shows. The rules that all
commands share are in [Command line](command-line.md).
"""


def commands(group: Any, name: str = "lshdb") -> Iterator[tuple[str, Any]]:
    """Yield the full name of each command in a group, and that command."""
    for word in group.list_commands(None):
        command = group.get_command(None, word)
        if hasattr(command, "list_commands"):
            yield from commands(command, f"{name} {word}")
        else:
            yield f"{name} {word}", command


def _row(parameter: Any) -> str:
    text, default = parameter.help or "", parameter.default
    if parameter.param_type_name == "argument":
        names = [parameter.metavar]
    else:
        value = "" if parameter.is_flag else f" {parameter.metavar or 'VALUE'}"
        names = [f"{flag}{value}" for flag in (*parameter.opts, *parameter.secondary_opts)]
    if parameter.param_type_name != "argument" and parameter.required:
        text += " It is required."
    elif not parameter.required and default is not None and default is not False:
        text += f" The default is {'on' if default is True else f'`{default}`'}."
    cells = ", ".join(f"`{name}`" for name in names), text
    return "| {} | {} |".format(*(cell.replace("|", "\\|") for cell in cells))


def _section(name: str, command: Any) -> str:
    command.fill_in_choices()
    paragraphs = [" ".join(each.split()) for each in inspect.cleandoc(command.help).split("\n\n")]
    examples = [each.removeprefix("Example: ") for each in paragraphs if each.startswith("Example")]
    usage = " ".join([name, *command.collect_usage_pieces(None)])
    shown = [each for each in command.params if not getattr(each, "hidden", False)]
    parts = [
        f"## {name}",
        *(each for each in paragraphs if not each.startswith("Example")),
        "\n".join(["```text", usage, "", *examples, "```"]),
        "\n".join(["| Argument or option | Meaning |", "|---|---|", *map(_row, shown)]),
    ]
    return "\n\n".join(parts) + "\n"


def page() -> str:
    found = dict(commands(get_command(app)))
    links = ", ".join(f"[{name[6:]}](#{name.replace(' ', '-')})" for name in found)
    return "\n".join([_INTRODUCTION, f"{links}\n", *map(_section, found, found.values())])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
