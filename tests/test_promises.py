"""What users rely on. The pinned files may gain lines, and must never lose one."""

import inspect
import json
import tomllib
from pathlib import Path

import typer

import gisrisk
from gisrisk.cli import app

PINNED = Path(__file__).parent / "promises"


def interface():
    """A line for each public name, argument, command and option."""
    for name in gisrisk.__all__:
        yield name
        public = getattr(gisrisk, name)
        if name in ("Study", "Result"):  # made by their own functions
            members = {
                f"{name}.{key}": getattr(public, key)
                for key in vars(public)
                if not key.startswith(("_", "model_"))
            }
        else:
            members = {name: public} if callable(public) and "errors" not in public.__module__ else {}
        for label, member in members.items():
            yield label
            parameters = inspect.signature(member).parameters.values() if callable(member) else ()
            for place, parameter in enumerate(parameters):
                by_place = f" at {place}" * (parameter.kind is not parameter.KEYWORD_ONLY)
                yield f"{label}({parameter.name}){by_place}"
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"gisrisk {name} {option}" for parameter in command.params for option in parameter.opts)


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part or (isinstance(part, str) and whole.endswith(part))  # a path is made absolute


def test_the_interface_is_the_pinned_one():
    assert set(interface()) == set((PINNED / "interface.txt").read_text("utf-8").splitlines())


def test_a_study_file_of_version_1_opens_whole():
    path = PINNED / "study_version_1.toml"
    opened = json.loads(gisrisk.Study.from_file(path).model_dump_json())
    assert holds(opened, tomllib.loads(path.read_text("utf-8")))
