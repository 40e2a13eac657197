"""How a dense subgraph is to be searched for."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from relgraph._errors import RelgraphError

_USUAL_EPSILON = 0.1
_SPARSIFIER_EPSILON = 1.0
"""Its theorem is cautious: in practice a sample of that size loses far less."""
_USUAL_MIN_SKETCH_SIZE = 4


def _only_for(*methods: str, default: Any) -> Any:
    return field(default=default, metadata={"methods": methods})


@dataclass(frozen=True)
class Search:
    """A method and its options. An option that the method would ignore is refused.

    For `epsilon` and `min_sketch_size`, None picks the value that suits the other options.
    """

    method: str = "auto"
    seed: int = 0
    epsilon: float = _only_for("batch", "auto", "sample", "stream", "sparsify", default=None)
    delta: float = _only_for("batch", "auto", "peel", "sample", "stream", default=2.0)
    edges_per_node: int | None = _only_for("sparsify", "sample", "stream", default=None)
    assume_shuffled: bool = _only_for("stream", default=False)
    edge_count: int | None = _only_for("stream", default=None)
    node_count: int | None = _only_for("stream", default=None)
    global_pruning: bool = _only_for("batch", default=True)
    local_pruning: bool = _only_for("batch", default=True)
    refine: bool = _only_for("batch", default=True)
    sketch_size: int = _only_for("sketch", default=24)
    min_sketch_size: int = _only_for("sketch", default=None)
    sketches: int = _only_for("sketch", default=1)
    tolerance: float | None = _only_for("auto", "peel", "batch", "exact", default=None)
    time_limit: float | None = _only_for("auto", "peel", "batch", default=None)
    began: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        suitable = {
            "epsilon": _SPARSIFIER_EPSILON if self.method == "sparsify" else _USUAL_EPSILON,
            "min_sketch_size": min(_USUAL_MIN_SKETCH_SIZE, self.sketch_size),
        }
        for option in fields(self):
            usual = suitable.get(option.name, option.default)
            if getattr(self, option.name) is None:
                object.__setattr__(self, option.name, usual)
            methods = option.metadata.get("methods", (self.method,))
            if self.method not in methods and getattr(self, option.name) != usual:
                choices = " or ".join(f'"{method}"' for method in methods)
                raise RelgraphError(
                    f'{option.name} does not apply to method="{self.method}"; '
                    f"leave it out, or use method={choices}"
                )
        if self.method == "exact":  # The optimum is within any tolerance.
            object.__setattr__(self, "tolerance", None)
        if self.min_sketch_size > self.sketch_size:
            raise RelgraphError(
                f"min_sketch_size is {self.min_sketch_size}, but a sketch starts with "
                f"sketch_size={self.sketch_size} entries; choose a smaller min_sketch_size"
            )

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Search:
        """From a call's options, which may hold others too."""
        return cls(**{f.name: options[f.name] for f in fields(cls) if f.name in options})

    @property
    def deadline(self) -> float:
        """By `time.monotonic()`."""
        return math.inf if self.time_limit is None else self.began + self.time_limit

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def persistent(self) -> bool:
        """Whether to go on, past the method's usual effort, until a tolerance or a time limit."""
        return self.tolerance is not None or self.time_limit is not None
