"""Names a computation after all that it consumes, so that equal names mean equal results."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from enum import Enum
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gisrisk import __version__
from gisrisk.core.raster import Raster

_LENGTH = 24  # hexadecimal digits
_PACKAGE = Path(__file__).parents[2]
_ONLY_PRESENT = ("cli", "report", "study", "sample_data")


def digest(*parts: object) -> str:
    """Of the values and of the engine's own text. A function counts with all that it closes over.

    What it cannot look into is a TypeError: to pass over anything would risk a stale result.
    """
    hashed = hashlib.sha256(engine_digest())
    for piece in _pieces(parts):
        data = memoryview(piece.encode() if isinstance(piece, str) else piece)
        hashed.update(data.nbytes.to_bytes(8))
        hashed.update(data)
    return hashed.hexdigest()[:_LENGTH]


@cache
def engine_digest() -> bytes:
    """Of the version, and of every file of code or constants that can bear on a simulation."""
    hashed = hashlib.sha256(__version__.encode())
    for path in sorted(_PACKAGE.rglob("*"), key=lambda path: path.parts):
        if path.suffix in (".py", ".csv") and path.relative_to(_PACKAGE).parts[0] not in _ONLY_PRESENT:
            hashed.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return hashed.digest()


def _pieces(value: Any) -> Iterator[Any]:
    yield type(value).__name__
    if isinstance(value, np.ndarray | np.generic):
        yield from _of_array(np.asarray(value))
    elif value is None or value is pd.NA or isinstance(value, int | float | str | bytes | Enum | np.ufunc):
        yield repr(value)
    elif isinstance(value, shapely.Geometry):
        yield value.wkb
    elif isinstance(value, CRS):
        pass  # the models see only the grid, and each release of PROJ spells a system in its own way
    elif isinstance(value, Raster):
        yield from _pieces((value.grid, value.unit))
        for tile in value.grid.tiles():
            yield from _of_array(value.read(tile))
    else:
        members = _members(value)
        yield str(len(members))
        for member in members:
            yield from _pieces(member)


def _of_array(array: np.ndarray) -> Iterator[Any]:
    yield repr(array.shape)
    if array.dtype.names:  # the padding between fields holds anything
        yield from _pieces({name: array[name] for name in array.dtype.names})
    elif array.dtype.hasobject:
        yield from _pieces(array.tolist())
    else:
        yield array.dtype.str
        yield np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def _members(value: Any) -> list[Any]:
    if isinstance(value, tuple | list):
        return list(value)
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, pd.DataFrame):
        return list(value.items())
    if isinstance(value, pd.Series):
        return [value.index.to_numpy(), value.to_numpy()]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, FunctionType):
        closed_over = [cell.cell_contents for cell in value.__closure__ or ()]
        is_ours = value.__module__.startswith("gisrisk.")  # its text is then in the engine's digest
        code = value.__code__.co_firstlineno if is_ours else value.__code__
        return [
            value.__module__,
            value.__qualname__,
            code,
            value.__defaults__,
            value.__kwdefaults__,
            closed_over,
        ]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    raise TypeError(f"A {type(value).__name__} cannot be digested. Hand over only the values that are used.")
