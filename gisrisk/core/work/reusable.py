"""Keeps what is costly to derive, so that a run into the same folder need not derive it again."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from gisrisk.core.notices import collect_notices, tell
from gisrisk.core.work.digest import digest
from gisrisk.core.work.packing import pack, unpack
from gisrisk.core.work.runner import Store

Given = ParamSpec("Given")
Value = TypeVar("Value")

_store: ContextVar[Store | None] = ContextVar("store", default=None)


@contextmanager
def reusing(store: Store | None) -> Iterator[None]:
    """In this thread, `reusable` functions use the store."""
    token = _store.set(store)
    try:
        yield
    finally:
        _store.reset(token)


def reusable(function: Callable[Given, Value]) -> Callable[Given, Value]:
    """For a function that reads only its arguments, and changes nothing.

    `digest` must take the arguments, and `pack` the result.
    """

    @wraps(function)
    def reused(*args: Given.args, **keywords: Given.kwargs) -> Value:
        if (store := _store.get()) is None:
            return function(*args, **keywords)
        key = digest(function, args, keywords)
        if (arrays := store.load(key)) is not None:
            return unpack(arrays)
        with collect_notices() as notices:
            value = function(*args, **keywords)
        for notice in notices:
            tell(notice)
        if not notices:  # or a later run would be silent
            store.save_later(key, pack(value))
        return value

    return reused


@contextmanager
def learning(inputs: object) -> Iterator[list[Any]]:
    """A list as an earlier run with these inputs left it, for what is found out along the way. Else empty."""
    if (store := _store.get()) is None:
        yield []
        return
    arrays = store.load(key := digest(inputs))
    yield (learnt := [] if arrays is None else unpack(arrays))
    if arrays is None:
        store.save_later(key, pack(learnt))
