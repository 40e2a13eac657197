"""Dense groups, hubs and fraud rings in the graphs hidden in ordinary tables."""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.2.0"

if TYPE_CHECKING:
    from relgraph._public import *  # noqa: F403
else:  # DuckDB, Arrow and the kernels load slowly, and `relgraph --help` needs none of them.

    def __getattr__(name: str) -> object:
        if name == "__all__" or not name.startswith("_"):
            public = importlib.import_module("relgraph._public")
            globals().update({each: getattr(public, each) for each in ["__all__", *public.__all__]})
        if name not in globals():
            raise AttributeError(f"module 'relgraph' has no attribute '{name}'")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*__getattr__("__all__"), *globals()})
