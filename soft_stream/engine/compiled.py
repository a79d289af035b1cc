"""How the engine's loops are compiled."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from soft_stream.cache import cache_folder, digest

F = TypeVar("F", bound=Callable[..., Any])

# Numba notices edits only to a function's own file, not to what it calls, so the folder is named
# after the whole engine.
_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_CACHE = cache_folder() / f"kernel-{digest(*(source.read_bytes() for source in _SOURCES))}"
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def is_compiled() -> bool:
    """Whether an earlier run has left compiled code."""
    return any(_CACHE.glob("*/search.*.nbi"))


def compiled(function: F) -> F:
    """`numba.njit`, cached on disk wherever that is possible."""
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_CACHE)
    try:
        return cast(F, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:  # Nowhere is writable.
        return cast(F, numba.njit(function, **_OPTIONS))
    finally:
        numba.config.CACHE_DIR = users_folder


def inner(function: F) -> F:
    """A part of a `compiled` function that allocates nothing, and so counts no references."""
    return cast(F, numba.njit(function, _nrt=False, no_cpython_wrapper=True, **_OPTIONS))


def inlined(function: F) -> F:
    """An `inner` function whose lanes must stay in registers."""
    return cast(
        F, numba.njit(function, _nrt=False, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
    )
