import numpy as np
from numpy.typing import NDArray

from relgraph._arrays import Counts, Ids, Mask

GUESS_BITS: int
CANDIDATE_BITS: int
NODE: np.dtype[np.void]

def admit(
    first: Ids, second: Ids, nodes: NDArray[np.void], tallies: Counts, room: Ids
) -> tuple[int, int]: ...
def sift(edges: Ids, nodes: NDArray[np.void]) -> int: ...
def survey(first: Ids, second: Ids, seen: Mask) -> int: ...
def pack(
    first: Ids,
    second: Ids,
    seed: int,
    room: NDArray[np.uint64],
    low: int = ...,
    high: int = ...,
    marks: NDArray[np.uint64] | None = ...,
    either: bool = ...,
) -> tuple[int, int]: ...
def unpack(words: NDArray[np.uint64], seed: int) -> tuple[Ids, Ids]: ...
def drop_repeats(words: NDArray[np.uint64]) -> int: ...
def count_links(first: Ids, second: Ids, marks: NDArray[np.uint64], links: Counts) -> None: ...
def charge(first: Ids, second: Ids, places: Ids, links: Counts) -> None: ...
