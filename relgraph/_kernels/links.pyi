from relgraph._arrays import Counts, Ids
from relgraph._graphs import Csr, IdGraph

def heaviest_links(
    graph: IdGraph, wanted: int, heaviest: Counts, heaviest_end: Counts
) -> tuple[Ids, Ids, Counts]: ...
def count_common(csr: Csr, first: Ids, second: Ids) -> Counts: ...
