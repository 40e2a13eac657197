from relgraph._arrays import Counts, Floats, Ids
from relgraph._graphs import Csr

def first_visits(visits: Csr) -> Counts: ...
def find_runs(
    starts: Csr, moments: Floats, least_surprise: float, loosest: float
) -> tuple[Ids, Ids, Floats, Floats]: ...
