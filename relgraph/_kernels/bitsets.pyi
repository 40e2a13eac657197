import numpy as np
from numpy.typing import NDArray

from relgraph._arrays import Counts, Floats, Ids
from relgraph._graphs import MatchingGraph

def sum_by_union(
    matching: MatchingGraph,
    nodes: Ids,
    planes: NDArray[np.uint64],
    earlier: bool,
    large_ends: Ids,
    work: float,
) -> Counts: ...
def sum_by_blocks(matching: MatchingGraph, planes: NDArray[np.uint64], earlier: bool) -> Counts: ...
def share_by_union(
    matching: MatchingGraph, potentials: Ids, sizes: Counts, large_ends: Ids, work: float
) -> tuple[Floats, Counts]: ...
