"""Results travel as frozen dataclasses. This turns them into plain values where they are written."""

import dataclasses
import math
from collections.abc import Mapping
from enum import Enum
from typing import Any

_WRITTEN = "written"


def optional(default: Any = None) -> Any:
    """A field whose key is left out while it is None or empty."""
    return dataclasses.field(default=default, metadata={_WRITTEN: "if set"})


def inline(default: Any = dataclasses.MISSING) -> Any:
    """A field that holds a mapping, a record or a tuple of records, whose keys join those of its owner."""
    return dataclasses.field(default=default, metadata={_WRITTEN: "inline"})


def unwritten(default: Any = dataclasses.MISSING) -> Any:
    """A field for the code alone."""
    return dataclasses.field(default=default, metadata={_WRITTEN: "never"})


def plain(content: Any) -> Any:
    """Only what JSON can hold: a number that is not known becomes None."""
    if dataclasses.is_dataclass(content):
        return _entries(content)
    if isinstance(content, Mapping):
        return {str(key): plain(value) for key, value in content.items()}
    if isinstance(content, Enum):
        return content.value
    if hasattr(content, "tolist"):  # numpy's arrays and numbers
        return plain(content.tolist())
    if isinstance(content, list | tuple):
        return [plain(value) for value in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content


def _entries(record: Any) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for field in dataclasses.fields(record):
        value, written = getattr(record, field.name), field.metadata.get(_WRITTEN)
        is_unset = value is None or (isinstance(value, list | tuple | Mapping) and not value)
        if written == "inline":
            for part in value if isinstance(value, tuple) else (value,):
                entries |= plain(part) or {}
        elif written is None or (written == "if set" and not is_unset):
            entries[field.name] = plain(value)
    return entries
