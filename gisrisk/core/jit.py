"""How kernels are compiled."""

import hashlib
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.misc.appdirs import AppDirs

from gisrisk.core.folders import try_writing

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN marks missing ground, so the flags that assume finite values stay off.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "arcp", "nsz", "reassoc"}}
_compile: Any = partial(numba.njit, **_OPTIONS)

# In a kernel these are plain numbers, which the type checker would not take for a float and an int.
float32: Any = np.float32
int32: Any = np.int32


def inlined(function: Function) -> Function:
    """A small step of a kernel. It counts no references to arrays, so it cannot allocate one."""
    return cast(Function, _compile(forceinline=True, _nrt=False)(function))


def embedded(function: Function) -> Function:
    """`inlined`, for a step that Python can never call. Without that way in, it compiles much faster."""
    unwrapped = _compile(forceinline=True, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return cast(Function, unwrapped(function))


def kernel(function: Function) -> Function:
    """A loop that Python calls. It releases the GIL, and its machine code is kept on disk."""
    # numba checks only the kernel's own file for changes, but names the cache after the function.
    # With the whole subpackage in that name, an edit to an inlined law can never leave stale physics.
    folder = Path(function.__code__.co_filename).parent
    digest = hashlib.sha256(str(vars(numba.config)["BOUNDSCHECK"]).encode())
    for path in sorted([*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")]):
        text = path.read_bytes()
        if b"gisrisk.core.jit" in text:
            digest.update(text)
    function.__qualname__ += f"_{digest.hexdigest()[:10]}"
    settings = vars(numba.config)
    chosen = settings["CACHE_DIR"]
    place = _cache_place(folder, chosen)
    settings["CACHE_DIR"] = place or ""
    try:
        return cast(Function, _compile(cache=place is not None)(function))
    finally:
        settings["CACHE_DIR"] = chosen


@cache
def _cache_place(package: Path, chosen: str) -> str | None:
    """The first of numba's places that can be written to: "" is beside the code, and None is nowhere.

    Left to search for itself, numba hangs on Windows at a place that refuses it, and fails if all do.
    """
    users_own = AppDirs(appname="numba", appauthor=False).user_cache_dir
    for place in (chosen, "", users_own):
        with suppress(OSError):
            try_writing(Path(place) if place else package / "__pycache__")
            return place
    _warn_of_no_cache()
    return None


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "Neither gisrisk's own folder nor your home can be written to, so the models are compiled anew on "
        "every run. Name a folder for them in the environment variable NUMBA_CACHE_DIR.",
        RuntimeWarning,
        stacklevel=1,
    )


def single(function: Function) -> Function:
    """`inlined`, with decimal literals in single precision; numba would widen the whole formula to theirs."""
    constants = (
        np.float32(value) if type(value) is float else value for value in function.__code__.co_consts
    )
    function.__code__ = function.__code__.replace(co_consts=tuple(constants))
    return inlined(function)
