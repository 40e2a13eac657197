from relgraph._arrays import Counts, Ids
from relgraph._graphs import IdGraph

def sample_edges(graph: IdGraph, stride: int, seed: int) -> tuple[Ids, Counts | None]: ...
