"""Calling numba code cheaply enough for generations that take a few microseconds.

State lives in a NamedTuple of numpy arrays and records, so Python reads it and pickles it as
usual. Handing such a tuple to numba costs about 3 µs a call. `Pinned` converts it once into a
handle that shares its memory, and `Kernel` skips numba's type dispatch: 0.2 µs a call.

There is no fastmath: it would fold away the NoEffect criteria, and let rounding depend on how
the code was inlined.
"""

import functools
from collections.abc import Callable
from typing import Any, Generic, TypeVar, cast

import numba
import numpy as np
import scipy.linalg  # noqa: F401  loads the BLAS that numba calls, so that thread limits see it
from numba.core import types
from numba.experimental import structref

F = TypeVar("F", bound=Callable[..., Any])
S = TypeVar("S")


_jit = functools.partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True)


def compiled(function: F) -> F:
    """A function for kernels to call. Inlining it spares most of numba's reference counting."""
    return cast(F, _jit(no_cpython_wrapper=True, forceinline=True)(function))


class Kernel:
    """A compiled function for Python to call, through `call`.

    The first call fixes the argument types, and later calls are not checked against them.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        try:
            self._dispatcher = _jit(cache=True)(function)
        except RuntimeError:  # neither the installation nor the home folder can hold a cache
            self._dispatcher = _jit()(function)
        self.call: Callable[..., Any] = self._compile_and_call

    def _compile_and_call(self, *arguments: Any) -> Any:
        signature = tuple(map(numba.typeof, arguments))
        try:
            self.call = self._dispatcher.compile(signature)
        except OSError:  # compiled, but the cache could not be saved
            if signature not in self._dispatcher.overloads:
                raise
            self.call = self._dispatcher.compile(signature)
        return self.call(*arguments)


class _Record(np.void):  # type: ignore[misc]  # final in the stubs, but np.record does the same
    """A plain one, once unpickled, silently drops what Python assigns to its fields."""

    def __reduce__(self) -> tuple[Any, ...]:
        fields = {name: float(self[name]) for name in self.dtype.names or ()}
        return functools.partial(record, **fields), ()


def record(**fields: float) -> Any:
    """Named numbers that compiled code changes in place: `r.name` there, `r["name"]` in Python."""
    return np.array([tuple(fields.values())], dtype=_record_dtype(tuple(fields)))[0]


@functools.cache
def _record_dtype(names: tuple[str, ...]) -> np.dtype[Any]:
    return np.dtype((_Record, np.dtype([(name, np.float64) for name in names], align=True)))


@structref.register
class _HandleType(types.StructRef):
    pass


class Handle(structref.StructRefProxy, Generic[S]):
    """What a kernel receives in place of the state."""

    state: S


structref.define_proxy(Handle, _HandleType, ["state"])


@functools.cache
def _pin_kernel(state_name: str) -> Kernel:
    def pin(state: Any) -> Any:
        return Handle(state)

    # A cache file for each: numba's index of overloads is not safe against concurrent writers.
    pin.__qualname__ = f"pin_{state_name}"
    return Kernel(pin)


class Pinned(Generic[S]):
    """A state together with its handle."""

    def __init__(self, state: S) -> None:
        self.state = state
        self.handle: Handle[S] = _pin_kernel(type(state).__name__).call(state)

    def __reduce__(self) -> tuple[Any, ...]:
        return Pinned, (self.state,)
