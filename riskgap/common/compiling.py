"""Compiling a loop, with a cache on disk where there can be one."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """It is free to run beside other threads."""
    try:
        return njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return njit(nogil=True, **options)(function)
