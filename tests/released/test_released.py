"""Whatever a release offered still works: its names, its options, and a program that uses them."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from interface import interface

FOLDER = Path(__file__).parent


@pytest.fixture(scope="module", params=sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


@pytest.fixture(scope="module")
def present():
    return interface()


def positional(parameters):
    return [name for name, passed, _ in parameters if passed != "KEYWORD_ONLY"]


def test_names_keep_their_members_and_errors_their_bases(released, present):
    for name, members in released["names"].items():
        assert set(members) <= set(present["names"][name]), name


def test_records_keep_their_fields(released, present):
    # Not even one more: programs unpack them.
    assert released["fields"].items() <= present["fields"].items()


def test_functions_keep_their_parameters_and_defaults(released, present):
    for name, before in released["functions"].items():
        now = present["functions"][name]
        assert positional(now)[: len(positional(before))] == positional(before), name
        defaults = {parameter: default for parameter, _, default in now}
        for parameter, _, default in before:
            assert default in ("required", defaults.pop(parameter)), (name, parameter)
        assert "required" not in defaults.values(), name


def test_commands_keep_their_arguments_and_flags(released, present):
    for name, before in released["commands"].items():
        now = present["commands"][name]
        assert now["arguments"] == before["arguments"], name
        for flag, facts in now["options"].items():
            old = before["options"].get(flag, facts | {"required": False})
            if old["required"]:  # it may become optional
                old = old | {"required": facts["required"], "default": facts["default"]}
            assert facts == old, (name, flag)
        assert before["options"].keys() <= now["options"].keys(), name


@pytest.mark.slow
@pytest.mark.parametrize("program", sorted(FOLDER.glob("program_*.py")), ids=lambda path: path.stem)
def test_a_released_program_runs_unchanged(program, tmp_path):
    done = subprocess.run([sys.executable, program], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "done\n", done.stderr
