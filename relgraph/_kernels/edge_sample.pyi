from relgraph._arrays import Counts, Ids
from relgraph._graphs import Graph

def sample_edges(graph: Graph, stride: int, seed: int) -> tuple[Ids, Counts | None]: ...
