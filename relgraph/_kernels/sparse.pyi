from typing import TypeAlias, TypeVar

from relgraph._arrays import Counts, Floats, Ids
from relgraph._graphs.csr import Csr

_Arrays: TypeAlias = tuple[Counts, Ids, Counts | None]
_Values = TypeVar("_Values", Counts, Floats)

def group_pairs(
    rows: Ids,
    columns: Ids,
    weights: Counts | None,
    row_count: int,
    unsorted_columns: int,
    largest: bool,
) -> _Arrays: ...
def transpose_in_little_room(csr: Csr) -> _Arrays: ...
def row_of_each_entry(csr: Csr) -> Ids: ...
def select_rows(csr: Csr, chosen: Ids, new_column: Ids) -> _Arrays: ...
def join_rows(left: Csr, right: Csr) -> _Arrays: ...
def reduce_rows(csr: Csr, values: _Values, largest: bool) -> _Values: ...
