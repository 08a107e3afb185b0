"""How the hot loops are compiled."""

from numba import njit

# Called from Python, cached on disk, and free to run beside other threads. The cache notices a
# change to the function's own file only: `make install` clears it.
kernel = njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)

# Called from a kernel only. Without wrappers and reference counts, they compile in half the time.
_INNER = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
inner = njit(**_INNER)
inner_reordered = njit(**_INNER, fastmath={"reassoc", "contract"})
