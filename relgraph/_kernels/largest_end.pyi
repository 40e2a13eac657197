from relgraph._arrays import Counts, Ids
from relgraph._graphs import MatchingGraph

def sum_around_largest(
    matching: MatchingGraph, nodes: Ids, values: Counts, earlier: bool, work: float
) -> Counts: ...
