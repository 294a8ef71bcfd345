"""The search for the cheapest tree of a matrix that has none: annealing from above, solvers from below."""
