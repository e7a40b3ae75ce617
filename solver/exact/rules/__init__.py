"""A module for each family of rules. Figures carry the names they have in `solver.evaluate`."""
