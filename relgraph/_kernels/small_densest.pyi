from relgraph._arrays import Counts, Mask
from relgraph._graphs import IdGraph

def densest_of_each(
    graph: IdGraph, bounds: Counts, most_edges: int, work: float
) -> tuple[Mask, Counts, Counts]: ...
