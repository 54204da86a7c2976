"""From the text of a study file to plain tables, and from a failed validation to a message."""

import re
import tomllib
import types
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel, ValidationError

from gisrisk.errors import InputError, suggestion
from gisrisk.io.text import read_text

Table = typing.TypeVar("Table", bound=BaseModel)
_PATH_CURE = "In a Windows path, write / for each \\, or put the path in single quotes: 'C:\\data\\dem.tif'."


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
        raise InputError(f"{path}: {error}, in: {line[:200]}\n{_syntax_cure(line)}") from None
    for value in _strings(content):
        # "data\terrain.tif" is valid TOML, with a tab in it.
        if re.search(r"[\x00-\x1f]", value):
            raise InputError(f"{path}: a backslash in {value!r} was read as an escape. {_PATH_CURE}")
    return content


def _syntax_cure(line: str) -> str:
    if "\\" in line:
        return _PATH_CURE
    if re.search("[“”„‘’«»]", line):
        return 'Use straight quotation marks, as in "dem.tif".'
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write decimals with a point, as in 0.5, and thousands with no mark, as in 2000."
    if not line.isascii() and re.search(r"[^\S \t]", line):
        return "The line holds a no-break space. Type it again."
    return "Write each key once as key = value, with text in quotation marks and true or false in lower case."


def _strings(content: Any) -> Iterator[str]:
    if isinstance(content, str):
        yield content
    elif isinstance(content, dict | list):
        for item in content.values() if isinstance(content, dict) else content:
            yield from _strings(item)


def rename(content: Any, names: Mapping[str, str]) -> Any:
    if isinstance(content, dict):
        return {key: rename(value, names) for key, value in content.items()}
    if isinstance(content, list):
        return [rename(value, names) for value in content]
    return names.get(content, content) if isinstance(content, str) else content


def parse_assignments(assignments: list[str]) -> dict[str, Any]:
    """`KEY=VALUE` texts. A value that is not TOML is taken as text."""
    values = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(
                f"--set {assignment}: write it as KEY=VALUE, such as rockfall.blocks_per_cell=500."
            )
        try:
            values[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            values[key.strip()] = text.strip()
    return values


def assign(content: dict[str, Any], values: Mapping[str, Any]) -> None:
    """Set dotted keys. A number picks from a list, as in scenario.0.name."""
    rivals = {"rockfall.precision": "blocks_per_cell", "rockfall.blocks_per_cell": "precision"}
    for key, value in values.items():
        *parents, last = key.split(".")
        table: Any = content
        try:
            for parent in parents:
                table = table[int(parent)] if isinstance(table, list) else table.setdefault(parent, {})
            table[last] = value
        except (AttributeError, IndexError, TypeError, ValueError):
            raise InputError(f"{key} cannot be set, since {'.'.join(parents)} is not a table.") from None
        if key in rivals and f"rockfall.{rivals[key]}" not in values:
            table.pop(rivals[key], None)


def sections_in(annotation: Any) -> list[type[BaseModel]]:
    """The tables that a field may hold."""
    if isinstance(annotation, type) and not isinstance(annotation, types.GenericAlias):
        return [annotation] if issubclass(annotation, BaseModel) else []
    return [section for part in typing.get_args(annotation) for section in sections_in(part)]


def validated(model: type[Table], given: Mapping[str, Any], source: str) -> Table:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise explain(error, model, source) from None


def explain(error: ValidationError, model: type[BaseModel], source: str) -> InputError:
    """One line for each faulty key."""
    faults: dict[str, list[str]] = {}
    for fault in error.errors():
        key, section = _locate(fault["loc"], model, fault["type"] == "extra_forbidden")
        if fault["type"] == "extra_forbidden":
            cause = f"is not a key. {_nearest_key(str(fault['loc'][-1]), section, model)}"
        elif fault["type"] == "missing" and isinstance(fault["loc"][-1], str):
            cause = "is missing. Add it."
        elif fault["type"] == "value_error":
            cause = f"cannot be used: {fault['msg'].removeprefix('Value error, ').rstrip('.')}.".replace(
                "?.", "?"
            )
        else:
            need = fault["msg"].replace("Input should", "should").replace("tuple", "list")
            cause = f"is {str(fault['input'])[:80]!r}, but {need[0].lower()}{need[1:]}."
        faults.setdefault(key or "the study", []).append(cause)
    lines = []
    for key, causes in faults.items():
        # A key that takes several forms fails once for each: the form that came closest tells most.
        telling = [cause for cause in causes if not re.search(r"be (a valid|')", cause)]
        lines.append(f"{key} {(telling or causes)[0]}")
    return InputError(f"{source}: " + "\n  ".join(lines))


def _locate(
    place: tuple[str | int, ...], model: type[BaseModel], unknown: bool
) -> tuple[str, type[BaseModel]]:
    names = []
    for step in place:
        if isinstance(step, int):
            names.append(str(step))
        elif step in model.model_fields:
            names.append(step)
            model = next(iter(sections_in(model.model_fields[step].annotation)), model)
    return ".".join([*names, str(place[-1])] if unknown and names[-1:] != [place[-1]] else names), model


def _nearest_key(key: str, section: type[BaseModel], root: type[BaseModel]) -> str:
    if key not in section.model_fields:
        if key in root.model_fields:
            return "It belongs at the top of the file, before the first table."
        for name, field in root.model_fields.items():
            if any(key in inner.model_fields for inner in sections_in(field.annotation)):
                table = f"[{name}]" if typing.get_origin(field.annotation) is list else name
                return f"It belongs under [{table}]."
    return suggestion(key, section.model_fields)


def inline(value: Any) -> str:
    """A value as TOML, on one line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()
