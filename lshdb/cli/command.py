"""Additions to Typer: groups of options, help that lists the registries, and path expansion."""

import os
from collections.abc import Callable
from functools import wraps
from glob import glob
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Any

from typer import Context, Typer
from typer.core import TyperCommand, TyperGroup

from lshdb.settings import DEFAULT_KIND, Paths, alternatives

_PATH_PARAMETERS = {
    "index", "files", "source", "copy", "keys", "among", "among_members", "pairs", "against",
    "dropped", "output", "plot",
}  # fmt: skip


def add_command(app: Typer, command: Callable[..., None], panel: str | None = None) -> None:
    """Register a function as a command.

    A parameter whose type is a named tuple becomes one option for each field of the tuple.
    """
    sets, flat = {}, []
    for name, parameter in signature(command).parameters.items():
        parameters = [parameter]
        if hasattr(parameter.annotation, "_fields"):
            sets[name] = parameter.annotation
            parameters = list(signature(parameter.annotation).parameters.values())
        flat += [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]

    @wraps(command)
    def run(context: Context, **values: Any) -> None:
        source = context.get_parameter_source("kind")
        # The library recognises the default kind by identity, but Typer passes a copy of it.
        if source and source.name == "DEFAULT" and values["kind"] == DEFAULT_KIND:
            values["kind"] = DEFAULT_KIND
        if os.name == "nt":
            values |= {name: _expanded(values[name]) for name in _PATH_PARAMETERS & values.keys()}
        if values.get("files"):
            values["files"] = Paths(values["files"])
        for name, option_set in sets.items():
            values[name] = option_set(*map(values.pop, option_set._fields))
        command(**values)

    flat.append(Parameter("context", Parameter.KEYWORD_ONLY, annotation=Context))
    run.__signature__ = Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in flat}
    app.command(cls=_Command, rich_help_panel=panel)(run)


def _expanded(given: Any) -> Any:
    """Expand `~`, variables and patterns in a path or a list of paths, as Windows shells do not."""
    if isinstance(given, list | tuple):
        return [match for path in given for match in _matches(path)]
    if not given:
        return given
    first, *others = _matches(os.fspath(given))
    return given if others else Path(first) if isinstance(given, Path) else first


def _matches(pattern: str) -> list[str]:
    pattern = os.path.expandvars(os.path.expanduser(pattern))
    return sorted(glob(pattern, recursive=True)) or [pattern]


def _hide_needless_types(parameters: list[Any]) -> None:
    """Stop newer versions of Typer from showing types such as <bool> beside flags."""
    for parameter in parameters:
        if parameter.param_type_name == "argument" or parameter.is_flag:
            parameter.display_type_rich = lambda ctx: None


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_needless_types(self.get_params(ctx))
        super().format_help(ctx, formatter)


class _Command(TyperCommand):
    """A command whose options' help may contain placeholders such as `{kinds}`.

    They are filled in only for help and completion, because the registries are slow to import.
    """

    def format_help(self, ctx: Any, formatter: Any) -> None:
        self.fill_in_choices()
        _hide_needless_types(self.get_params(ctx))
        super().format_help(ctx, formatter)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Return the usage line's parts, without the decoration that newer Typers add."""
        arguments = [each for each in self.params if each.param_type_name == "argument"]
        return ["[OPTIONS]", *(str(each.metavar) for each in arguments)]

    def shell_complete(self, ctx: Any, incomplete: str) -> Any:
        self.fill_in_choices()
        return super().shell_complete(ctx, incomplete)

    def fill_in_choices(self) -> None:
        from lshdb.kinds import KINDS, metrics
        from lshdb.kinds.sets.measures import SET_MEASURES
        from lshdb.readers import FORMATS
        from lshdb.spark.plan import set_measures

        choices = {
            "kinds": alternatives(KINDS),
            "measures": alternatives(metrics()),
            "set_measures": alternatives(SET_MEASURES),
            "spark_measures": alternatives(set_measures()),
            "vector_measures": alternatives(KINDS["vectors"].families),
            "formats": alternatives(FORMATS),
        }
        parameter: Any
        for parameter in self.params:
            parameter.help = parameter.help and parameter.help.format_map(choices)
