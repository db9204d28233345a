"""Small helpers that know nothing of families, losses or solvers."""
