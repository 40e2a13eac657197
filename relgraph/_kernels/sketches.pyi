from relgraph._arrays import Ids
from relgraph._graphs import Csr

NO_RANK: int
MAX_SKETCH_WIDTH: int

def merge_rows(csr: Csr, first_row: int, table: Ids, out: Ids) -> None: ...
