"""Turns records of arrays, numbers and geometries into two plain arrays, and back. No code is stored."""

import dataclasses
import json
import sys
from typing import Any

import numpy as np
import shapely

_OURS = "gisrisk."


def pack(value: object) -> dict[str, np.ndarray]:
    """An outline in JSON, and the bytes that it points into. What cannot come back alike is a TypeError."""
    data = bytearray()

    def place(content: bytes) -> list[int]:
        data.extend(content)
        return [len(data) - len(content), len(data)]

    def outline(part: Any) -> Any:
        kind = type(part)
        if part is None or kind in (bool, int, float, str):
            return part
        if isinstance(part, shapely.Geometry):
            return ["geometry", place(part.wkb)]
        if kind is np.ndarray and part.dtype.hasobject and part.ndim == 1:
            return ["objects", list(map(outline, part))]
        if (kind is np.ndarray or isinstance(part, np.generic)) and part.dtype.kind in "biuf":
            return [
                "array" if kind is np.ndarray else "number",
                part.dtype.str,
                part.shape,
                place(part.tobytes()),
            ]
        if kind in (list, tuple, dict):
            return [kind.__name__, list(map(outline, part.items() if kind is dict else part))]
        if names := _field_names(kind):
            return [
                "record",
                kind.__module__,
                kind.__name__,
                [outline(getattr(part, name)) for name in names],
            ]
        raise TypeError(f"A {kind.__name__} cannot be stored.")

    text = json.dumps(outline(value)).encode()
    return {"outline": np.frombuffer(text, np.uint8), "data": np.frombuffer(data, np.uint8)}


def unpack(arrays: dict[str, np.ndarray]) -> Any:
    data = arrays["data"]

    def built(outline: Any) -> Any:
        match outline:
            case ["geometry", [start, end]]:
                return shapely.from_wkb(data[start:end].tobytes())
            case ["objects", members]:
                return np.fromiter(map(built, members), object, len(members))
            case [("array" | "number") as kind, dtype, shape, [start, end]]:
                array = data[start:end].copy().view(dtype).reshape(shape)
                return array if kind == "array" else array[()]
            case [("list" | "tuple" | "dict") as kind, members]:
                return {"list": list, "tuple": tuple, "dict": dict}[kind](map(built, members))
            case ["record", module, name, members]:
                return _record(getattr(sys.modules[module], name), list(map(built, members)))
        return outline

    return built(json.loads(arrays["outline"].tobytes()))


def _field_names(kind: Any) -> list[str]:
    """Of one of our own dataclasses or named tuples; none for anything else."""
    if not (isinstance(kind, type) and kind.__module__.startswith(_OURS)):
        return []
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return list(getattr(kind, "_fields", ()))


def _record(kind: Any, values: list[Any]) -> Any:
    if not (names := _field_names(kind)):
        raise TypeError(f"{kind} is no record.")
    if issubclass(kind, tuple):
        return tuple.__new__(kind, values)
    record = object.__new__(kind)
    vars(record).update(zip(names, values, strict=True))
    return record
