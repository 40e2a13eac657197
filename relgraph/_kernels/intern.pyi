from typing import final

import numpy as np
from numpy.typing import NDArray

from relgraph._arrays import Counts, Ids

@final
class Interner:
    def __init__(self, small_codes: int = ...) -> None: ...
    @property
    def count(self) -> int: ...
    def number(
        self, codes: Counts, checks: NDArray[np.uint32] | None = None
    ) -> tuple[Ids, Ids]: ...

def fingerprints(offsets: Counts, data: NDArray[np.uint8]) -> tuple[Counts, NDArray[np.uint32]]: ...
