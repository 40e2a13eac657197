"""Minimum cuts: the proven optimum, of a graph or of a sample of its links."""
