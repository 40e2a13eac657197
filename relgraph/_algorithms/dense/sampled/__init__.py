"""Peeling on samples of the edges: a new one each round, or all from one pass."""
