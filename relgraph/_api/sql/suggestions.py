"""One call of the SQL function `suggest_paths`."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection

from relgraph._functions.suggest import SUGGEST_PARAMETERS, suggest_paths
from relgraph._options import check_all
from relgraph._quoting import quote_text
from relgraph._templates import fill

SUGGEST = "suggest_paths"
SUGGESTIONS_TYPE = (
    "STRUCT(path VARCHAR, steps BIGINT, nodes BIGINT, edges BIGINT, estimated BOOLEAN, "
    "score DOUBLE)[]"
)


@dataclass(frozen=True)
class SuggestCall:
    texts: tuple[str | None, ...]
    """The macro's arguments as text: the start, and then `SUGGEST_PARAMETERS`."""

    @classmethod
    def parse(cls, texts: Sequence[str | None]) -> SuggestCall:
        call = cls(tuple(texts))
        call._options()
        return call

    def sql(self, function_name: str, search_paths: str) -> str:
        arguments = quote_text(json.dumps(self.texts))
        return fill(
            "suggest_paths", suggest=function_name, arguments=arguments, search_paths=search_paths
        )

    def compute(self, connection: DuckDBPyConnection) -> pa.Table:
        return suggest_paths(connection, self.texts[0], **self._options())

    def _options(self) -> dict[str, Any]:
        names = (parameter.name for parameter in SUGGEST_PARAMETERS)
        return check_all(SUGGEST_PARAMETERS, dict(zip(names, self.texts[1:], strict=True)))
