"""The option `top`, which is a count or a share."""

from __future__ import annotations

from typing import Annotated

from relgraph._errors import RelgraphError
from relgraph._options import Option

Top = Annotated[
    int | float,
    Option(
        "How many to list. A whole number is a count, and a fraction is a share of all: 0.05 "
        "means 5%.",
        above=0,
    ),
]


def check_top(top: float) -> None:
    if isinstance(top, float) and top > 1:
        raise RelgraphError(
            f"top={top} is a share, which is at most 1; write {round(top)} for a count, "
            "or a share such as 0.05 for 5%"
        )
