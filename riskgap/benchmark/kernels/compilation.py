"""How the hot loops are compiled, and cached on disk."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import event

from riskgap.common.compiling import compiled

# numba's cache notices a change to a function's own file only, not to those of its callees.
SOURCES_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:16]


def kernel(function: Callable[..., Any]) -> Any:
    """Called from Python.

    The cache's files are named after the function, so the digest in its name keys them.
    """
    function.__qualname__ += f"_{SOURCES_DIGEST}"
    return compiled(function, error_model="numpy", no_cfunc_wrapper=True)


# Called from a kernel only. Without wrappers and reference counts, they compile in half the time.
_INNER = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
inner = njit(**_INNER)
inner_reordered = njit(**_INNER, fastmath={"reassoc", "contract"})
# A part of a hot loop, where a call would copy every array's fields.
inlined = njit(**_INNER, fastmath={"reassoc", "contract"}, forceinline=True)


@contextmanager
def announcing_compilation(announce: Callable[[], None] | None) -> Iterator[None]:
    """Call `announce` once, before the first function that the cache lacks is compiled."""
    with event.install_listener("numba:compile", _FirstCompilation(announce)):
        yield


class _FirstCompilation(event.Listener):
    def __init__(self, announce: Callable[[], None] | None) -> None:
        self._announce = announce

    def on_start(self, _event: event.Event) -> None:
        announce, self._announce = self._announce, None
        if announce:
            announce()

    def on_end(self, _event: event.Event) -> None:
        pass
