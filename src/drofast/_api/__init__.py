"""The public calls: validate, choose a solver, report."""
