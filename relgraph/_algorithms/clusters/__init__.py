"""Communities, and the conductance of cuts."""
