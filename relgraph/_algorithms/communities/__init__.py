"""Communities of high modularity."""
