"""Extreme eigenpairs from the product with a symmetric matrix. SciPy is imported late."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from relgraph._arrays import Floats
from relgraph._errors import counted
from relgraph._graphs import Csr
from relgraph._graphs.products import Product
from relgraph._graphs.randomness import uniform
from relgraph._runtime import current_job

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_DENSE_ROWS = 300
"""Up to this size, finding all eigenpairs is quicker than iterating."""
_LEAST_BASIS = 40
_RESIDUAL = 1e-8


def to_scipy(csr: Csr, values: Floats | None = None) -> csr_array[np.float64]:
    """The matrix with these values, or ones, for its entries."""
    from scipy.sparse import csr_array

    values = np.ones(len(csr.targets)) if values is None else values
    # With wider offsets than targets, SciPy would copy the targets to widen them.
    offsets = csr.offsets.astype(np.int32) if len(values) < 2**31 else csr.offsets
    return csr_array((values, csr.targets, offsets), shape=(csr.row_count, csr.column_count))


def largest_eigenpairs(
    product: Product,
    count: int,
    by: Literal["value", "magnitude"],
    known: Floats,
    shifts: Floats,
    seed: int,
) -> tuple[Floats, Floats]:
    """Eigenvalues, largest first, and their vectors as columns.

    The columns of `known` are eigenvectors, whose values are first lowered by the shifts.
    """
    from scipy.sparse.linalg import LinearOperator, eigsh

    job, size = current_job(), len(known)
    basis = max(2 * count + 1, _LEAST_BASIS)
    needed = 8 * size * (3 * basis + known.shape[1])
    job.require(needed, f"finding {counted(count, 'eigenvector')} of {size:,} nodes")

    def multiply(vector: Any) -> Any:
        job.check()
        return product(np.ascontiguousarray(vector)) - known @ (shifts * (vector @ known))

    if size <= max(_DENSE_ROWS, basis):
        values, vectors = np.linalg.eigh([multiply(unit) for unit in np.eye(size)])
    else:
        # SciPy draws a new vector when it runs out of directions; since 1.17, from this seed.
        seeded: Any = {"rng": 0} if "rng" in inspect.signature(eigsh).parameters else {}
        values, vectors = eigsh(
            LinearOperator((size, size), multiply, dtype=np.float64),
            count,
            which="LA" if by == "value" else "LM",
            v0=uniform(size, seed, known.shape[1]) - 0.5,
            ncv=basis,
            tol=_RESIDUAL,
            **seeded,
        )
    order = np.argsort(-(values if by == "value" else abs(values)), kind="stable")[:count]
    return values[order], vectors[:, order]
