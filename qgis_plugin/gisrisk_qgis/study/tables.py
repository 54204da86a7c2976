"""A study as nested tables: dotted keys, merging, and TOML text, for which Python has no writer."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

Table = dict[str, Any]


def get(table: Table, key: str) -> Any:
    value: Any = table
    for name in key.split("."):
        value = value.get(name) if isinstance(value, dict) else None
    return value


def put(table: Table, key: str, value: Any) -> None:
    """Set a dotted key. None removes it."""
    *parents, last = key.split(".")
    for parent in parents:
        table = table.get(parent, {}) if value is None else table.setdefault(parent, {})
    if value is None:
        table.pop(last, None)
    else:
        table[last] = value


def mapped(value: Any, change: Callable[[Any], Any]) -> Any:
    """A deep copy, with `change` applied to each single value, and without the keys that are None."""
    if isinstance(value, dict):
        return {key: mapped(item, change) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return [mapped(item, change) for item in value]
    return change(value)


def copied(table: Table) -> Table:
    return mapped(table, lambda value: value)


def without_defaults(table: Table, defaults: Table) -> Table:
    """Only what differs. A table that `defaults` has too stays, if empty, since its presence may count."""
    return {
        key: without_defaults(value, defaults[key]) if _both_tables(value, defaults.get(key)) else value
        for key, value in table.items()
        if value is not None and (isinstance(value, dict) or value != defaults.get(key))
    }


def without_empty_tables(value: Any) -> Any:
    if isinstance(value, list):
        return [without_empty_tables(item) for item in value]
    if not isinstance(value, dict):
        return value
    pruned = {key: without_empty_tables(item) for key, item in value.items()}
    return {key: item for key, item in pruned.items() if item != {}}


def _both_tables(first: Any, second: Any) -> bool:
    return isinstance(first, dict) and isinstance(second, dict)


def to_toml(table: Table) -> str:
    return "\n".join(_lines(copied(table), "")).lstrip("\n") + "\n"


def _lines(table: Table, prefix: str) -> Iterator[str]:
    nested = {key: value for key, value in table.items() if isinstance(value, dict) or _is_array(value)}
    yield from (f"{_key(key)} = {inline(value)}" for key, value in table.items() if key not in nested)
    for key, value in nested.items():
        name = prefix + _key(key)
        for item in value if isinstance(value, list) else [value]:
            yield f"\n[[{name}]]" if isinstance(value, list) else f"\n[{name}]"
            yield from _lines(item, name + ".")


def _is_array(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else inline(key)


def inline(value: Any) -> str:
    """One value, as TOML spells it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, (int, float)):
        return repr(value)
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, str):
        # JSON's escapes are TOML's too, but JSON lets DEL through.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    raise TypeError(f"TOML cannot hold {value!r}")
