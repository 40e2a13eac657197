import enum

import numpy as np
from numpy.typing import NDArray

from relgraph._arrays import Ids

SPAN: np.dtype[np.void]

class Operation(enum.IntEnum):
    UNION = ...
    INTERSECTION = ...
    DIFFERENCE = ...

def combine(
    operation: Operation,
    left_ranks: Ids,
    left_spans: NDArray[np.void],
    right_ranks: Ids,
    right_spans: NDArray[np.void],
    rank_count: int,
) -> tuple[Ids, NDArray[np.void]]: ...
