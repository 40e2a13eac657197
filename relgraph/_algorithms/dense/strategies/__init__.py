"""How edge density and clique density are searched: their strategies, for the planner."""
