"""The general problem, one instance at a time on SciPy's solvers: any family, loss and size.

Built-in families get their regions and densities from the reference.
"""
