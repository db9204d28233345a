"""The same answers from NumPy and `scipy.special` alone, one instance at a time.

It shares argument checks with `drofast.solve` and no arithmetic. It is thousands of times slower,
and is meant for checking and for reading.
"""

from ._solve import expected_loss, solve

__all__ = ["expected_loss", "solve"]
