from relgraph._arrays import Counts, Ids
from relgraph._graphs import Graph

def h_indexes(graph: Graph, nodes: Ids, degrees: Counts, least: Counts, most: Counts) -> Counts: ...
