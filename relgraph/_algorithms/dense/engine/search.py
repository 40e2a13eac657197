"""How a dense subgraph is to be searched for."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field, fields
from typing import Any

from relgraph._errors import RelgraphError


def _only_for(*methods: str, default: Any) -> Any:
    return field(default=default, metadata={"methods": methods})


@dataclass(frozen=True)
class Search:
    """A method and its options. An option that the method would ignore is refused."""

    method: str = "auto"
    seed: int = 0
    epsilon: float = _only_for("batch", "sample", "stream", default=0.1)
    delta: float = _only_for("batch", "peel", "sample", "stream", default=2.0)
    edges_per_node: int | None = _only_for("sparsify", "sample", "stream", default=None)
    assume_shuffled: bool = _only_for("stream", default=False)
    edge_count: int | None = _only_for("stream", default=None)
    node_count: int | None = _only_for("stream", default=None)
    global_pruning: bool = _only_for("batch", default=True)
    local_pruning: bool = _only_for("batch", default=True)
    refine: bool = _only_for("batch", default=True)
    sketch_size: int = _only_for("sketch", default=24)
    min_sketch_size: int = _only_for("sketch", default=4)
    sketches: int = _only_for("sketch", default=1)
    tolerance: float | None = _only_for("auto", "peel", "batch", default=None)
    time_limit: float | None = _only_for("auto", "peel", "batch", default=None)
    began: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        for option in fields(self):
            methods = option.metadata.get("methods", (self.method,))
            if self.method not in methods and getattr(self, option.name) != option.default:
                choices = " or ".join(f'"{method}"' for method in methods)
                raise RelgraphError(
                    f'{option.name} does not apply to method="{self.method}"; '
                    f"leave it out, or use method={choices}"
                )
        if self.min_sketch_size > self.sketch_size:
            raise RelgraphError(
                f"min_sketch_size is {self.min_sketch_size}, but a sketch starts with "
                f"sketch_size={self.sketch_size} entries; choose a smaller min_sketch_size"
            )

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
