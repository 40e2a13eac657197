from relgraph._arrays import Counts, Ids
from relgraph._graphs import IdGraph

def h_indexes(
    graph: IdGraph, nodes: Ids, degrees: Counts, least: Counts, most: Counts
) -> Counts: ...
