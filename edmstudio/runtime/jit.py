"""The one way in which hot loops are compiled. Importing this module imports numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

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
    try:
        return cast(Function, numba.njit(cache=True, **_SETTINGS)(function))
    except RuntimeError:  # Neither the install nor the home folder can be written.
        return cast(Function, numba.njit(**_SETTINGS)(function))
