"""The one way in which hot loops are compiled. Importing this module imports numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from edmstudio.runtime.kernel_store import KernelStore

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, but NaN and infinity keep their meaning.
_SETTINGS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
}

whole = cast(Callable[[Any], int], np.int64)
"""Wraps a count that one kernel passes to another: numba compiles anew for each bare literal."""


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, free of the GIL, and keep the code on disk."""
    compiled: Any = numba.njit(**_SETTINGS)(function)
    compiled._cache = KernelStore(function)
    return cast(Function, compiled)
