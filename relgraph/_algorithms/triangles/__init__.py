"""Triangles and larger cliques: counted, listed and estimated."""

from relgraph._algorithms.triangles.cliques import Cliques

__all__ = ["Cliques"]
