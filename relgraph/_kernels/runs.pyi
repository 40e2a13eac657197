from relgraph._arrays import Floats, Ids
from relgraph._graphs import Csr

def find_runs(
    starts: Csr, moments: Floats, least_surprise: float, loosest: float
) -> tuple[Ids, Ids, Floats, Floats]: ...
