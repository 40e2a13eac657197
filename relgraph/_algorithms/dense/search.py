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
    epsilon: float = _only_for("batch", default=0.1)
    global_pruning: bool = _only_for("batch", default=True)
    local_pruning: bool = _only_for("batch", default=True)
    refine: bool = _only_for("batch", default=True)
    sketch_size: int = _only_for("sketch", default=24)
    min_sketch_size: int = _only_for("sketch", default=4)
    sketches: int = _only_for("sketch", default=1)
    tolerance: float | None = _only_for("auto", default=None)
    time_limit: float | None = _only_for("auto", default=None)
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
    def seconds_left(self) -> float:
        if self.time_limit is None:
            return math.inf
        return self.began + self.time_limit - time.monotonic()
