import numpy as np
from numpy.typing import NDArray

def random_words(count: int, seed: int) -> NDArray[np.uint64]: ...
