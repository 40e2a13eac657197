"""Dense groups, hubs and fraud rings in the graphs hidden in ordinary tables."""

from relgraph._errors import RelgraphError, RelgraphWarning, TooLargeError
from relgraph._frontend.database import Database, connect
from relgraph._frontend.graph import Graph
from relgraph._functions.densest import Subgraph
from relgraph._functions.explain import Explanation
from relgraph._runtime import Interrupted

__version__ = "0.1.0"

__all__ = [
    "Database",
    "Explanation",
    "Graph",
    "Interrupted",
    "RelgraphError",
    "RelgraphWarning",
    "Subgraph",
    "TooLargeError",
    "connect",
]
