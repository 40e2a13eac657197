"""Many disjoint dense groups, and the group around one node."""
