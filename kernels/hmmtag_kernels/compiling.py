"""How every kernel is compiled."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

njit: Any = numba.njit  # its published types omit the options used here

_SOURCE = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.rglob("*.py")))
EDITION = hashlib.sha256(_SOURCE).hexdigest()[:12]


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's own would first load its whole compiler, which takes ten times as long."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the result on disk.

    Numba writes beside the source, or else in the user's cache folder. Where neither can be
    written, the kernel still runs, and is compiled once in each process.
    """
    # Numba notices a change only in a kernel's own file, and not in those that it calls. It names
    # its files after the function, so this name ties them to the whole package.
    function.__qualname__ += f"_{EDITION}"
    compiled = njit(nogil=True, error_model="numpy")(function)
    if hasattr(compiled, "_cache"):  # it has none where compiling is switched off
        with suppress(RuntimeError):
            compiled._cache = _Cache(function)
    return compiled


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It allocates nothing, so counts no references."""
    return njit(error_model="numpy", _nrt=False, no_cpython_wrapper=True)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """As `inner`, for the few lines that must end up inside their caller's loop."""
    return njit(error_model="numpy", _nrt=False, no_cpython_wrapper=True, forceinline=True)(
        function
    )


def summing(function: Callable[..., Any]) -> Any:
    """As `inner`, for sums that may be taken in any order, and so several terms at a time."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "fastmath": {"reassoc", "contract"}}
    return njit(error_model="numpy", **options)(function)
