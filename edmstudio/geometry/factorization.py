"""Direct solves with a sparse positive definite matrix."""

from collections.abc import Callable

from scipy import sparse
from scipy.sparse.linalg import splu

from edmstudio.runtime.arrays import Array


def factorize(matrix: sparse.sparray) -> Callable[[Array], Array]:
    """A function that solves `matrix @ x = b` for a vector or the columns of an array."""
    return splu(
        sparse.csc_array(matrix),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    ).solve
