from relgraph._algorithms.rings.visits import Visits
from relgraph._arrays import Floats, Ids

def find_partners(
    visits: Visits, affinities: Floats, window: int, most: int, least: float
) -> tuple[Ids, Ids, Floats]: ...
