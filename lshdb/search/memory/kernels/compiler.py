"""The compilation of kernels: at first use, cached where that is possible, and free of the GIL."""

import inspect
import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event, registry
from numba.core.errors import NumbaError
from numba.core.types.misc import unliteral
from xxhash import xxh32_hexdigest

from lshdb.errors import OptionError
from lshdb.search import bucket_policy

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they do without reference counts, on which threads would contend.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _OptionalCache(caching.FunctionCache):  # type: ignore[misc]
    """A cache that costs only a compilation if it is damaged or cannot be written."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            loaded = super().load_overload(signature, context)
            # Numba saves its index before the code. If that is cut short, the index may lead to a
            # file that an earlier compilation left, and calling its code would crash.
            if loaded is None or (loaded.signature.args, loaded.fndesc.qualname) == (
                tuple(signature),
                self._py_func.__qualname__,
            ):
                return loaded
        except Exception:  # unpickling can raise anything
            pass
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def entry(function: _Function, folders: Iterable[Path] = (), variant: str = "") -> _Function:
    """Return a kernel that Python calls.

    `folders` hold the other modules that it compiles, and each `variant` has a cache of its own.
    """
    # Numba invalidates its cache only when the function's own file changes, so every source that
    # the kernel compiles goes into its name.
    sources = [path for folder in (Path(__file__).parent, *folders) for path in folder.glob("*.py")]
    text = b"".join(path.read_bytes() for path in sorted(sources))
    renamed = _renamed(function, text + (inspect.getsource(bucket_policy) + variant).encode())
    kernel = numba.njit(**_OPTIONS)(renamed)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache can be written
        kernel._cache = _OptionalCache(renamed)  # noqa: SLF001 - as `cache=True` sets it
    return cast(_Function, kernel)


def _renamed(function: Callable[..., Any], identity: bytes) -> Any:
    """Return a copy of a function whose name, and so whose files in the cache, are its alone.

    Numba would reuse the same files after an upgrade, or on a machine with another processor.
    """
    compiler = numba.__version__, registry.cpu_target.target_context.codegen().magic_tuple()
    copy = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    copy.__qualname__ = (
        f"{function.__qualname__}_{xxh32_hexdigest(identity + repr(compiler).encode())}"
    )
    return copy


def address_of(function: Callable[..., Any], signature: str) -> int:
    """Compile a measure's function, and return the address by which `machine.call` reaches it.

    A kernel that takes addresses is compiled once for all measures. One that took the functions
    themselves would cost seconds for each measure, and Numba could not cache it.
    """
    return int(_compiled(function, signature).address)


@cache  # it also keeps the machine code alive
def _compiled(function: Callable[..., Any], signature: str) -> Any:
    with suppress(Exception):  # a cache that is damaged or cannot be written can raise anything
        renamed = _renamed(function, function.__qualname__.encode())
        cached = numba.cfunc(signature, cache=True, error_model="numpy")(renamed)
        if renamed.__qualname__.rpartition("_")[2] in cached.native_name:  # and not other code
            return cached
    try:
        return numba.cfunc(signature, error_model="numpy")(function)
    except NumbaError as failure:
        raise OptionError(
            f"Numba cannot compile {function.__qualname__}, which is a measure's kernel; correct "
            "it, or give the measure no kernel and search the file"
        ) from failure


class _Inner(registry.CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Drop the values of constants, for each of which Numba would compile the kernel again."""
        return super().get_call_template(tuple(map(unliteral, arguments)), keywords)


def inner(function: _Function, **options: Any) -> _Function:
    """Return a kernel that only other kernels call."""
    unwrapped = {"nopython": True, "no_cpython_wrapper": True}
    return cast(_Function, _Inner(function, targetoptions=_OPTIONS | unwrapped | options))


def inlined(function: _Function) -> _Function:
    """Return an inner kernel that is inlined, since it runs too often to pay for a call."""
    return inner(function, forceinline=True)


def approximate(function: _Function) -> _Function:
    """Return an inlined kernel that may add in any order, and so can use SIMD lanes."""
    return inner(function, forceinline=True, fastmath={"reassoc", "contract"})


class _Notice(event.Listener):  # type: ignore[misc]
    """A listener that tells the user why a first search takes seconds."""

    def on_start(self, started: Any) -> None:
        if _is_search(kernel := started.data["dispatcher"]):
            is_cached = isinstance(kernel._cache, _OptionalCache)  # noqa: SLF001
            later = "once" if is_cached else "in each process, until NUMBA_CACHE_DIR can be written"
            logging.getLogger("lshdb.compiler").warning(
                "Compiling the search for this kind of index: 5 to 10 seconds, %s.", later
            )

    def on_end(self, ended: Any) -> None:
        """Do nothing, since the end of a compilation needs no notice."""


def _is_search(kernel: Any) -> bool:
    function = kernel.py_func
    return bool(function.__module__ == f"{__package__}.batch" and function.__name__[0] != "_")


event.register("numba:compile", _Notice())
