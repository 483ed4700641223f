"""Which equations repeat others, and which variables no equation settles."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from idaes_hen.solvers.tape import Indices, Vector

# A singular value of the scaled Jacobian below this counts as zero.
SINGULAR = 1e-9
FIRST_BLOCK, LARGEST_BLOCK = 8, 256


def null_space(matrix: sparse.csr_array) -> Vector:
    """Orthonormal columns that the matrix takes to zero, by inverse iteration."""
    rows, columns = matrix.shape
    if not rows or not columns or not np.isfinite(matrix.data).all():
        return np.eye(columns, 0 if rows else min(columns, LARGEST_BLOCK))
    above, below = (SINGULAR * sparse.eye_array(size) for size in (columns, rows))
    factors = splu(sparse.block_array([[above, matrix.T], [matrix, -below]], format="csc"))
    size, random = FIRST_BLOCK, np.random.default_rng(0)
    while True:
        block = random.normal(size=(columns, min(size, columns)))
        for _ in range(2):
            padded = np.vstack((block, np.zeros((rows, block.shape[1]))))
            block = np.linalg.qr(factors.solve(padded)[:columns])[0]
        image = np.vstack((matrix @ block, np.zeros((block.shape[1],) * 2)))
        _, singular, turns = np.linalg.svd(image, full_matrices=False)
        found = block @ turns[singular < SINGULAR].T
        if found.shape[1] < size or size >= LARGEST_BLOCK:
            return found
        size *= 4


def pivots(space: Vector, preference: Vector) -> Indices:
    """As many independent places as the space has columns, the preferred ones if they will do."""
    if not space.size:
        return np.zeros(0, dtype=np.intp)
    weighted = np.where(np.abs(space) > 1e-7, space, 0) * preference[:, None]
    return np.asarray(linalg.qr(weighted.T, mode="r", pivoting=True)[1][: space.shape[1]])
