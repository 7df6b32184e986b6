"""Describe the public interface of the lshdb that is imported, as JSON.

python tests/released/interface.py > tests/released/VERSION.json

Run it once, on a release. Its output is never edited.
"""

import inspect
import json
import re
import typing

import typer

import lshdb
import lshdb.spark
from lshdb.cli import main
from lshdb.cli.app import app

SPECIAL_METHODS = ("__contains__", "__enter__", "__exit__", "__iter__", "__len__", "__bool__")


def parameters(function):
    """Each parameter as [name, how it is passed, its default], with **options written out."""
    found = []
    for each in inspect.signature(function).parameters.values():
        if each.kind == each.VAR_KEYWORD:
            (keywords,) = typing.get_args(each.annotation)
            found += [[name, "KEYWORD_ONLY", "optional"] for name in keywords.__annotations__]
        elif each.name != "self" and each.kind != each.VAR_POSITIONAL:
            default = "required" if each.default is each.empty else repr(each.default)
            found.append([each.name, each.kind.name, default])
    return found


def members(owner):
    names = [name for name in dir(owner) if not name.startswith("_") or name in SPECIAL_METHODS]
    return {name: getattr(owner, name) for name in names}


def python_interface():
    found = {"functions": {"lshdb.cli.main": parameters(main)}, "names": {}, "fields": {}}
    for module in (lshdb, lshdb.spark):
        for short in module.__all__:
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            found["names"][name] = []
            if inspect.isfunction(value):
                found["functions"][name] = parameters(value)
            elif inspect.isclass(value) and issubclass(value, Exception):
                found["names"][name] = [base.__name__ for base in value.__mro__]
            elif inspect.isclass(value):
                found["names"][name] = sorted(members(value))
                if issubclass(value, tuple):
                    found["fields"][name] = parameters(value)
                for method, function in members(value).items():
                    if inspect.isfunction(function):
                        found["functions"][f"{name}.{method}"] = parameters(function)
    return found


def command_line(command, name="lshdb"):
    """For each command, its arguments in order and its options by flag."""
    found = {name: {"arguments": [], "options": {}}}
    types = typing.get_type_hints(command.callback.__wrapped__) if command.callback else {}
    for each in command.params:
        if each.name not in types:  # Typer's own options
            continue
        facts = {
            "type": re.sub(r"<class '|'>|\w+\.| \| None", "", str(types[each.name])),
            "required": each.required,
            "default": repr(each.default) if not each.required else None,
        }
        if each.param_type_name == "argument":
            found[name]["arguments"].append(facts)
            continue
        for flag in (*each.opts, *each.secondary_opts):
            negates = flag in each.secondary_opts
            found[name]["options"][flag] = facts | {"is_flag": each.is_flag, "negates": negates}
    for word, subcommand in getattr(command, "commands", {}).items():
        found |= command_line(subcommand, f"{name} {word}")
    return found


def interface():
    return python_interface() | {"commands": command_line(typer.main.get_command(app))}


if __name__ == "__main__":
    sections = [
        f' "{section}": {{\n'
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(each)}" for name, each in entries.items())
        + "\n }"
        for section, entries in interface().items()
    ]
    print("{\n" + ",\n".join(sections) + "\n}")
