"""The model behind `plan`, in NumPy. docs/planning.md has its equations.

`screening`, `filtering` and `stock` are the reference for the kernels in `_kernels/histories` and
`_kernels/stock`, which share nothing with them but `constants`.
"""
