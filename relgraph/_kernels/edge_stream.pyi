import numpy as np
from numpy.typing import NDArray

from relgraph._arrays import Counts, Ids

GUESS_BITS: int
CANDIDATE_BITS: int
NODE: np.dtype[np.void]

def admit(
    first: Ids, second: Ids, nodes: NDArray[np.void], tallies: Counts, room: Ids
) -> tuple[int, int]: ...
def sift(edges: Ids, nodes: NDArray[np.void]) -> int: ...
