"""The planner: strategies in a registry, and the choice among them by cost."""
