"""What kernels cannot take, one instance at a time on SciPy's solvers: any family and size."""
