"""The compiled kernels. Their sources are in `ext/`; the stubs here give their types."""

import os
import sys
from importlib import import_module

# Run from a checkout, this folder shadows the installed one, which holds the compiled modules.
_elsewhere = (os.path.join(root, *__name__.split(".")) for root in sys.path)
__path__ += [folder for folder in _elsewhere if os.path.isdir(folder)]


def _load_openmp() -> None:
    """Make idle threads spin only briefly, unless the user has chosen. OpenMP reads this once.

    By default they spin for milliseconds. On a core that DuckDB or another of our threads needs,
    that is longer than a small call takes.
    """
    if os.environ.keys().isdisjoint({"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"}):
        os.environ["GOMP_SPINCOUNT"] = "3000"
        try:
            import_module(f"{__name__}.cpu")
        finally:
            del os.environ["GOMP_SPINCOUNT"]


_load_openmp()
