"""Array types, and the choice between dense and sparse."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Matrix: TypeAlias = Floats | sparse.csr_array

_LARGEST_DENSE = 60_000


def quick(matrix: Matrix) -> Matrix:
    """The matrix in the form that multiplies a vector faster: a small one is better dense."""
    small = matrix.shape[0] * matrix.shape[1] <= _LARGEST_DENSE
    return dense(matrix) if small else sparse.csr_array(matrix)


def dense(matrix: Matrix) -> Floats:
    return np.ascontiguousarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())
