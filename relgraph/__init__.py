"""Dense groups, hubs and fraud rings in the graphs hidden in ordinary tables."""

from relgraph._errors import RelgraphError, RelgraphWarning, TooLargeError

__all__ = ["RelgraphError", "RelgraphWarning", "TooLargeError"]
