"""Searching a list of edges by samples of it: a new one each scan, or all from one pass."""
