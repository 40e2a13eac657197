from relgraph._arrays import Counts, Ids
from relgraph._graphs import Csr

def first_twins(csr: Csr, count: int, tags: Counts | None) -> Ids: ...
