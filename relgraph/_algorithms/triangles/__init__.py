"""Triangles and larger cliques: counted, listed and estimated."""

from relgraph._algorithms.triangles.cliques import Cliques, triangle_cost

__all__ = ["Cliques", "triangle_cost"]
